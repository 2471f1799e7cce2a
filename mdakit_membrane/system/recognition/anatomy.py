"""What the rules for atoms and the rules for beads both report about a lipid."""

from dataclasses import dataclass

from mdakit_membrane.system.lipids.species import OIL_KINDS, Site

Chain = tuple[int, ...]
DEEP_KINDS = frozenset(
    {"sterol", "ceramide", "glyceride", "fatty acid", "fatty alcohol", *OIL_KINDS}
)


@dataclass(frozen=True)
class Anatomy:
    """The parts of a lipid. Indices count the molecule's own atoms."""

    kind: str
    reason: str
    heads: tuple[int, ...]
    """One atom, or both phosphates of a cardiolipin."""
    chains: tuple[Chain, ...] = ()
    tails: tuple[int, ...] = ()
    boundary: tuple[Site, ...] = ()
    chain: tuple[Site, ...] = ()
    max_density: tuple[Site, ...] = ()
    """Only a sterol has other sites here than in ``chain``, which stands in if this is empty."""
    head_is_linker: bool = False
    far_head: int | None = None

    @property
    def deep_head(self) -> bool:
        return self.head_is_linker or self.kind in DEEP_KINDS

    def key_sites(self) -> dict[str, tuple[Site, ...]]:
        models = {
            "simple": single_sites(self.heads),
            "boundary": self.boundary,
            "chain": self.chain,
            "max_density": self.max_density or self.chain,
        }
        return {model: tuple(sorted(set(sites))) for model, sites in models.items() if sites}


def single_sites(atoms: tuple[int, ...] | list[int]) -> tuple[Site, ...]:
    return tuple((atom,) for atom in atoms)


def sites_along(chains: tuple[Chain, ...], place: int) -> tuple[Site, ...]:
    """The atom at one place, from 0, of each chain that is long enough."""
    return single_sites([chain[place] for chain in chains if len(chain) > place])


def phospholipid_kind(n_phosphates: int, n_chains: int, sphingoid: bool) -> str:
    if n_phosphates == 2 and n_chains in (3, 4):
        return "cardiolipin"
    if n_chains == 1:
        return "single-chain phospholipid"
    return "sphingomyelin" if sphingoid else "phospholipid"


def count_chains(chains: tuple[Chain, ...]) -> str:
    return "1 chain" if len(chains) == 1 else f"{len(chains)} chains"

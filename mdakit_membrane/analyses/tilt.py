"""The angle between a vector in each lipid and its leaflet's normal."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice, nearest_hint
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.pbc import make_lattice, minimum_image
from mdakit_membrane.kernels.vectors import dot, row, set_row, subtract
from mdakit_membrane.output import sources
from mdakit_membrane.output.estimates import curves_table
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.system.graphs import path_lengths
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atomistic.lipids import element_of

_BIN_WIDTH = 2.0
_IN_COMPARISONS = "Tilt (deg)"
"""The label by which scripts find the tilt in the tables of ``compare``, whatever its vector."""
_VECTORS = {
    "director": (
        "Director tilt",
        "its director, which ran from the mean position of the ends of its tails to its head atom",
    ),
    "headgroup": (
        "Head group tilt",
        "its head group, taken from the head atom to the nitrogen beyond it, or else to the "
        "furthest carbon or bead of the head",
    ),
}
"""The label of each one's tilt, and its words in the methods text."""


class LipidTilt(LipidAnalysis, name="tilt", frugal=True):
    """Tilt of each lipid, or of its head group, from the leaflet's normal.

    With v a vector in the lipid and n the unit normal that points toward the solvent::

        tilt = arccos(v · n / |v|)

    The normal is the box's if the membrane is flat, or else the local one. The distribution is not
    divided by the sine of the tilt, so it vanishes at 0°.

    In the shapes below, F counts frames and L lipids.

    Parameters
    ----------
    vector : {"director", "headgroup"} or (str, str), optional
        ``"director"``, from the tips of the tails to the head; ``"headgroup"``, from the phosphorus
        to the head's nitrogen or far end; or two atom names, as in ``("P", "N")``.

    Attributes
    ----------
    results.tilt : (F, L) array
        In degrees, from 0 for a vector that points into the solvent to 180. NaN for a lipid in no
        leaflet, or of a species that lacks the vector.
    results.counts, results.distribution : (90,) arrays
        Of all reported lipids, in bins of 2°: their number, and their probability per degree.

    References
    ----------
    The same angle, taken from the z axis: Smith and Lorenz (2021). LiPyphilic: a Python toolkit for
    the analysis of lipid membrane simulations. J. Chem. Theory Comput. 17, 5907-5919.
    doi:10.1021/acs.jctc.1c00447

    Examples
    --------
    >>> LipidTilt(u).run().summary()
    >>> LipidTilt(u, "resname DPPC", vector=("PO4", "NC3")).run().plot_histogram()
    """

    outputs = {
        "tilt": Output(("frame", "lipid"), "deg", "Tilt"),
        "counts": Output(("angle",), "", "Lipids", merge="sum", dtype=int, shown=False),
        "distribution": Output(("angle",), "1/deg", "Probability density", shown=False),
    }
    position, topic = 110, "Order and phases"
    cause_of_nan = "that lack the vector"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        vector: str | Sequence[str] = "director",
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self._atoms = None
        if not (isinstance(vector, str) and vector == "director"):
            self._atoms = vector_atoms(self.lipids, vector)
            lacking = dict.fromkeys(self.lipids.resnames[self._atoms[:, 0] < 0])
            self.cause_of_nan = f"that lack the vector ({', '.join(lacking) or 'of no length'})"

    def _plan(self, frames: np.ndarray) -> None:
        if self._atoms is None and not any(kind.chains for kind, _ in self.lipids.by_species()):
            raise MembraneError(
                "The lipids have no tail atoms, so they have no director: "
                "use a file with whole lipids, or give vector= two atom names."
            )

    def _prepare(self) -> None:
        self._name_the_vector()

    def _after_load(self) -> None:
        super()._after_load()
        if "tilt" in self.outputs and "angle" in self.axes:
            self._name_the_vector()

    def _name_the_vector(self) -> None:
        label, _ = _words_for(self.about.parameters.get("vector", "director"))
        self.outputs["tilt"] = replace(self.outputs["tilt"], label=label)
        self.axes["angle"] = Axis(np.arange(_BIN_WIDTH / 2, 180, _BIN_WIDTH), "deg", label)

    def _single_frame(self) -> None:
        frame = self.membrane.frame
        if not frame.is_finite:
            return
        if self._atoms is None:
            vectors = self.membrane.directors
        else:
            vectors = vectors_between(frame.positions, self._atoms, frame.cell.vectors)
        tilt, counts = angles_between(vectors, self.membrane.normals, len(self.axes["angle"]))
        self.record(tilt=tilt, counts=counts)

    def _before_between(self, whole: Any, rows: slice) -> None:
        if self.universe is None:
            is_director = self.about.parameters["vector"] == "director"
            self._atoms = None if is_director else np.empty((0, 2), int)
        n_bins = len(self.axes["angle"])
        self.results.counts = np.zeros(n_bins, int)
        for block in self.analyzed().blocks():
            bins = (block.values[np.isfinite(block.values)] * n_bins / 180).astype(int)
            self.results.counts += np.bincount(bins.clip(max=n_bins - 1), minlength=n_bins)

    def _conclude(self) -> None:
        self.results.distribution = self.results.counts / (self.results.counts.sum() or np.nan)
        self.results.distribution /= _BIN_WIDTH
        if self._atoms is None:
            self.check_bounds("tilt of the director", self.analyzed().species_means("tilt"))

    def present(self, page: Presentation) -> None:
        vector = self.about.parameters.get("vector", "director")
        name, words = _words_for(vector)
        label = f"{name} (deg)"
        page.add_column("tilt", "tilt", name, "deg", 1, is_essential=False)
        basis = f"the vector {vector if isinstance(vector, str) else ' '.join(vector)!r}"
        page.add_estimate("tilt", _IN_COMPARISONS, basis=basis, in_print=(label, 1.0))
        if page.is_comparison and page.wants_profiles and not self.analyzed().is_filtered:
            angles, values = self.axes["angle"].values, {"all": self.results.distribution}
            table = curves_table(None, "angle", angles, values)
            y_label = "Probability density (deg⁻¹)"
            page.add_profile("distribution", y_label, table, "angle", label, basis=basis)
        super().present(page)
        page.means = {
            (_IN_COMPARISONS if quantity == label else quantity, group): row
            for (quantity, group), row in page.means.items()
        }
        is_curved = page.lines.get("Geometry") == "curved"
        normal = "local normal of its leaflet" if is_curved else "normal of the membrane's plane"
        page.describe(
            f"The tilt of a lipid {page.cite(sources.SMITH_2021)} was the angle between the "
            f"outward {normal} and {words}."
        )


def _words_for(vector: str | Sequence[str]) -> tuple[str, str]:
    """As in `_VECTORS`, for two atom names too."""
    names = vector.split() if isinstance(vector, str) else list(vector)
    if len(names) == 2:
        return f"{names[0]}-{names[1]} tilt", f"the vector from its {names[0]} to its {names[1]}"
    return _VECTORS.get(str(vector), ("Tilt", "a vector in it"))


def vector_atoms(lipids: Lipids, vector: str | Sequence[str]) -> np.ndarray:
    """(L, 2) atoms, from and to. -1 for a species that lacks them."""
    names = vector.split() if isinstance(vector, str) else vector
    is_pair = isinstance(names, Sequence) and len(names) == 2 and names[0] != names[1]
    if not is_pair:
        check_choice("vector", vector, ("director", "headgroup"), "two different atom names")
    atoms = np.full((len(lipids), 2), -1)
    for kind, rows in lipids.by_species():
        if ends := _named(kind, names) if is_pair else _head_group(kind):
            atoms[rows] = lipids.atoms_at(rows, ends)
    if (atoms < 0).all():
        raise _lacking(lipids, names if is_pair else ())
    return atoms


def _named(kind: Species, names: Sequence[str]) -> list[int]:
    if not all(name in kind.atom_names for name in names):
        return []
    if repeated := [name for name in names if kind.atom_names.count(name) > 1]:
        raise MembraneError(
            f"{kind.name} has several atoms named {repeated[0]!r}: give vector= names that it has once."
        )
    return [kind.atom_names.index(name) for name in names]


def _head_group(kind: Species) -> list[int]:
    """From the head atom to the nitrogen beyond it, or else to the furthest carbon or bead there."""
    if kind.is_sterol or not kind.chains or not kind.bonds:
        return []
    ends = [kind.head, *(chain[0] for chain in kind.chains)]
    from_head, *from_chains = path_lengths(len(kind.atom_names), np.array(kind.bonds), ends)
    is_beyond = np.isfinite(from_head) & (from_head > 0)
    for steps in from_chains:  # the way to every chain leads through the head atom
        is_beyond &= steps == from_head + steps[kind.head]
    beyond = np.flatnonzero(is_beyond).tolist()
    if not kind.coarse_grained:
        elements = {atom: element_of(kind.atom_names[atom]).upper() for atom in beyond}
        nitrogens = [atom for atom in beyond if elements[atom] == "N"]
        beyond = nitrogens or [atom for atom in beyond if elements[atom] == "C"]
    return [kind.head, max(beyond, key=from_head.__getitem__)] if beyond else []


def _lacking(lipids: Lipids, names: Sequence[str]) -> MembraneError:
    if not names:
        return MembraneError(
            "No lipid here has a head group beyond its head atom: "
            "use vector='director', or give two atom names."
        )
    kinds = [kind for kind, _ in lipids.by_species()]
    nearest = max(kinds, key=lambda kind: sum(name in kind.atom_names for name in names))
    missing = next(name for name in names if name not in nearest.atom_names)
    heavy = list(dict.fromkeys(nearest.atom_names[atom] for atom in nearest.heavy))
    return MembraneError(
        f"No lipid has both atoms of vector={tuple(names)}. {nearest.name} has no {missing!r}: "
        f"choose from {' '.join(heavy)}.{nearest_hint(missing, heavy)}"
    )


@kernel
def vectors_between(positions: np.ndarray, pairs: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(n, 3) from the first atom of each of (n, 2) pairs to the nearest image of the second.

    NaN where a pair is -1.
    """
    lattice, found = make_lattice(vectors), np.full((len(pairs), 3), np.nan)
    for index in range(len(pairs)):
        if pairs[index, 0] >= 0:
            offset = subtract(row(positions, pairs[index, 1]), row(positions, pairs[index, 0]))
            set_row(found, index, minimum_image(lattice, offset))
    return found


@kernel
def angles_between(
    vectors: np.ndarray, normals: np.ndarray, n_bins: int
) -> tuple[np.ndarray, np.ndarray]:
    """(n,) angles in degrees from the unit ``normals``, and their counts in bins from 0 to 180."""
    angles, counts = np.full(len(vectors), np.nan), np.zeros(n_bins, np.int64)
    for index in range(len(vectors)):
        vector = row(vectors, index)
        cosine = dot(vector, row(normals, index)) / math.sqrt(dot(vector, vector))
        if math.isfinite(cosine):
            angles[index] = math.degrees(math.acos(min(1.0, max(-1.0, cosine))))
            counts[min(n_bins - 1, int(angles[index] * n_bins / 180))] += 1
    return angles, counts

"""The anatomy of a bead lipid from its bonds and the depth of each bead, with no use of names."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from mdakit_membrane.system.recognition.anatomy import (
    Anatomy,
    Chain,
    count_chains,
    single_sites,
    sites_along,
)
from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .shape import BeadShape

LONGEST_CHAIN = 12
"""Beads. A longer run is a polymer's."""
SHORTEST_SPAN = 8
"""Bonds from one end of a bolalipid to the other."""
THINNEST_MEMBRANE = 25.0
STEROL_BEADS = range(7, 13)
STEROL_RING_BEADS = 5
SURFACE, OUTER, CORE = 0.2, 0.35, 0.5
"""Depths, from 0 at a molecule's outermost bead to 1 at its innermost."""
BY_PLACE = "in the core, by its bonds and its place"
BY_SHAPE = "as its longest arms, by its bonds alone"


def anatomy_by_place(shape: BeadShape, graph: BondGraph, depth: np.ndarray) -> Anatomy | None:
    """The anatomy of a molecule with its head where ``depth`` is 0. None if it is built like no lipid."""
    root = int(depth.argmin())
    if bolalipid := _bolalipid(shape, graph, depth, root):
        return bolalipid
    runs = [run for run in _terminal_runs(graph) if depth[run[0]] > CORE]
    if sum(len(run) >= 3 for run in runs) < 2 and _is_sterol(shape):
        return _sterol(shape, depth)
    tips = [run[0] for run in runs if len(run) >= 2]
    if not tips or len(runs) > 2 * len(tips):  # side groups all along, as in a peptide
        return None
    if len(tips) == 1:
        return _single_chain(shape, graph.paths_from(root)[tips[0]], depth)
    return _several_chains(shape, graph, root, tips, BY_PLACE)


def anatomy_by_shape(shape: BeadShape, graph: BondGraph) -> Anatomy | None:
    """The anatomy from bonds alone, where molecules point every way, as in oil: long arms are chains."""
    runs = sorted(_terminal_runs(graph), key=len)
    if len(runs) == 2:
        return _hairpin(shape, graph, runs[0])
    if len(runs) not in (3, 4) or len(runs[1]) < 3:
        return None
    tips = [run[0] for run in runs]
    if len(runs) == 3 and len(runs[0]) <= 3 and len(runs[0]) < len(runs[1]):
        return _several_chains(shape, graph, tips[0], tips[1:], BY_SHAPE)
    if len(runs[0]) < 3:
        return None
    to_tips = [graph.steps_from(tip) for tip in tips]
    center = min(graph.neighbors, key=lambda bead: sum(to[bead] ** 2 for to in to_tips))
    found = _several_chains(shape, graph, center, tips, BY_SHAPE)
    return found if found and found.kind in ("triglyceride", "cardiolipin") else None


def twin_heads(shape: BeadShape, graph: BondGraph, tips: Sequence[int]) -> tuple[int, ...]:
    """A cardiolipin's phosphates: one beside the fork of each pair of chains, with a bead between.

    Empty for any other molecule.
    """
    if len(tips) != 4:
        return ()
    paths = graph.paths_from(tips[0])
    for partner in tips[1:]:
        third, fourth = (tip for tip in tips[1:] if tip != partner)
        own = {*paths[partner], *graph.paths_from(third)[fourth]}
        bridge = [bead for bead in paths[third] if bead not in own]
        for _ in range(2):  # a linker at either end is none of the three
            forks = own.intersection(graph.neighbors[bridge[0]]) if len(bridge) > 3 else ()
            if any(shape.joins_linkers(graph, fork, bridge[0]) for fork in forks):
                del bridge[0]
            bridge.reverse()
        if len(bridge) == 3:
            return tuple(sorted((bridge[0], bridge[2])))
    return ()


def _hairpin(shape: BeadShape, graph: BondGraph, beads: Chain) -> Anatomy | None:
    """The anatomy of an unbranched molecule with two chains.

    A ceramide or diglyceride has no fork: one short bond joins the linkers of its chains.
    """
    short = [bond for bond in pairwise(beads) if shape.joins_linkers(graph, *bond)]
    if len(short) != 1 or not set(short[0]) <= set(beads[2:-2]):
        return None
    return _several_chains(shape, graph, min(short[0]), [beads[0], beads[-1]], BY_SHAPE)


def _terminal_runs(graph: BondGraph) -> list[Chain]:
    """Each unbranched run of beads, from a free end inward."""
    runs = []
    for end, neighbors in graph.neighbors.items():
        if len(neighbors) == 1:
            run = []
            for bead in graph.paths_from(end):
                if len(graph.neighbors[bead]) > 2:
                    break
                run.append(bead)
            runs.append(tuple(run))
    return runs


def _several_chains(
    shape: BeadShape, graph: BondGraph, root: int, tips: list[int], basis: str
) -> Anatomy | None:
    """The anatomy of a lipid whose chains lead from the bead ``root`` to the ``tips``."""
    from_root = graph.paths_from(root)
    paths = [from_root[tip] for tip in tips]
    shared = {bead for a, b in combinations(paths, 2) for bead in set(a) & set(b)}
    linkers, chains = [], []
    for path in paths:
        start = sum(bead in shared for bead in path)
        if len(path) - start > 2 and shape.joins_linkers(graph, path[start - 1], path[start]):
            start += 1
        linkers.append(path[start - 1])
        chains.append(path[start:])
    if not 2 <= max(map(len, chains)) <= LONGEST_CHAIN:
        return None
    trunk = [bead for bead in paths[0] if all(bead in path for path in paths)]
    # Both chains may seem to hang on the second linker, so that the first is in the trunk.
    if len(set(linkers)) == 1 and len(trunk) > 2 and shape.joins_linkers(graph, *trunk[-2:]):
        trunk.pop()
        linkers.append(trunk[-1])
    on_paths = set().union(*paths)
    outward = trunk[-2:-1] or [bead for bead in graph.neighbors[root] if bead not in on_paths]
    if heads := twin_heads(shape, graph, tips):
        kind, group = "cardiolipin", "two joined head beads"
    elif outward:
        kind, group, heads = "lipid", "a head bead", (outward[0],)
    else:
        kind = "triglyceride" if len(chains) == 3 else "lipid"
        group, heads = "a linker bead", (root,)
    ordered = tuple(sorted(chains))
    return Anatomy(
        kind,
        f"{group} with {count_chains(ordered)} {basis}",
        heads,
        ordered,
        tuple(sorted(set().union(*chains))),
        boundary=single_sites(linkers),
        chain=sites_along(ordered, 1),
        head_is_linker=kind == "lipid" and not outward,
    )


def _single_chain(shape: BeadShape, path: Chain, depth: np.ndarray) -> Anatomy | None:
    """The anatomy of a one-chain lipid. Its head is the last bead at the surface.

    A head of one bead lies deep, as a fatty acid's does.
    """
    start = next(place for place, bead in enumerate(path) if depth[bead] > SURFACE)
    chain = path[start:]
    in_core = np.flatnonzero(depth > CORE).tolist()
    if not 2 <= len(chain) <= LONGEST_CHAIN or shape.has_ring(in_core):
        return None
    if len(set(in_core).difference(chain)) > 1:
        return None
    return Anatomy(
        "surfactant",
        f"a head bead with 1 chain {BY_PLACE}",
        (path[start - 1],),
        (chain,),
        tuple(sorted(chain)),
        boundary=((chain[0],),),
        chain=((chain[1],),),
        head_is_linker=len(chain) == shape.size - 1,
    )


def _is_sterol(shape: BeadShape) -> bool:
    """Whether the beads form a rigid plate with a tail, which in a freshly built system is rigid too."""
    if shape.size not in STEROL_BEADS:
        return False
    plate = shape.largest_rigid_part()
    return len(plate) >= STEROL_RING_BEADS and shape.has_ring(plate)


def _sterol(shape: BeadShape, depth: np.ndarray) -> Anatomy:
    ends = np.unravel_index(shape.mean.argmax(), shape.mean.shape)
    head = int(min(ends, key=depth.__getitem__))
    _, *body = np.argsort(shape.mean[head], kind="stable").tolist()
    *rings, side_chain, tip = body
    return Anatomy(
        "sterol",
        f"a rigid plate of beads with a short chain {BY_PLACE}",
        (head,),
        ((rings[0], side_chain, tip),),
        tuple(sorted(body)),
        boundary=((head,),),
        chain=single_sites(rings[-1:]),
        max_density=single_sites(rings[-2:]),
    )


def _bolalipid(shape: BeadShape, graph: BondGraph, depth: np.ndarray, root: int) -> Anatomy | None:
    """A bolalipid's anatomy, if a long run of beads has both ends at a surface and its middle in the core."""
    paths = graph.paths_from(root)
    far = [bead for bead, path in paths.items() if len(path) > SHORTEST_SPAN]
    end = min(far, key=depth.__getitem__, default=root)
    span = paths[end] if root < end else paths[end][::-1]
    if depth[end] > OUTER or shape.reach[root, end] < THINNEST_MEMBRANE:
        return None
    inner = [place for place, bead in enumerate(span) if depth[bead] > CORE]
    if not 4 <= len(inner) <= 2 * LONGEST_CHAIN or inner[0] == 0 or inner[-1] == len(span) - 1:
        return None
    stubs = [run for run in _terminal_runs(graph) if len(run) == 1 and depth[run[0]] > CORE]
    if len(stubs) > 2 or shape.has_ring([span[place] for place in inner]):
        return None  # a helix or a tube
    forks = [place for place, bead in enumerate(span) if len(graph.neighbors[bead]) > 2]
    first = max((place for place in forks if place <= inner[0]), default=inner[0] - 1)
    last = min((place for place in forks if place >= inner[-1]), default=inner[-1] + 1)
    head, far_head = span[max(first - 1, 0)], span[min(last + 1, len(span) - 1)]
    chains = [span[first + 1 : last]]
    for run in _terminal_runs(graph):
        if len(run) >= 3 and set(run).isdisjoint(span) and depth[list(run)].max() > CORE:
            fork = next(bead for bead in graph.neighbors[run[-1]] if bead not in run)
            if shape.joins_linkers(graph, fork, run[-1]):
                run = run[:-1]
            is_near = shape.mean[head, run[-1]] < shape.mean[far_head, run[-1]]
            chains.append(run[::-1] if is_near else run)
    near = tuple(c for c in chains if shape.mean[head, c[0]] < shape.mean[head, far_head] / 3)
    return Anatomy(
        "bolalipid",
        f"a head bead at each end of a chain {BY_PLACE}",
        (head,),
        tuple(chains),
        tuple(sorted(set().union(*chains))),
        boundary=sites_along(near, 0),
        chain=sites_along(near, 1),
        far_head=far_head,
    )

"""Walks over the bonds of one molecule."""

from collections.abc import Collection, Iterable

Bond = tuple[int, int]


class BondGraph:
    """Atoms and the bonds between them. Ties go to the lower index, so walks are repeatable."""

    def __init__(self, atoms: Iterable[int], bonds: Iterable[Bond]) -> None:
        self.neighbors: dict[int, list[int]] = {atom: [] for atom in sorted(atoms)}
        inside = {(min(a, b), max(a, b)) for a, b in bonds if {a, b} <= self.neighbors.keys()}
        self.bonds = tuple(sorted(inside))
        for a, b in self.bonds:
            self.neighbors[a].append(b)
            self.neighbors[b].append(a)

    def within(self, atoms: Iterable[int]) -> "BondGraph":
        return BondGraph(atoms, self.bonds)

    def joined_by(self, candidates: Iterable[Bond]) -> "BondGraph":
        """With as many of the candidates, in their order, as it takes to join all atoms."""
        part = {atom: index for index, atoms in enumerate(self.components()) for atom in atoms}
        bonds = list(self.bonds)
        n_wanted = len(bonds) + len(set(part.values())) - 1
        for a, b in candidates:
            if len(bonds) == n_wanted:
                break
            if part[a] != part[b]:
                part = {atom: part[a] if old == part[b] else old for atom, old in part.items()}
                bonds.append((a, b))
        return BondGraph(part, bonds)

    def paths_from(self, start: int, avoid: Collection[int] = ()) -> dict[int, tuple[int, ...]]:
        """A shortest path to every atom in reach, nearest first, with both ends."""
        paths: dict[int, tuple[int, ...]] = {start: (start,)}
        queue = [start]
        for atom in queue:
            for other in self.neighbors[atom]:
                if other not in paths and other not in avoid:
                    paths[other] = (*paths[atom], other)
                    queue.append(other)
        return paths

    def tree(self, root: int) -> list[Bond]:
        """Each atom with its parent, parents first. The root is its own.

        A piece that no bond joins to the rest, such as a virtual site, hangs on the atom before it.
        """
        parents: dict[int, int] = {}
        for start in (root, *self.neighbors):
            if start not in parents:
                hook = start - 1 if start - 1 in parents else root
                for atom, path in self.paths_from(start).items():
                    parents[atom] = (hook, *path)[-2]
        return list(parents.items())

    def steps_from(self, start: int) -> dict[int, int]:
        """The number of bonds to every atom in reach."""
        return {atom: len(path) - 1 for atom, path in self.paths_from(start).items()}

    def longest_path_from(self, start: int) -> tuple[int, ...]:
        return max(self.paths_from(start).values(), key=len)

    def components(self) -> list[set[int]]:
        found: list[set[int]] = []
        seen: set[int] = set()
        for atom in self.neighbors:
            if atom not in seen:
                found.append(set(self.paths_from(atom)))
                seen |= found[-1]
        return found

    def is_connected(self) -> bool:
        return len(self.components()) == 1

    def rings(self) -> list[frozenset[int]]:
        """The smallest ring through each bond, where that has five or six atoms."""
        found = set()
        for a, b in self.bonds:
            if min(len(self.neighbors[a]), len(self.neighbors[b])) > 1:
                ring = self._smallest_ring(a, b)
                if len(ring) >= 5:
                    found.add(frozenset(ring))
        return sorted(found, key=sorted)

    def _smallest_ring(self, start: int, end: int) -> tuple[int, ...]:
        paths: list[tuple[int, ...]] = [(start, a) for a in self.neighbors[start] if a != end]
        seen = {start, *self.neighbors[start]}
        for path in paths:
            if end in self.neighbors[path[-1]]:
                return (*path, end)
            if len(path) < 5:
                fresh = [atom for atom in self.neighbors[path[-1]] if atom not in seen]
                seen.update(fresh)
                paths.extend((*path, atom) for atom in fresh)
        return ()

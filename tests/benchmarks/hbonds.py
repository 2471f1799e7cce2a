"""Hydrogen bonds, against reading the file and against MDAnalysis's ``HydrogenBondAnalysis``."""

import tempfile

from timing import evenly_timed, median_times, read, show

from mdakit_membrane import HydrogenBonds

_PEER_FRAMES = 4


def with_mdanalysis(u):
    """The bonds between lipids and water. It is told the atoms, and so spared its guess."""
    from MDAnalysis.analysis.hydrogenbonds import HydrogenBondAnalysis

    oxygens = u.select_atoms("resname POPC and name O*")
    water = u.select_atoms("same residue as name OW OH2")
    names = " ".join(set(water.resnames))
    peer = HydrogenBondAnalysis(
        u,
        hydrogens_sel=f"resname {names} and name H*",
        acceptors_sel=f"resname POPC and name {' '.join(set(oxygens.names))}",
        update_selections=False,
    )
    ours = HydrogenBonds(u, rule="mdanalysis").run(stop=1)
    assert len(peer.run(stop=1).results.hbonds) == ours.results.water.sum()
    return lambda: peer.run(stop=_PEER_FRAMES)


def main():
    with tempfile.TemporaryDirectory() as folder:
        u = evenly_timed("aa-peptide", 10, folder)
        n_frames = len(u.trajectory)
        tasks = {"read": lambda: read(u), "ours": lambda: HydrogenBonds(u).run()}
        times = median_times(tasks | {"peer": with_mdanalysis(u)}, repeats=3)
        ours, peer = times["ours"] / n_frames, times["peer"] / _PEER_FRAMES
        show("aa-peptide: HydrogenBonds, ms per frame", 1e3 * ours)
        show("aa-peptide: HydrogenBonds / read loop", times["ours"] / times["read"], 4)
        show("aa-peptide: HydrogenBondAnalysis / read loop", peer * n_frames / times["read"])
        show("aa-peptide: HydrogenBondAnalysis / HydrogenBonds", peer / ours)


if __name__ == "__main__":
    main()

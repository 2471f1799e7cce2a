"""MDAnalysis's private members are read in one module, still exist, and have plain substitutes."""

import ast
import re
from pathlib import Path
from types import SimpleNamespace

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.rms import RMSD

from mdakit_membrane import mdanalysis_private as private

HOME = Path(private.__file__)
FOR_AUTHORS = {
    "_prepare",
    "_single_frame",
    "_conclude",
    "_get_aggregator",
    "_trajectory",
    "_frame_index",
    "_ts",
    "_verbose",
}
"""What MDAnalysis's guide to writing an analysis names."""
OF_PYTHON = {"_replace", "_asdict", "_fields", "_make", "_exit", "_getframe"}


def private_names(path):
    """The members with one leading underscore that a module reads, and those that it defines."""
    read, defined = set(), set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        match node:
            case ast.Attribute(value=ast.Name("self"), ctx=ast.Store(), attr=name):
                defined.add(name)
            case ast.FunctionDef(name=name) | ast.Name(name, ast.Store()):
                defined.add(name)
            case ast.Attribute(attr=name):
                read.add(name)
            case ast.Call(ast.Name("getattr" | "hasattr"), [_, ast.Constant(str(name)), *_]):
                read.add(name)
            case ast.ImportFrom(str(module), names) if module.startswith("MDAnalysis"):
                read |= {*module.split("."), *(each.name for each in names)}
    return {name for name in read if re.match("_[^_]", name)} - FOR_AUTHORS - OF_PYTHON, defined


def test_no_other_module_reads_private_members():
    sources = [path.read_text("utf-8") for path in Path(mda.__file__).parent.rglob("*.py")]
    theirs = set(re.findall(r"(?:\.|def )(_\w+)", "\n".join(sources)))
    modules = {path: private_names(path) for path in HOME.parent.rglob("*.py")}
    gathered, _ = modules.pop(HOME)
    assert {"_topology", "_xdr"} <= gathered
    ours = set().union(*(defined for _, defined in modules.values()))
    found = {
        str(path.relative_to(HOME.parent)): names
        for path, (read, defined) in modules.items()
        if (names := (read - defined) & (gathered | (theirs - ours)))
        and "kernels" not in path.relative_to(HOME.parent).parts  # which never see MDAnalysis
    }
    assert not found


@pytest.fixture
def small():
    """Four atoms in two residues, with one stated bond and one guessed."""
    u = mda.Universe.empty(4, 2, atom_resindex=[0, 0, 1, 1], trajectory=True)
    u.add_TopologyAttr("names", ["P", "C", "P", "A"])
    u.add_TopologyAttr("resnames", ["POPC", "DPPC"])
    u.add_bonds([(0, 1)])
    u.add_bonds([(2, 3)], guessed=True)
    u.dimensions = [20, 20, 20, 90, 90, 90]
    return u


def written(u, path, times=(0, 1, 2)):
    with mda.Writer(str(path), len(u.atoms)) as writer:
        for u.trajectory.ts.time in times:
            writer.write(u.atoms)
    return str(path)


def test_the_members_still_exist(small, tmp_path):
    trr, dcd = (
        mda.coordinates.reader(written(small, tmp_path / name)) for name in ("a.trr", "a.dcd")
    )
    chain = mda.coordinates.chain.ChainReader([trr.filename] * 2)
    analysis = AnalysisBase(trr)
    owners = [small, small._topology.bonds, trr, trr._xdr, dcd, dcd._file, chain, analysis]
    owners.append(analysis._get_aggregator())
    read, _ = private_names(HOME)
    assert not [name for name in read if not any(hasattr(each, name) for each in owners)]
    assert hasattr(small._topology.names, "nmidx")
    assert hasattr(small._topology.names, "name_lookup")


@pytest.mark.parametrize("has_moved", [False, True])
def test_bonds_and_names(small, has_moved):
    u = SimpleNamespace(atoms=small.atoms, residues=small.residues) if has_moved else small
    assert private.stated_bonds(u).tolist() == [[0, 1]]
    for attribute, expected in (("names", ["P", "C", "P", "A"]), ("resnames", ["POPC", "DPPC"])):
        codes, strings = private.string_codes(u, attribute)
        assert strings[codes].tolist() == expected
    assert private.string_codes(u, "types") is None


def test_guessed_values_are_not_stated(small):
    small.guess_TopologyAttrs(to_guess=["types"])
    assert private.stated_values(small, "names").tolist() == ["P", "C", "P", "A"]
    assert private.stated_values(small, "types") is None
    assert private.stated_values(small, "charges") is None


def test_offsets_without_the_readers_own(small, tmp_path):
    path = tmp_path / "a.trr"
    reader = mda.coordinates.reader(written(small, path))
    expected = [0, path.stat().st_size // 3, 2 * path.stat().st_size // 3]
    assert private.trr_offsets(reader).tolist() == expected
    assert private.trr_offsets(SimpleNamespace(filename=path)).tolist() == expected


@pytest.mark.parametrize(("continuous", "second"), [(False, 3), (True, 2)])
def test_where_files_start(small, tmp_path, continuous, second):
    paths = written(small, tmp_path / "a.trr"), written(small, tmp_path / "b.trr", (2, 3, 4))
    chain = mda.coordinates.chain.ChainReader(paths, continuous=continuous)
    assert private.first_frames(chain)[:2] == [0, second]


@pytest.mark.parametrize("options", [{}, {"start": -9, "step": 4}, {"frames": [3, 1]}])
def test_a_run_is_set_up_as_by_mdanalysis(raft, options):
    raft.add_TopologyAttr("masses", np.ones(len(raft.atoms)))
    theirs = RMSD(raft.atoms[:9]).run(**options)
    arguments = [options.get(name) for name in ("start", "stop", "step", "frames")]
    assert private.run_slice(raft.trajectory, *arguments) == (
        theirs.start,
        theirs.stop,
        theirs.step,
    )
    ours = RMSD(raft.atoms[:9])
    private.prepare_frames(ours, np.array(theirs.frames))
    assert ours.n_frames == len(ours.frames) == len(ours.times) == theirs.n_frames
    assert list(private.merge_functions(ours)) == ["rmsd"]

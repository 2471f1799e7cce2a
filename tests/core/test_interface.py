"""The manual's page for authors is the whole interface, and all other names are the author's."""

import ast
import inspect
import re
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from MDAnalysis.analysis.base import AnalysisBase

import mdakit_membrane as mm
from mdakit_membrane import Axis, Output
from mdakit_membrane.output.presentation import Presentation
from tests.membranes.systems import CLASSES, MAKERS, ON_REQUEST
from tests.support.oracles import assert_same

OURS = CLASSES | ON_REQUEST
PAGE = (Path(__file__).parents[2] / "docs" / "interface.md").read_text("utf-8")
SECTIONS = {text.partition("\n")[0]: text for text in re.split(r"^#+ ", PAGE, flags=re.MULTILINE)}
HOLDERS = {
    "The analysis": ["about"],
    "The membrane": ["membrane", "of_all_lipids", "everyone", "frame"],
    "Assignment and surfaces": ["assignment", "leaflet", "shape"],
    "The setup": ["membrane_setup", "setup", "_sheets"],
    "The finished run": ["analyzed", "analyzed()", "block"],
    "The page": ["page"],
}
"""By section of the page, the names by which our classes hold its objects."""
PLUMBING = {"findings", "from_findings", "freeze", "inputs", "has_lipid_views", "maps"}
"""Released as public, and in no reference."""


def documented(*titles):
    return {name for title in titles for name in re.findall(r"`(\w+)", SECTIONS[title])}


@pytest.fixture(scope="module")
def base_members(raft_files):
    class Plain(mm.LipidAnalysis):
        def _single_frame(self):
            pass

    finished = Plain(mda.Universe(*raft_files, to_guess=())).run(stop=1)
    return {name for name in dir(finished) if not name.startswith("__")}


def test_the_bases_take_no_private_name_but_their_hooks(base_members):
    of_mdanalysis = {*dir(AnalysisBase), "_trajectory", "_ts", "_frame_index", "_verbose"}
    private = {name for name in base_members if name.startswith("_")} - of_mdanalysis
    assert private - documented("Hooks", "Declarations") == {"_mdakit"}


@pytest.mark.parametrize("name", OURS)
def test_our_classes_use_documented_members_alone(name, base_members):
    tree = ast.parse(Path(inspect.getfile(OURS[name])).read_text("utf-8"))
    (cls,) = (each for each in tree.body if getattr(each, "name", "") == OURS[name].__name__)
    for_users = {each for each in dir(mm.LipidAnalysis) if each[0] != "_"} - PLUMBING
    allowed = for_users | documented("Hooks", "Declarations", "The analysis")
    used = set(vars(OURS[name]))
    for node in ast.walk(cls):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("self", "super()"):
            used.add(node.attr)
    assert {"_single_frame", "record"} <= used
    assert used & base_members - allowed - {"_abc_impl"} == set()

    faults = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            holder = ast.unparse(node.value).rpartition(".")[2]
            for title, holders in HOLDERS.items():
                if holder in holders and node.attr not in documented(title):
                    faults.append(f"line {node.lineno}: {ast.unparse(node)}")
    assert not faults


def test_the_methods_helpers_take_no_analysis():
    homes = {Path(inspect.getfile(cls)) for cls in OURS.values()}
    for path in set((Path(mm.__file__).parent / "analyses").rglob("*.py")) - homes:
        assert not re.search(r"mdakit_membrane\.core\b|\b_mdakit\b", path.read_text("utf-8")), path


@pytest.mark.parametrize("base", [mm.LipidAnalysis, mm.VoronoiAPL, mm.Leaflets])
def test_everyday_private_names_are_the_authors(base, raft, tmp_path):
    names = ["_groups", "_values", "_window", "_series", "_columns", "_mask", "_blocks", "_row"]
    names += ["_selection", "_leaflets", "_state", "_views", "_arrays", "_quantity", "analyzed"]

    class Modest(base):
        outputs = {"heights": Output(("frame", "lipid"), "Å", "Height")}

        def _single_frame(self):
            if base is not mm.LipidAnalysis:
                super()._single_frame()
            self.record(heights=self.membrane.heads[:, 2])

    class Greedy(Modest):
        def _prepare(self):
            super()._prepare()
            for name in names if base is mm.LipidAnalysis else names[:-1]:
                setattr(self, name, [1, 2, 3])

    modest, greedy = (cls(raft).run(stop=3).filter(leaflet="upper") for cls in (Modest, Greedy))
    assert greedy._mask == [1, 2, 3]
    assert_same(greedy.results, modest.results)
    for call in ("summary", "to_dataframe", "time_series"):
        assert getattr(greedy, call)().equals(getattr(modest, call)())
    assert greedy.plot_map().has_data()
    greedy.present(page := Presentation("greedy"))
    for name, write in page.files.items():
        write(tmp_path / name)
    greedy.save(tmp_path / "greedy.h5")
    assert mm.load_results(tmp_path / "greedy.h5")[greedy.name].summary().equals(modest.summary())


class Spread(mm.MembraneAnalysis, name="spread", frugal=True):
    outputs = {
        "spread": Output((), "Å", "Spread"),
        "_heads": Output(("frame", "lipid", "xyz"), "Å", "Head", keep=False),
        "counts": Output(("frame",), "", "Lipids", dtype=int, keep=False),
    }

    def _prepare(self):
        self.axes["xyz"] = Axis(["x", "y", "z"])

    def _single_frame(self):
        self.record(_heads=self.membrane.heads, counts=len(self.lipids))

    def _conclude(self):
        self.results.spread = np.std(self.internal["heads"][:][..., 2]) * self.results.counts[0]

    def _npz_arrays(self):
        return {"twice": 2 * self.results.spread}

    def _xvg_lines(self):
        return self.time_axis, {"spread": np.full(len(self.frames), self.results.spread)}, "S", "Å"

    def _file_writers(self):
        return {".note": lambda path: path.write_text(self.internal["word"])}

    def _before_save(self):
        self.internal["word"] = "saved"

    def _after_load(self):
        self.internal["word"] += " and loaded"


def test_an_output_that_is_not_kept_is_there_for_conclude_alone(raft):
    mm.check_analysis(Spread)
    heads = raft.select_atoms("name PO4 ROH")
    expected = np.std([heads.positions[:, 2] for _ in raft.trajectory[:3]]) * len(heads)
    found = Spread(raft).run(stop=3)
    assert dict(found.results) == {"spread": pytest.approx(expected)}
    assert (found.internal, found.axes) == ({}, {})


def test_the_hooks_for_files(raft, tmp_path):
    found = Spread(raft).run(stop=3)
    found.save(tmp_path / "a.h5")
    loaded = mm.load_results(tmp_path / "a.h5")["spread"]
    for suffix in ("npz", "xvg", "note"):
        loaded.save(tmp_path / f"a.{suffix}")
    assert list(loaded.outputs) == ["spread"]
    assert (tmp_path / "a.note").read_text() == "saved and loaded"
    with np.load(tmp_path / "a.npz") as arrays:
        assert arrays["twice"] == 2 * found.results.spread
    in_nm = np.loadtxt(tmp_path / "a.xvg", comments=("#", "@"))[:, 1]
    assert in_nm == pytest.approx(found.results.spread / 10)


@pytest.mark.parametrize("name", CLASSES)
def test_every_table_and_plot_says_to_run_first(name, raft):
    analysis, n_calls = MAKERS[name](raft), 0
    for call, method in inspect.getmembers(type(analysis), inspect.isfunction):
        parameters = list(inspect.signature(method).parameters.values())[1:]
        is_for_results = call[0] != "_" and call not in {"run", "require_same_frames", *PLUMBING}
        if is_for_results and all(each.default is not each.empty for each in parameters):
            n_calls += 1
            with pytest.raises(mm.MembraneError, match=r"call run\(\) first"):
                method(analysis)
    assert n_calls >= 4
    assert not hasattr(analysis.results, "areas") and analysis.results.get("areas") is None


def test_a_users_class_keeps_its_name_in_a_file(raft, tmp_path):
    class Own(mm.LipidAnalysis, name="tilt"):
        outputs = {"lean": Output(("frame", "lipid"), "", "Lean")}

        def _single_frame(self):
            self.record(lean=self.membrane.directors[:, 2])

    class Inherited(mm.LipidTilt):
        position = 5

    analyses = mm.run_together(mm.LipidTilt(raft), Inherited(raft), Own(raft), stop=2)
    mm.save_results(analyses, tmp_path / "a.h5")
    kinds = {name: type(each) for name, each in mm.load_results(tmp_path / "a.h5").items()}
    assert kinds == {"tilt": Own, "tilt_2": mm.LipidTilt, "tilt_3": Inherited}


def test_an_output_may_not_be_named_as_a_method_of_results(raft):
    class Valued(Spread):
        outputs = {"values": Output(("frame",), "", "Value")}

    with pytest.raises(mm.MembraneError, match="values is a method of any dict"):
        Valued(raft).run(stop=1)


def test_tables_of_one_title_are_joined_whatever_their_index():
    page = Presentation("own")
    page.add_table("Title", pd.DataFrame({"a": ["1", "2"]}))
    page.add_table("Title", pd.DataFrame({"b": ["3", "4"]}))
    assert page.tables["Title"].to_dict("list") == {"a": ["1", "2"], "b": ["3", "4"]}

"""A study's file: how it is read, and the faults that are found before any run starts."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane.cli.main import analyze
from mdakit_membrane.cli.study import FileOptions
from mdakit_membrane.commands.study.file import StudyFile
from mdakit_membrane.commands.study.paths import folder_names, matches
from tests.support.commands import run

FILES = 'topology = "md.gro.gz"\ntrajectory = "md*.xtc"\n'
PURE = '[[condition]]\nname = "pure"\nruns = "chol0_1"\n'


@pytest.fixture
def faults(tmp_path, monkeypatch):
    """Gives the lines with which the command refuses a file's text."""
    monkeypatch.chdir(tmp_path)
    path = Path(mm.example_study("."))

    def lines(text):
        path.write_text(text, encoding="utf-8")
        outcome = run("study", path, "-o", "paper")
        assert outcome.exit_code == 1, outcome.output
        assert not Path("paper").exists()
        return outcome.stderr.removeprefix("Error: ").splitlines()

    return lines


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (f'{FILES}begn = "1ns"\n{PURE}', ":3, key 'begn'", "Did you mean 'begin'?"),
        (f'{FILES}{PURE}begin = "soon"', ":6, condition 'pure', key 'begin'", "is no time"),
        (f'{FILES}begin = "1us"\n{PURE}', ":3, key 'begin', run chol0_1", "3"),
        (f"{FILES}step = 0\n{PURE}", ":3, key 'step'", "--step"),
        (f'{FILES}only = ["aera"]\n{PURE}', ":3, key 'only'", "Did you mean 'area'?"),
        (f"{FILES}set.surface.width = 4\n{PURE}", ":3, key 'set'", "cell_width"),
        (f'{FILES}index = "a.ndx"\n{PURE}', ":3, key 'index'", "There is no file"),
        (f'{FILES}select = "resname ("\n{PURE}', ":3, key 'select', run chol0_1", "resname ("),
        (f'{FILES}output = "x"\n{PURE}', ":3, key 'output'", "-o"),
        (f"{FILES}{PURE}workers = 2", ":6, condition 'pure', key 'workers'", "move it above"),
        (f"{FILES}begin = 1ns\n{PURE}", ":3:", "put text in quotes"),
        (f"{FILES}{PURE}variables = {{ a = 1", ":6:", "is no TOML"),
        (FILES, ", key 'condition'", "[[condition]]"),
        (FILES + PURE.replace("chol0_1", "no*"), ":5, condition 'pure', key 'runs'", "nothing"),
        (FILES + PURE.replace('name = "pure"\n', ""), ":3, condition 1, key 'name'", "no name"),
        (FILES + PURE + PURE.replace("_1", "_2"), ":7, condition 'pure', key 'name'", "rename"),
        (FILES + PURE + PURE.replace("pure", "b"), ":8, condition 'b', key 'runs'", "count twice"),
        (f'{FILES}{PURE}variables.T = "hot"', ":6, condition 'pure', key 'variables'", "no number"),
        (PURE, ":1, condition 'pure', run chol0_1", "add topology"),
        (f'topology = "md.gro.gz"\n{PURE}', ":4, condition 'pure'", "holds one frame"),
        (FILES.replace("md.gro.gz", "md.*") + PURE, ":1, key 'topology'", "name one"),
        (FILES.replace('"md.g', '"../chol20_1/md.g') + PURE, ":5, condition", "has 1080 atoms"),
    ],
)
def test_a_fault_gets_one_line_with_its_place(faults, text, place, words):
    (line,) = faults(text)
    assert line.startswith(f"study.toml{place}")
    assert words in line.partition(": ")[2]


def test_all_faults_are_listed_at_once_and_each_once(faults):
    other = '[[condition]]\nname = "b"\nruns = ["chol20_*", "gone"]\ntrajectory = "x.xtc"\n'
    heading, *lines = faults(f'{FILES}skip = "nothing"\n{PURE}variables.T = 300\n{other}')
    assert "4 faults" in heading
    assert [line.partition(": ")[0] for line in lines] == [
        "study.toml:3, key 'skip'",
        "study.toml:8, condition 'b', key 'variables'",
        "study.toml:10, condition 'b', key 'runs'",
        "study.toml:11, condition 'b', key 'trajectory', runs chol20_1, chol20_2, chol20_3",
    ]


def test_damaged_results_are_a_fault(faults):
    Path("old.h5").write_text("no results")
    (line,) = faults(PURE.replace("chol0_1", "old.h5"))
    assert "key 'runs': old.h5 is cut off, damaged" in line


@pytest.mark.parametrize("make", [Path.symlink_to, lambda new, old: shutil.copytree(old, new)])
def test_a_link_or_a_copy_is_no_replica(faults, make):
    make(Path("chol0_9"), Path("chol0_1"))
    (line,) = faults(FILES + PURE.replace("chol0_1", "chol0_*"))
    assert "run chol0_9: It is the same run as chol0_1" in line


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('begin = "0.5ns"\nend = 900\nstep = 2', "--begin 0.5ns --end 900 --step 2"),
        ('begin = "auto"\nadd = "all"', "-b auto --add all"),
        ('only = ["area", "order,tilt"]\nskip = "a,b"', "--only area,order,tilt --skip a,b"),
        ('key-atoms = "chain"\nframe_interval = "1ns"', "--key-atoms chain --frame-interval 1ns"),
        ("box = [50, 50.5, 80]\ntemperature = 323", "--box 50,50.5,80 --temperature 323"),
        ('set.a.b = 4\nfixed = { DOPC = "fluid" }', "--set a.b=4 --fixed DOPC=fluid"),
        ('model = ["a", "b"]\nwith = "m:C"', "--model a --model b --with m:C"),
    ],
)
def test_options_mean_what_they_do_on_the_command_line(text, words, tmp_path):
    (path := tmp_path / "study.toml").write_text(f"{text}\n{PURE}")
    file = StudyFile(path, FileOptions(analyze))
    expected = analyze.make_context("analyze", ["-s", "a", "-o", "b", *words.split()]).params
    options = file.conditions[0].options
    assert len(options) == len(text.splitlines())
    assert options == {name: expected[name] for name in options}


def test_a_condition_overrules_the_top_and_adds_to_its_settings(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(f'step = 2\nend = 5\nset = "a.b=1"\n{PURE}step = 3\nset = "a.c=2"')
    (condition,) = StudyFile(path, FileOptions(analyze)).conditions
    assert condition.options == {"step": 3, "end": 5, "settings": ("a.b=1", "a.c=2")}


def test_parts_are_in_natural_order(tmp_path):
    names = ["md.xtc", "md.part2.xtc", "md.part10.xtc"]
    (folder := tmp_path / "run [1]").mkdir()
    for name in names:
        (folder / name).touch()
    assert [each.name for each in matches("md*.xtc", folder)] == names


def test_folder_names_stay_inside_and_apart_in_any_order():
    rng = np.random.default_rng(0)
    pieces = ["..", "/", "\\", "a", "A", " ", "é", "con", "%", "x" * 200]
    names = sorted({"".join(rng.choice(pieces, rng.integers(1, 4))) for _ in range(300)})
    folders = folder_names(names)
    assert len({each.casefold() for each in folders}) == len(names)
    assert all(Path(each).name == each and each[0] != "." and len(each) < 70 for each in folders)
    assert folder_names(names[::-1]) == folders[::-1]

"""The commands in the README and the manual run, on a few frames of the examples."""

import re
import shutil
import sys
from functools import cache
from itertools import takewhile
from pathlib import Path

import MDAnalysis as mda
import pytest

from mdakit_membrane import example_files, example_study
from mdakit_membrane.cli.main import main
from tests.manual import pages as manual
from tests.membranes.systems import CLASSES
from tests.support.commands import run, without_figures

N_FRAMES, PS_BETWEEN_FRAMES = 3, 50_000
EXAMPLE_FOR = {"cold": "gel", "gel": "gel", "hot": "fluid", "fluid": "fluid"}
"""By the stem of a file. Any other stands for the example that its page opens first."""
SHORT_STUDY = """
topology = "md.gro.gz"
trajectory = "md.xtc"
only = "area"
condition = [{ name = "pure", runs = "chol0_[12]" }]
"""

pytestmark = pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")


def in_blocks(page, marked=False):
    return manual.commands_in("".join(manual.blocks_of(page, "console", marked)))


def is_whole(words):
    """Prose also names a command alone, or with a gap for the reader to fill."""
    has_gap = any(word in ("…", "...", "DIR", "NAME") for word in words)
    has_files = "-o" in words or "-s" in words
    return words in (("analyses",), ("report", "out")) or (has_files and not has_gap)


def distinct_commands():
    """Each with the first page that has it. The name of an output folder makes no difference."""
    found = {}
    for page in manual.PAGES:
        if page != "tutorials/force-field.md":  # it has a test of its own
            for words in in_blocks(page) + list(filter(is_whole, manual.commands_in_prose(page))):
                line = re.sub(r" -o \w+(?= |$)", "", " ".join(words))
                found.setdefault(line, pytest.param(page, words, id=f"{page}: {line}"))
    return list(found.values())


@pytest.fixture(scope="module", autouse=True)
def _blank_figures():
    with without_figures():
        yield


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """Gives the files of an example's last frames, with the times of a long run."""

    @cache
    def files(name):
        folder = tmp_path_factory.mktemp(name)
        topology, trajectory = example_files(name, folder)
        u = mda.Universe(topology, trajectory, to_guess=())
        with mda.Writer(path := str(folder / "short.xtc"), len(u.atoms)) as writer:
            for number, ts in enumerate(u.trajectory[-N_FRAMES:]):
                ts.time = number * PS_BETWEEN_FRAMES
                writer.write(u.atoms)
        return topology, path

    return files


@pytest.fixture(scope="module")
def results(short, tmp_path_factory):
    """Gives a folder that ``analyze`` has written, with the area and the named analyses."""

    @cache
    def folder(*names):
        (topology, trajectory), path = short("raft"), tmp_path_factory.mktemp("results")
        only = ",".join(["area", *names])
        outcome = run("analyze", "-s", topology, "-f", trajectory, "-o", path, "--only", only)
        assert outcome.exit_code == 0, outcome.output
        return path

    return folder


def stand_in(word, page, short):
    """The example's file for an input that the reader would bring, and any other word as it is."""
    stem, _, suffix = word.partition(".")
    first = re.search(r'example_files\("(\w+)"', manual.text_of(page))
    name = EXAMPLE_FOR.get(stem, first[1] if first and page in manual.ANALYSIS_PAGES else "raft")
    if suffix in ("tpr", "gro") or word == "md.pdb":
        return short(name)[0]
    if suffix == "xtc":
        return short(name)[1]
    if suffix == "ndx":
        Path(word).write_text("[ Protein ]\n1 2 3\n")
    return word


def narrowing(words):
    """All analyses run for the plainest line. One will do where only the input or workers differ."""
    flags = {word for word in words if word.startswith("-")} - {"-s", "-f", "-o"}
    if words[0] == "analyze" and flags and flags <= {"-n", "-b", "-e", "-j", "--step", "--select"}:
        return ["--only", "area"]
    return []


@pytest.mark.parametrize(("page", "words"), distinct_commands())
def test_commands_run(page, words, short, results, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mdakit_membrane.commands.analyze.example_files", lambda *_: short("raft"))
    if words[0] in ("report", "compare", "export", "figures", "methods"):
        names = [name for name in CLASSES if name != "area" and name in " ".join(words)]
        for word in takewhile(lambda each: not each.startswith("-"), words[1:]):
            shutil.copytree(results(*names), word)
    if words[0] == "analyze" and "-s" not in words:  # it adds to a finished folder
        shutil.copytree(results(), words[words.index("-o") + 1])
    if words[0] == "study":
        Path(example_study(".")).write_text(SHORT_STUDY, encoding="utf-8")
    added = narrowing(words)
    for module, name in re.findall(r"--with (\w+):(\w+)", " ".join(words)):
        (code,) = [each for each in manual.blocks_of(page) if f"class {name}(" in each]
        Path(f"{module}.py").write_text(code, encoding="utf-8")
        added += ["--only", re.search(r'name="(\w+)"', code)[1]]
        request.addfinalizer(lambda module=module: sys.modules.pop(module, None))
    outcome = run(*(stand_in(word, page, short) for word in words), *added)
    assert outcome.exit_code == 0, outcome.output
    if "-o" in words:
        assert Path(words[words.index("-o") + 1]).exists()


def test_commands_that_cannot_run_here_are_parsed():
    commands = [words for page in manual.PAGES for words in in_blocks(page, marked=True)]
    assert commands
    for name, *arguments in commands:
        assert main.commands[name].make_context(name, arguments).params


@pytest.mark.parametrize("page", [page for page in manual.PAGES if manual.commands_in_prose(page)])
def test_commands_in_prose_have_real_flags(page):
    for name, *arguments in manual.commands_in_prose(page):
        if name != "results":  # "mdakit-membrane results" is the name of the files' format
            flags = {flag for each in main.commands[name].params for flag in each.opts}
            assert {each for each in arguments if re.match(r"--?[a-z]", each)} <= flags | {"--help"}

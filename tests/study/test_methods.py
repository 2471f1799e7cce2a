"""The methods text of a run and of a study."""

import re
import shutil
import subprocess

import pytest

import mdakit_membrane as mm
from mdakit_membrane.citations import Paper
from tests.study.made_up import Given, replicas, run
from tests.support.commands import run as command
from tests.support.marks import may_warn


class Cited(Given):
    paper = Paper("Levels", "Ames and Brown (2001). On levels_1 & more. J. Levels", "10.1/x")


class Spoken(Cited):
    def present(self, page):
        super().present(page)
        page.describe(
            f"Levels were cut at {self.results.level.mean():.1f} Å {page.cite(self.paper)}."
        )
        if self.results.level.mean() > 6:
            page.describe("High levels were doubled.")


@pytest.fixture(scope="module")
def written(finished, tmp_path_factory):
    folder = tmp_path_factory.mktemp("methods")
    mm.write_methods(finished, folder / "methods.tex")
    return folder, mm.write_methods(finished, folder / "methods.md")


def test_it_states_what_was_used(written, finished):
    _, text = written
    assert f"mdakit-membrane {mm.__version__}" in text
    assert f"{len(finished['area'].frames)} frames from 0 to 4 ns" in text
    assert "76 CHOL, 136 DIPC and 114 DPPC" in text
    assert "ROH for CHOL; PO4 for DIPC and DPPC" in text
    assert not re.search(r"\bNone\b|\bauto\b|\bnan\b|\w=|\[@", text)


def test_every_citation_has_its_entry_and_no_other_has(written):
    folder, text = written
    keys = re.findall(r"@\w+\{(\w+),", (folder / "methods.bib").read_text())
    cited = ",".join(re.findall(r"\\cite\{(.+?)\}", (folder / "methods.tex").read_text()))
    assert sorted(keys) == sorted(set(cited.split(",")))
    assert len(keys) == len(text.partition("References\n\n")[2].split("\n\n")) >= 8


@pytest.mark.skipif(not shutil.which("bibtex"), reason="there is no TeX")
def test_tex_reads_the_text_and_its_references(written):
    folder, _ = written
    (folder / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{methods}"
        r"\bibliographystyle{plain}\bibliography{methods}\end{document}"
    )
    latex = ["pdflatex", "-interaction=nonstopmode", "paper"]
    for step in (latex, ["bibtex", "paper"], latex):
        subprocess.run(step, cwd=folder, check=True, capture_output=True)
    assert "U+" not in (folder / "methods.tex").read_text()


def test_saved_results_give_the_same_text_and_so_does_the_command(written, finished, tmp_path):
    mm.save_results(finished, tmp_path / "results.h5")
    assert mm.write_methods(tmp_path) == written[1]
    assert command("methods", tmp_path, "-o", tmp_path / "a.txt").exit_code == 0
    assert (tmp_path / "a.txt").read_text("utf-8") == written[1]
    assert command("methods", tmp_path).stdout.split() == written[1].split()


def test_other_frames_and_a_selection_are_stated(raft):
    some = mm.VoronoiAPL(raft, "resname DPPC").run(start=10, step=10)
    text = mm.write_methods([some, mm.Leaflets(raft).run(stop=1)])
    assert "For area, it covered 4 frames from 1 to 4 ns, 1000 ps apart." in text
    assert "For leaflets, it covered 1 frame." in text
    assert 'for 114 DPPC (selected by "resname DPPC")' in text


def test_a_users_class_is_named_unless_it_speaks_for_itself():
    text = mm.write_methods(run(5, 0, cls=Cited, scale=2))
    assert "Level was computed by the class Cited (scale = 2) (Ames and Brown, 2001)." in text
    text = mm.write_methods(run(5, 0, cls=Spoken))
    assert "Levels were cut at 5.0 Å (Ames and Brown, 2001)." in text
    assert "the class" not in text


def test_a_wrong_suffix_writes_nothing(tmp_path):
    with pytest.raises(mm.MembraneError, match=r"\.md, \.txt or \.tex"):
        mm.write_methods(run(5, 0), tmp_path / "methods.bib")
    assert not list(tmp_path.iterdir())


@may_warn("one replica")
def test_a_studys_sentences_are_merged():
    conditions = {"low": (5.0, 5.2), "both": (5.9, 6.1), "high": (7.0,)}
    study = mm.Study({name: replicas(*own, cls=Spoken) for name, own in conditions.items()})
    study.summary("given")
    text = mm.write_methods(study)
    assert "3 conditions: low (2 runs), both (2 runs) and high (1 run)." in text
    assert (
        text.count("Levels were cut") == text.count("cut at 5.0–7.0 Å (Ames and Brown, 2001).") == 1
    )
    assert "High levels were doubled (in some runs of both and high)." in text
    assert all(each in text for each in ("Welch, 1947", "Holm, 1979", "that run's own error"))
    assert "Poisson" not in text

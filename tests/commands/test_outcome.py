"""One screen, the full text and the table of all means."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.catalog import own_classes
from mdakit_membrane.commands.terminal import short_text
from mdakit_membrane.commands.terminal.screen import Screen
from mdakit_membrane.report.brief import Brief, Headline, Notice
from tests.support.commands import fits_a_screen, run, unwrapped, without_figures


class Talker(mm.LipidAnalysis, name="talker"):
    outputs = {"heights": mm.Output(("frame", "lipid"), "Å", "Height")}

    def __init__(self, universe, select=None, *, reach=1.0, **options):
        super().__init__(universe, select, **options)

    def _single_frame(self):
        self.warn("it may be wrong: raise reach=.")
        self.warn("a part is lacking.", "skipped")
        self.warn("all is as usual.", "routine")
        self.record(heights=self.membrane.heads[:, 2])


@pytest.fixture(scope="module")
def analyzed(raft_files, tmp_path_factory):
    out = tmp_path_factory.mktemp("outcome")
    with without_figures():
        return out, run(
            "analyze", "-s", raft_files[0], "-f", raft_files[1], "-o", out, "--step", 4, "-j", 2,
            "--only", "area,thickness", "--with", f"{__name__}:Talker", "--key-atoms", "chain",
        )  # fmt: skip


def test_kinds_are_kept_apart_and_options_are_named(analyzed):
    out, outcome = analyzed
    assert fits_a_screen(outcome)
    assert "Warning: talker: it may be wrong: raise --set talker.reach=VALUE." in outcome.stderr
    assert "Not measured:\n  talker: a part is lacking." in outcome.stdout
    assert "as usual" not in outcome.stderr
    assert unwrapped(outcome.output).count("between those atoms") == 1
    before, notes = (out / "summary.txt").read_text(encoding="utf-8").split("Notes:")
    assert "talker: all is as usual." in notes
    assert "between those atoms" in unwrapped(before)


def test_the_table_and_the_screen_have_the_analyses_own_means(analyzed):
    out, outcome = analyzed
    table = pd.read_csv(out / "summary.csv")
    for name, analysis in mm.load_results(out).items():
        own = table[table["analysis"] == name].set_index(["species", "leaflet"])
        expected = analysis.summary()[["mean", "sem"]]
        assert_allclose(own.loc[expected.index, ["mean", "sem"]], expected, rtol=1e-8)
    area = table.query("analysis == 'area' and species == leaflet == 'all'").iloc[0]
    assert (area["quantity"], area["unit"]) == ("Area per lipid", "Å²")
    printed = outcome.stdout.partition("Area per lipid (Å²)")[2].split()[0]
    assert float(printed) == pytest.approx(area["mean"], abs=area["sem"] / 10)


def test_report_says_the_same_and_offers_what_runs_on_request(analyzed, no_figures, monkeypatch):
    out, _ = analyzed
    monkeypatch.setattr(own_classes()["domains"], "is_default", False)
    before = (out / "summary.csv").read_bytes()
    (out / "summary.csv").unlink()
    outcome = run("report", out, "--verbose")
    assert (out / "summary.csv").read_bytes() == before
    assert "--set talker.reach" in outcome.stderr
    assert "n_independent" in outcome.stdout
    assert "--add domains" in outcome.stdout


def test_a_window_keeps_the_kinds(analyzed):
    whole = mm.load_results(analyzed[0])["talker"]
    about = whole.between(1000, 3000).about
    kinds = {about.kinds.get(line, "doubt") for line in about.warnings if "Talker" in line}
    assert kinds == {"doubt", "skipped", "routine"}


@pytest.mark.parametrize("n_doubts", [0, 3, 30])
@pytest.mark.parametrize("n_others", [1, 6, 40])
def test_only_doubts_may_take_more_than_a_screen(n_doubts, n_others):
    long = "many words " * 12
    counts = {"doubt": n_doubts, "skipped": n_others, "routine": n_others}
    notices = [Notice(k, f"{long}{k} {i}", (f"a{i}",)) for k in counts for i in range(counts[k])]
    headlines = [Headline(f"{long}{i}", long, True) for i in range(n_others)]
    brief = Brief(dict.fromkeys("ABCDE", long), headlines, long, "good", notices)
    out, err = [], []
    short_text.show(brief, (), [], "summary.txt", Screen(out.append, err.append))
    assert max(map(len, out + err)) <= 100
    assert len(out + err) <= 33 or n_doubts == 30
    assert all(str(each) in unwrapped(" ".join(err)) for each in notices[:n_doubts])

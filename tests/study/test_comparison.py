"""``compare`` keeps the rules of a study."""

import json
import re

import pytest

import mdakit_membrane as mm
from mdakit_membrane.study.comparison import Comparison
from tests.study.made_up import run
from tests.support.marks import OF_THE_RAFT, may_warn


def test_a_difference_is_marked_if_either_mean_is_not_reliable():
    runs = {"long": run(5, 0, 400), "also long": run(6, 1, 400), "short": run(7, 2, 8)}
    assert [text.endswith("*") for text in Comparison(runs).as_text()["difference"]] == [
        False, False, True,
    ]  # fmt: skip
    from_short = Comparison({name: runs[name] for name in ("short", "long")}).as_text()
    assert from_short["difference"].iloc[1].endswith("*")


@may_warn(*OF_THE_RAFT)
def test_a_bound_is_shown_as_one_and_every_density_is_overlaid(raft, tmp_path):
    runs = {
        name: mm.run_together(
            mm.FlipFlop(raft), mm.DensityProfile(raft), start=start, stop=start + 3
        )
        for name, start in (("early", 0), ("late", 30))
    }
    comparison = Comparison(runs)
    texts = comparison.as_text().loc["Flip-flop rate (µs⁻¹)", "DPPC"]
    bound = runs["late"][0].summary().loc["DPPC", "high"] * 1e6
    assert float(texts.loc["late", "mean"].removeprefix("< ")) == pytest.approx(bound, rel=0.05)
    assert texts.loc["late", "difference"] == ""
    comparison.write(tmp_path / "page.html")
    block = re.search(
        r'data-kind="content">(.*?)</script>', (tmp_path / "page.html").read_text("utf-8")
    )
    titles = [chart["title"] for chart in json.loads(block[1])["charts"]]
    assert any("CHOL" in title and "ensity" in title for title in titles)

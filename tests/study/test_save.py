import shutil
import subprocess
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.output.latex_text import escaped
from tests.study import made_up, melting

TABLES = {"study.html", "table.csv", "table.tex", "differences.csv", "methods.md", "methods.bib"}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "new" / "paper"
    melting.uneven().save(folder)
    return folder


def test_names_stay_text_in_the_csv_files(saved):
    table = pd.read_csv(saved / "table.csv").query("group == 'gel'")
    assert table["condition"].tolist() == [name.replace("=", "'=") for name in melting.ODD_NAMES]
    assert '"007"' in (saved / "table.csv").read_text("utf-8")
    assert_allclose(table["mean"], 0.1 * np.arange(1, 9))
    differences = pd.read_csv(saved / "differences.csv").query("group == 'fluid'")
    assert_allclose(differences["difference"], -0.1 * np.arange(1, 8))
    assert set(differences["reference"]) == {"<b>"}


def test_the_latex_table_is_ascii_and_keeps_the_marks(saved):
    text = (saved / "table.tex").read_text("ascii")
    for part in (r"50\%\_a\&b", r"\AA{}$^{2}$ $\mu$", "$< 0.00012$", r"$0.300 \pm 0.010{}^{*}$"):
        assert part in text
    assert "its times are unknown" in text
    assert escaped("Lα\n膜") == r"L$\alpha$ {[}U+819C{]}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_the_latex_table_compiles(saved, tmp_path):
    shutil.copy(saved / "table.tex", tmp_path)
    signs = " ".join(escaped(chr(code)) for code in [*range(1000), *range(0x2000, 0x2090)])
    body = rf"\documentclass{{article}}\begin{{document}}\input{{table}}{signs}\end{{document}}"
    (tmp_path / "paper.tex").write_text(body, "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def test_a_second_save_removes_its_own_old_figures_and_no_others(tmp_path, open_page):
    square = melting.over({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1]}, lambda x, y: 0.2 + x / 2)
    figures = {"melt_trend.png", "melt_profile.png"}
    assert {path.name for path in square.save(tmp_path)} == {*TABLES, *figures, "melt_diagram.png"}
    page = open_page(tmp_path / "study.html")
    assert page.locator("#figures img").evaluate("image => image.naturalWidth") > 100
    (tmp_path / "my_diagram.png").write_bytes(b"mine")
    mm.Study({"alone": [melting.run(0.5)]}).save(tmp_path)
    assert {path.name for path in tmp_path.glob("[!.]*")} == {*TABLES, *figures, "my_diagram.png"}
    assert "0.500 ± 0.010*" in open_page(tmp_path / "study.html").inner_text("#main-table")


def test_a_file_is_no_folder(saved):
    with pytest.raises(mm.MembraneError, match="choose another"):
        mm.Study({"alone": melting.replicas(0.5)}).save(saved / "table.csv")


def test_the_page_opens_with_the_table_and_the_trends(saved, open_page):
    page = open_page(saved / "study.html")
    assert page.locator("#main-table th").all_inner_texts() == ["Quantity", *melting.ODD_NAMES]
    rates = page.locator("#main-table tr", has_text="Hops").locator("td").all_inner_texts()
    assert rates[1:4] == ["< 0.00012", "–", "0.00050 ± 0.00016*"]
    assert "* marks" in page.inner_text("#table-note")
    why = page.locator("#remarks td").all_inner_texts()
    assert why == ["50%_a&b", melting.RATE, "its times are unknown"]
    assert page.locator("#trends .plot").first.bounding_box()["y"] < 600
    assert page.locator("#trends .card").first.locator(".replicas circle").count() == 2 * 23
    assert page.locator("main b").count() == 0


def test_a_condition_has_one_color_and_each_chart_a_legend(saved, open_page):
    page = open_page(saved / "study.html")

    def colors(where, style):
        return where.evaluate_all(f"all => all.map(each => getComputedStyle(each).{style})")

    own = colors(page.locator("#main-table .swatch"), "backgroundColor")
    assert len(set(own)) == len(melting.ODD_NAMES)
    assert colors(page.locator("#trends .means").first.locator("path"), "stroke") == own
    assert colors(page.locator("#profiles [aria-label=line] path"), "stroke")[:8] == own
    for chart in page.locator(".chart").all():
        names = chart.locator(".plot + div text").all_text_contents()
        assert [name.removesuffix(" (no value)") for name in names[:8]] == melting.ODD_NAMES


def test_the_charts_answer_the_pointer(saved, open_page):
    page = open_page(saved / "study.html")
    page.locator("#trends .means path").first.hover(force=True)
    assert "0.1000 ± 0.0058" in page.inner_text("#tooltip")
    page.select_option("#profiles select", label="C")
    assert page.inner_text("#profiles h3") == "melt: Order, C"
    with page.expect_download() as download:
        page.locator("#trends").get_by_text("SVG").first.click()
    assert "replica" in download.value.path().read_text("utf-8")


def test_a_run_is_linked_to_its_report_if_it_has_one(tmp_path, open_page):
    folders = [tmp_path / "run #1", tmp_path / "run 2"]
    for folder, analysis in zip(folders, made_up.replicas(1, 2), strict=True):
        folder.mkdir()
        analysis.save(folder / "results.h5")
    (folders[0] / "report.html").write_text("a report")
    page = open_page(mm.Study({"both": folders}).save(tmp_path / "paper")[0])
    (link,) = page.locator("#runs a").all()
    assert "#" not in link.get_attribute("href")
    assert unquote(link.get_attribute("href")) == "../run #1/report.html"


def test_in_a_comparison_a_chart_of_one_run_has_its_color_and_a_legend(tmp_path, open_page):
    runs = {"first": [melting.run(0.5)], "second": [melting.run(0.6)]}
    runs["third"] = [made_up.run(1, seed=0)]
    mm.compare_runs(runs, tmp_path / "c.html")
    chart = open_page(tmp_path / "c.html").locator("#topic-time-series .chart", has_text="Level")
    assert chart.locator(".plot + div text").all_text_contents() == ["third"]
    assert chart.locator("[aria-label=line]").get_attribute("stroke") == "#009e73"

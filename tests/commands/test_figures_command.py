"""``figures``, and ``export`` by a figure's name, against the results and the written files."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.commands.study.record import RECORD
from mdakit_membrane.output.plots.paper.sheet import in_pages
from tests.support.commands import last_error, run
from tests.support.figures import font_sizes_in_svg, width_in_cm


@pytest.fixture(scope="module")
def folder(finished, tmp_path_factory):
    out = tmp_path_factory.mktemp("saved")
    mm.save_results([finished["area"], finished["order"]], out / "results.h5")
    return out


def written(source, out, *options):
    outcome = run("figures", source, "-o", out, *options)
    assert outcome.exit_code == 0, outcome.output
    assert len(outcome.output.splitlines()) == 1
    return out


def test_a_map_has_its_width_and_a_row_for_each_lipid(folder, finished, tmp_path):
    written(folder, tmp_path, "--only", "area_map", "--units", "nm", "--format", "svg")
    assert width_in_cm(tmp_path / "area_map.svg") == pytest.approx(8.5, abs=0.001)
    assert min(font_sizes_in_svg(tmp_path / "area_map.svg")) >= 7
    area, table = finished["area"], pd.read_csv(tmp_path / "area_map.csv")
    upper, is_upper = table[table["panel"] == 1], area.results.leaflets[-1] == 1
    assert list(upper["resid"]) == list(area.lipids.resids[is_upper])
    assert_allclose(upper["value"], area.results.areas[-1, is_upper] / 100, rtol=1e-6)
    assert set(table["value_label"]) == {"Area per lipid (nm²)"}


def test_the_table_of_a_profile_has_its_errors(folder, finished, tmp_path):
    written(folder, tmp_path, "--only", "order_profile", "--width", "7in")
    assert width_in_cm(tmp_path / "order_profile.pdf") == pytest.approx(7 * 2.54)
    table, profile = pd.read_csv(tmp_path / "order_profile.csv"), finished["order"].profile()
    assert len(table) > 5
    for row in table.dropna(subset="y_high").itertuples():
        nearest = profile.iloc[(profile["mean"] - row.y).abs().argmin()]
        assert_allclose([row.y, row.y_high - row.y], nearest[["mean", "sem"]].tolist(), atol=1e-6)


def test_a_study_has_its_figures_too(folder, finished, tmp_path):
    runs = f'[{{"name": "1", "results": "{folder.as_posix()}"}}]'
    (tmp_path / RECORD).write_text(
        '{"format": "mdakit-membrane study", "format_version": 1, "conditions": '
        f'[{{"name": "raft", "variables": {{}}, "runs": {runs}}}]}}'
    )
    outcome = run(
        "figures", tmp_path, "-o", tmp_path / "f", "--only", "area_trend", "--units", "nm"
    )
    assert outcome.exit_code == 0, outcome.output
    table = pd.read_csv(tmp_path / "f" / "area_trend.csv")
    assert_allclose(table["y"], finished["area"].summary(by=())["mean"].item() / 100, rtol=1e-3)


def test_a_figure_that_fails_is_named_and_the_others_are_written(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("mdakit_membrane.analyses.order.plots.plot_panel", lambda *_, **__: 1 / 0)
    outcome = run("figures", folder, "-o", tmp_path, "--only", "order_profile,area_average")
    assert "order_profile (division by zero)" in last_error(outcome)
    assert {path.name for path in tmp_path.iterdir()} == {"area_average.pdf", "area_average.csv"}


def test_bad_options_are_refused_before_anything_is_written(folder, tmp_path):
    assert "8.5cm" in last_error(run("figures", folder, "-o", tmp_path, "--width", "8"))
    assert "'area_map'" in last_error(run("figures", folder, "-o", tmp_path, "--only", "areamap"))
    assert "holds results" in last_error(run("figures", folder, "-o", folder))
    assert not list(tmp_path.iterdir())


def test_many_panels_are_spread_over_figures_with_their_rows_kept():
    rows = [[1, 2], [3, 4], [5, 6]]
    assert in_pages(rows, 3.35) == rows
    assert in_pages(rows, 7) == [[1, 2, 3, 4, 5, 6]]
    assert in_pages([[1, 2, 3, 4]], 3.35) == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("stem", "is_map", "said"),
    [
        ("order_profile", False, "Wrote the figure order_profile"),
        ("order", True, "Wrote a map of order"),
        ("order_profil", True, "Did you mean 'order_profile'?"),
    ],
)
def test_export_gives_the_figure_of_that_name(folder, tmp_path, stem, is_map, said):
    outcome = run("export", folder, "-o", tmp_path / f"{stem}.svg")
    assert said in outcome.output
    assert ("Upper leaflet" in (tmp_path / f"{stem}.svg").read_text("utf-8")) == is_map

"""The map, the selections and the 3D view, in a browser."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_array_equal
from PIL import Image

import mdakit_membrane as mm
from mdakit_membrane.output.plots.charts import colors_for
from tests.membranes import builders as build
from tests.support.marks import thorough

_INKED = """() => {
    const canvas = document.getElementById("solid");
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const inked = d3.range(data.length / 4).filter((pixel) => data[4 * pixel] < 250);
    return [
        d3.extent(inked, (pixel) => (pixel % canvas.width) / canvas.width),
        d3.extent(inked, (pixel) => pixel / canvas.width / canvas.height),
    ];
}"""


@pytest.fixture(scope="module")
def report(finished, tmp_path_factory):
    chosen = [finished[name] for name in ("area", "phases", "contacts", "curvature")]
    return mm.write_report(chosen, tmp_path_factory.mktemp("page") / "report.html").path


@pytest.fixture
def page(open_page, report):
    return open_page(report)


@pytest.fixture
def page_of(open_page, tmp_path):
    return lambda analysis: open_page(mm.write_report(analysis, tmp_path / "a.html").path)


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).first.click()
    return started.value


def table(page):
    return pd.read_csv(download(page, "Save CSV").path())


def selected(page):
    return table(page)["lipid"].to_numpy()


def add(page, title):
    page.select_option("#add-condition", label=title)
    return page.locator("#conditions li").last


def drag(page, start, end):
    """Between two places on the first map, given as shares of its width and height."""
    page.click("#drag-region")
    page.locator("#upper").evaluate("each => each.scrollIntoView({block: 'center'})")
    box = page.locator("#upper").bounding_box()
    corner, size = np.array([box["x"], box["y"]]), np.array([box["width"], box["height"]])
    page.mouse.move(*(corner + size * start))
    page.mouse.down()
    page.mouse.move(*(corner + size * end), steps=2)
    page.mouse.up()


def fills(page, selector):
    return page.locator(selector).evaluate_all(
        "all => all.map((each) => each.getAttribute('fill'))"
    )


def ramp(page):
    return np.array(
        [re.findall(r"\d+", each) for each in fills(page, "#map-legend rect")[:64]], int
    )


@pytest.mark.parametrize("shape", ["vesicle", *thorough("tube")])
def test_a_region_in_both_leaflets_is_one_patch_of_the_bilayer(page_of, shape):
    if shape == "vesicle":
        u = build.universe(build.vesicle(60, np.full(3, 100.0)), [200, 200, 200, 90, 90, 90])
    else:
        molecules = build.tube(60, 120, np.array([100.0, 100, 0]))
        u = build.universe(molecules, [200, 200, 120, 90, 90, 90])
    area = mm.VoronoiAPL(u).run()
    page = page_of(area)
    drag(page, (0.6, 0.35), (0.8, 0.5))
    page.get_by_label("Leaflets of the region").select_option(label="both leaflets")
    chosen = selected(page)
    sides = area.results.leaflets[0, chosen]
    offsets = u.atoms.positions[area.lipids.head_atoms[chosen]] - 100
    radial = offsets * (1, 1, shape == "vesicle")
    midplane = offsets + radial * (60 / np.linalg.norm(radial, axis=1, keepdims=True) - 1)
    outer, inner = midplane[sides == 1], midplane[sides == -1]
    assert len(inner) > 8
    assert np.linalg.norm(outer.mean(axis=0) - inner.mean(axis=0)) < 4
    shares = [np.sum(sides == side) / np.sum(area.results.leaflets == side) for side in (1, -1)]
    assert shares[0] == pytest.approx(shares[1], rel=0.25)
    shown = page.inner_text("#map") + page.inner_text("#lipids")
    assert "outer" in shown
    assert not re.search("upper|lower", shown, re.IGNORECASE)
    assert set(table(page)["leaflet"]) == {"upper", "lower"}


def test_a_second_region_widens_the_first_under_the_same_conditions(page):
    add(page, "Species")
    drag(page, (0.1, 0.2), (0.9, 0.45))
    first = selected(page)
    drag(page, (0.1, 0.5), (0.9, 0.75))
    both = table(page)
    assert both["species"].nunique() == 1
    page.get_by_label("Remove this part").first.click()
    second = selected(page)
    assert min(len(first), len(second)) > 0
    assert_array_equal(both["lipid"], np.sort([*first, *second]))


def test_the_lipids_stay_in_the_3d_view(page_of):
    u = build.universe(build.bilayer([64, 64, 600, 90, 90, 90]), [64, 64, 600, 90, 90, 90])
    frames = [
        build.wrapped(np.add(u.atoms.positions, (0, 0, z)), u.dimensions) for z in (100, 250, -100)
    ]
    page = page_of(mm.VoronoiAPL(build.with_frames(u, frames)).run())
    page.select_option("#scene", label="Lipids, colored as on the map")
    for step in ("#next", "#next", "#view-reset"):
        page.click(step)
        page.locator("#solid").scroll_into_view_if_needed()
        page.evaluate(
            """async () => { for (let i = 0; i < 4; i++) await new Promise(requestAnimationFrame); }"""
        )
        extent = np.array(page.evaluate(_INKED), float)
        assert ((extent > 0.005) & (extent < 0.995)).all()
        assert np.ptp(extent[1]) > 0.6


def test_the_shell_and_the_boundary_lipids_are_offered(open_page, finished, tmp_path, monkeypatch):
    monkeypatch.setattr("mdakit_membrane.report.map_data._ROOMY", 0)
    area, contacts = finished["area"], finished["contacts"]
    page = open_page(mm.write_report([area, contacts], tmp_path / "a.html").path)
    for title, flags in (
        ("In the protein's shell", contacts.results.shell),
        ("Boundary lipid", area.results.boundary),
    ):
        add(page, title)
        assert_array_equal(selected(page), np.flatnonzero(flags[0]))
        page.click("#clear-selection")


def test_one_of_several_membranes_is_offered(page_of):
    box = [64, 64, 200, 90, 90, 90]
    one = build.bilayer(box)
    other = [(resname, names, np.add(places, (0, 0, 100))) for resname, names, places in one]
    area = mm.VoronoiAPL(build.universe(one + other, box)).run()
    page = page_of(area)
    condition = add(page, "Membrane")
    first = selected(page)
    condition.get_by_label("not").check()
    halves = sorted([first.tolist(), selected(page).tolist()])
    assert halves == [list(range(len(one))), list(range(len(one), 2 * len(one)))]


def test_lipids_without_a_value_are_said_and_left_out(page_of):
    box = [64, 64, 200, 90, 90, 90]
    molecules = build.bilayer(box)
    resname, names, places = molecules[0]
    stray = (resname, names, np.add(places, (0, 0, 70)))
    area = mm.VoronoiAPL(build.universe([*molecules, stray], box))
    with pytest.warns(UserWarning, match="leaflet"):
        area.run()
    page = page_of(area)
    neighbors = area.results.n_neighbors[0, :-1]
    assert f"mean {neighbors.mean():.2f}" in page.inner_text("#statistics")
    assert page.inner_text("#statistics").count("without 1 that have no value") == 2
    assert table(page).iloc[-1][["area", "neighbors"]].isna().all()
    for title in ("Area per lipid (Å²)", "Neighbors"):
        condition = add(page, title)
        condition.get_by_label("from").fill("1000")
        condition.get_by_label("to").fill("")
        condition.get_by_label("not").check()
        assert_array_equal(selected(page), range(len(molecules)))
        assert f"1 with no value for {title}" in page.inner_text("#statistics")
        page.click("#clear-selection")


def test_a_history_has_the_colors_of_the_map(page, finished):
    page.locator("#lipids tbody tr").first.click()
    page.select_option("#color", "phase")
    on_map = np.array(fills(page, "#map-legend rect"))
    phases = finished["phases"].results.phases[:, 0]
    runs = phases[np.append(True, np.diff(phases) != 0)]
    assert fills(page, "#history [aria-label=rect] rect") == on_map[runs].tolist()
    page.select_option("#color", "species")
    lipids = finished["area"].all_lipids
    color = to_hex(colors_for(lipids.distinct_names[0])[lipids.resnames[0]])
    assert fills(page, "#history [aria-label=rect] rect") == [color]
    assert color in fills(page, "#map-legend rect")


def test_ranges_given_backwards_and_keys_after_a_menu(page, finished):
    page.fill("#low", "80")
    page.fill("#high", "40")
    ticks = page.locator("#map-legend .tick").evaluate_all(
        "all => all.map((each) => [each.getBoundingClientRect().x, each.textContent])"
    )
    assert (min(ticks)[1], max(ticks)[1]) == ("80", "40")
    page.fill("#high", "80")
    page.locator("#color").focus()
    assert page.input_value("#low") != page.input_value("#high")
    page.keyboard.press("ArrowRight")
    assert (page.input_value("#color"), page.input_value("#frame")) == ("area", "1")
    condition = add(page, "Area per lipid (Å²)")
    condition.get_by_label("from").fill("70")
    condition.get_by_label("to").fill("50")
    areas = finished["area"].results.areas[1]
    assert_array_equal(selected(page), np.flatnonzero((areas >= 50) & (areas <= 70)))


def test_signed_values_are_white_at_zero(page):
    for key in ("curvature", "gaussian_curvature", "surface_height"):
        page.select_option("#color", key)
        assert float(page.input_value("#low")) == -float(page.input_value("#high"))
        assert ramp(page).sum(axis=1).argmax() in (31, 32)
    page.fill("#low", "-1")
    page.fill("#high", "3")
    assert ramp(page).sum(axis=1).argmax() in (15, 16)


def test_pictures_are_saved_with_their_frame_selection_and_legend(page, finished):
    page.select_option("#color", "phase")
    page.select_option("#scene", label="Lipids, colored as on the map")
    page.locator("#frame").fill("2")
    add(page, "Boundary lipid")
    names = set()
    for view in ("map", "3D view"):
        svg, png = (download(page, f"Save {view} as {kind}") for kind in ("SVG", "PNG"))
        names |= {svg.suggested_filename, png.suggested_filename}
        text = " ".join(ElementTree.parse(svg.path()).getroot().itertext())
        for part in ("frame 10", "Boundary lipid: yes", *finished["phases"].results.labels):
            assert part in text
        assert np.asarray(Image.open(png.path()).convert("L")).std() > 10
    assert len(names) == 4
    assert all("phase-frame-10" in name for name in names)

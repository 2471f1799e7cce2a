import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mdakit_membrane as mm
from mdakit_membrane.system.trajectory.index_file import read_index
from tests.membranes import builders as build
from tests.membranes.systems import CLASSES
from tests.support.marks import thorough
from tests.support.own_analyses import Everything, Height

HOSTILE = ("</script><b>", "=1+1")
PACKING = "#topic-packing-and-thickness"
ALONE = ("morphology", "compressibility")
"""Their pages have no map of the lipids, which those of the other tests have."""


@pytest.fixture(scope="module")
def report(finished, tmp_path_factory):
    return mm.write_report(finished, tmp_path_factory.mktemp("page") / "report.html").path


@pytest.fixture
def page(open_page, report):
    return open_page(report)


def facts(page, selector):
    terms, texts = (page.locator(f"{selector} {tag}").all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(terms, texts, strict=True))


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).first.click()
    return started.value.path()


def selected(page):
    return pd.read_csv(download(page, "Save CSV"))


def add(page, title):
    page.select_option("#add-condition", label=title)
    return page.locator("#conditions li").last


def place(page, x, y):
    page.locator("#upper").scroll_into_view_if_needed()
    box = page.locator("#upper").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def lipid_named(lipids, name):
    return [f"{a} {b}" for a, b in zip(lipids.resnames, lipids.resids, strict=True)].index(name)


def test_the_top_and_bottom_give_the_summary_and_the_methods(page, finished):
    assert "114 DPPC" in facts(page, "#found")["Lipids"]
    row = finished["area"].summary().loc["DPPC", "upper"]
    assert f"{row['mean']:.2f} ± {row['sem']:.2f}" in page.inner_text(PACKING)
    assert "columns" in page.inner_text("#topic-shape .boxes")
    methods = page.inner_text("#methods-text")
    assert all(name in methods for name in ("Lukat", "Fuhrmans", "Walter"))
    assert "None" not in methods
    assert download(page, "Save BibTeX").read_text().count("\n@") >= 7
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy text").click()
    assert page.evaluate("navigator.clipboard.readText()").split() == methods.split()
    unlabelled = """[...document.querySelectorAll("input, select, button")]
        .filter((each) => !each.labels.length && !each.ariaLabel && !each.textContent).length"""
    assert page.evaluate(unlabelled) == 0


def test_the_first_screen_gives_the_system_its_numbers_and_the_verdict(page, finished):
    page.set_viewport_size({"width": 1366, "height": 768})
    for part in ("#portrait", "#found", "#headlines", ".verdict"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < 768
    shown = page.locator(".tile", has_text="Area per lipid").locator("strong").inner_text()
    assert float(shown) == pytest.approx(np.nanmean(finished["area"].results.areas), abs=0.02)
    assert "too short" in page.inner_text(".verdict")
    assert page.locator("#trust :is(.skipped, .routine)").count() == 0
    page.get_by_role("link", name="Proteins").click()
    assert page.locator("#contents").bounding_box()["y"] == 0
    page.wait_for_selector("nav a[aria-current]:text('Proteins')")


def test_tables_are_whole_and_explain_their_marks(page):
    cards = page.locator(".table").evaluate_all(
        """(cards) => cards.map((card) => [
            card.querySelector("tbody").textContent.includes("*"),
            card.textContent.includes("* Not reliable"),
            card.querySelector(".across").scrollHeight - card.querySelector(".across").clientHeight,
        ])"""
    )
    is_marked, has_key, hidden = np.transpose(cards)
    assert is_marked.sum() > 5
    assert_array_equal(is_marked, has_key)
    assert not hidden.any()


def test_a_species_has_one_color(page):
    pairs = page.locator("#topics .plot + div g, #portrait g").evaluate_all(
        """(items) => items.map(({ textContent, firstChild: mark }) =>
            [textContent, mark.getAttribute("stroke") ?? mark.getAttribute("fill")])"""
    )
    for species, color in {"CHOL": "#0072b2", "DIPC": "#e69f00", "DPPC": "#009e73"}.items():
        assert {own for name, own in pairs if re.fullmatch(f"{species}( ...er)?", name)} == {color}


def test_every_figure_saves_as_a_drawing_under_a_name_of_its_own(page):
    figures = page.locator(".picture, .chart:visible")
    assert figures.get_by_text("SVG", exact=True).count() == figures.count()
    names = page.evaluate(
        """async () => {
            const names = [];
            HTMLAnchorElement.prototype.click = function () { names.push(this.download); };
            for (const button of document.querySelectorAll("#topics [aria-label$='as SVG']"))
                await button.onclick();
            delete HTMLAnchorElement.prototype.click;
            return names;
        }"""
    )
    assert len(set(names)) == page.locator("#topics :is(.picture, .chart)").count()
    assert "area-per-lipid-distribution.svg" in names
    saved = ElementTree.parse(download(page, "Save Fit of the diffusion coefficient as SVG"))
    assert {"CHOL", "DPPC"} <= {each.text for each in saved.findall(".//{*}text")}
    assert not saved.findall(".//{*}image")


def test_axis_labels_are_whole_and_true_at_any_size(page):
    ranges = [(-0.0504105, -0.0504101), (-3e-7, 2e-7), (1e9, 1.00002e9), (-9e5, 0), (2.5, 2.5)]
    for low, high in ranges:
        labels = page.evaluate(
            """(range) => {
                const holder = document.body.appendChild(document.createElement("div"));
                holder.style.width = "320px";
                const [x, y] = [range, range].map((each) => Float64Array.from(each));
                new modules["chart.js"].Chart(holder, "a").show({ isSeries: true, lines: [{ x, y }] });
                const frame = holder.querySelector("svg").getBoundingClientRect();
                return [...holder.querySelectorAll("[aria-label$='tick label'] text")].map((text) => {
                    const { left, right } = text.getBoundingClientRect();
                    return [text.textContent, left >= frame.left && right <= frame.right];
                });
            }""",
            [low, high],
        )
        assert len(labels) >= 4
        plain = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")
        for text, is_whole in labels:
            assert is_whole, text
            value = float(text.replace("×10", "e").translate(plain))
            assert abs(value - (low + high) / 2) <= (high - low or 0.2)


def test_a_vesicles_leaflets_are_outer_and_inner(open_page, tmp_path):
    area = mm.VoronoiAPL(_mixture("vesicle")).run()
    page = open_page(mm.write_report(area, tmp_path / "a.html").path)
    text = page.inner_text("#overview") + page.inner_text("#topics")
    assert {"outer", "inner"} <= set(text.split())
    assert not re.search("upper|lower", text)


def test_the_start_is_a_fact_and_trajectories_of_one_name_are_both_listed(open_page, tmp_path):
    u, paths = _mixture("square"), [tmp_path / part / "md.xtc" for part in "ab"]
    for u.trajectory.ts.time, path in enumerate(paths):
        path.parent.mkdir()
        u.atoms.translate([1, 0, 0]).write(path)
    leaflets = mm.Leaflets(u.load_new(list(map(str, paths)))).run()
    start = "the membrane shows no drift, so no frame is left out."
    page = open_page(mm.write_report(leaflets, tmp_path / "a.html", notes=f"-b auto: {start}").path)
    assert facts(page, "#found")["Start"] == start
    assert page.inner_text("main").count(start) == 1
    assert {"a/md.xtc", "b/md.xtc"} <= facts(page, "#versions").keys()
    assert page.locator("#portrait :is(canvas, svg)").first.is_visible()


def test_slider_keys_play_and_charts_move_the_frame(page, finished):
    page.locator("#frame").fill("3")
    page.locator("h1").click()
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#frame-label") == "Frame 20, 2 ns"
    table = selected(page)
    assert_allclose(table["area"], finished["area"].results.areas[4], atol=1e-6)
    assert_allclose(table["thickness"], finished["thickness"].results.thickness[4], atol=1e-6)
    assert_array_equal(table["domain"].fillna(-1), finished["domains"].results.domains[4])
    assert_array_equal(table["phase"] == "disordered", finished["phases"].results.phases[4])
    mean = np.nanmean(finished["area"].results.areas[4])
    assert facts(page, "#statistics")["Area per lipid"].startswith(f"mean {mean:.2f} Å²")
    page.locator(f"{PACKING} .plot").first.click(position={"x": 52, "y": 80})
    assert page.inner_text("#frame-label") == "Frame 0, 0 ps"
    page.click("#play")
    page.wait_for_function("document.getElementById('frame').value > 1")


def test_hover_and_pin_show_the_lipid_under_the_pointer(page, finished):
    area = finished["area"]
    page.mouse.click(*place(page, 0.2, 0.4))
    page.mouse.move(*place(page, 0.2, 0.4001))
    name = page.inner_text("#tooltip h3")
    lipid = lipid_named(area.lipids, name)
    assert facts(page, "#tooltip")["Area per lipid"] == f"{area.results.areas[0, lipid]:.2f} Å²"
    head = area.lipids.atoms.universe.atoms[area.lipids.head_atoms[lipid]].position
    assert abs(head[0] / area.lipids.atoms.dimensions[0] % 1 - 0.2) < 0.08
    assert page.inner_text("#pinned h3") == name
    shown = [
        lipid_named(area.lipids, each) for each in facts(page, "#pinned")["Next to"].split(", ")
    ]
    assert shown == area.neighbors(0)[lipid].tolist()
    assert page.locator("#history .plot svg").is_visible()


def test_conditions_combine_and_export(page, finished):
    area = finished["area"]
    results, names, u = area.results, area.lipids.resnames, area.lipids.atoms.universe
    add(page, "Species").get_by_label("not").check()
    condition = add(page, "Area per lipid (Å²)")
    condition.get_by_label("from").fill("60")
    condition.get_by_label("to").fill("")
    add(page, "Boundary lipid").get_by_label("Join with").select_option("or")
    expected = (names != names[0]) & (results.areas >= 60) | results.boundary
    assert_array_equal(selected(page)["lipid"], np.flatnonzero(expected[0]))
    atoms = u.residues[np.isin(u.residues.resids, area.lipids.resids[expected[0]])].atoms
    page.click("#copy-selection")
    assert u.select_atoms(page.input_value("#selection-text")) == atoms
    groups = read_index(download(page, "Save index"), len(u.atoms))
    assert_array_equal(groups["selection_frame_0"], atoms.ix)
    page.locator("#selection-series .plot").last.hover(position={"x": 52, "y": 60})
    summed = float(facts(page, "#tooltip")["Summed area"])
    assert summed == pytest.approx(np.nansum(results.areas[0, expected[0]]), rel=1e-5)


def test_the_table_sorts(page, finished):
    for _ in range(2):
        page.locator("#lipids th button", has_text="Area").click()
    largest = np.nanmax(finished["area"].results.areas[0])
    assert page.locator("#lipids tbody td").nth(2).inner_text() == f"{largest:.2f}"


def test_a_dragged_region_selects_the_lipids_in_it(page, finished):
    page.click("#drag-region")
    page.mouse.move(*place(page, 0.2, 0.2))
    page.mouse.down()
    page.mouse.move(*place(page, 0.5, 0.6), steps=3)
    page.mouse.up()
    ends = re.search(r"(\S+) to (\S+) × (\S+) to (\S+)", page.inner_text("#conditions")).groups()
    x, y = np.array(ends, float).reshape(2, 2)
    sure, possible = (
        finished["area"].filter(leaflet="upper", region={"x": x + slack, "y": y + slack}).mask[0]
        for slack in (np.array([0.02, -0.02]), np.array([-0.02, 0.02]))
    )
    chosen = np.isin(np.arange(len(sure)), selected(page)["lipid"])
    assert sure.sum() > 10
    assert (sure <= chosen).all()
    assert (chosen <= possible).all()


def test_every_view_draws_and_saves(page):
    pictures = set()
    for color in ("area", "thickness", "species", "neighbors", "phase", "domain"):
        page.select_option("#color", color)
        pictures.add(page.evaluate("document.getElementById('upper').toDataURL()"))
    page.click("#zoom-in")
    assert len(ElementTree.parse(download(page, "Save map as SVG")).findall(".//{*}path")) > 6
    for scene in range(page.locator("#scene option").count()):
        page.select_option("#scene", str(scene))
        pictures.add(download(page, "Save 3D view as SVG").read_text().partition("href")[2])
    assert len(pictures) == 6 + 9
    for name in ("map", "Thickness over time", "The membrane", "Survival of contacts"):
        assert np.asarray(Image.open(download(page, f"Save {name} as PNG")).convert("L")).std() > 10


def _mixture(shape):
    rng, box = np.random.default_rng(1), [170, 170, 170, 90, 90, 90]
    if shape in build.CELLS:
        box = build.CELLS[shape]
        molecules = build.bilayer(box, jitter=2.5 * (shape != "square"))
    elif shape == "tube":
        box, molecules = [170, 170, 64, 90, 90, 90], build.tube(45, 64, np.zeros(3))
    else:
        molecules = build.vesicle(45, np.zeros(3)) if shape == "vesicle" else build.wave(box, 25)
    return build.universe([(str(rng.choice(HOSTILE)), *rest) for _, *rest in molecules], box)


@pytest.mark.parametrize("shape", ["square", "skewed", "vesicle", *thorough("tube", "buckle")])
def test_neighbors_are_those_of_the_analysis_and_names_stay_text(open_page, tmp_path, shape):
    area = mm.VoronoiAPL(
        _mixture(shape), key_atoms="chain" if shape == "skewed" else "simple"
    ).run()
    page = open_page(mm.write_report(area, tmp_path / "a.html", title="<i>", notes=HOSTILE).path)
    condition = add(page, "Neighbors")
    condition.get_by_label("Kind of neighbor").select_option(label=HOSTILE[0])
    condition.get_by_label("from").fill("3")
    counts = np.array(
        [np.sum(area.lipids.resnames[each] == HOSTILE[0]) for each in area.neighbors(0)]
    )
    table = selected(page)
    assert_array_equal(table["lipid"], np.flatnonzero(counts >= 3))
    assert set(table["species"]) == {"</script><b>", "'=1+1"}
    assert page.locator("b, i").count() == 0
    page.select_option("#color", "species")
    assert HOSTILE[0] in "".join(
        ElementTree.parse(download(page, "Save map as SVG")).getroot().itertext()
    )


@pytest.mark.parametrize("digits", [2, 3])
def test_points_of_an_xtc_file_give_the_analysiss_neighbors(open_page, tmp_path, digits):
    u = _mixture("hexagonal")
    u.atoms.write(tmp_path / "a.xtc", precision=digits)
    area = mm.VoronoiAPL(u.load_new(tmp_path / "a.xtc")).run()
    report = mm.write_report(area, tmp_path / "a.html")
    assert report.html.count(f'"precision":{10**digits}.0') == 2
    pairs = open_page(report.path).evaluate(
        """async (blocks) => {
            document.body.insertAdjacentHTML("beforeend", blocks);
            const { map } = await modules["data.js"].loadContent();
            return map.frames[0].sheets.flatMap((each) => modules["tessellation.js"].contactsOf(map, each));
        }""",
        "".join(re.findall('<script type="application/json".*?</script>', report.html)),
    )
    true = [(a, b) for a, others in enumerate(area.neighbors(0)) for b in others if a < b]
    assert sorted(zip(pairs[::2], pairs[1::2], strict=True)) == true


def test_long_runs_map_every_nth_frame_and_keep_whole_series(
    open_page, raft, tmp_path, monkeypatch
):
    monkeypatch.setattr("mdakit_membrane.geometry.membrane_setup._MOST_MAPS", 6)
    monkeypatch.setattr("mdakit_membrane.report.map_data._ROOMY", 0)
    area = mm.VoronoiAPL(raft, "resname DPPC").run()
    thickness = mm.InterpolatedThickness(raft, "resname DPPC").run(start=30)
    page = open_page(mm.write_report([area, thickness], tmp_path / "a.html").path)
    assert "7 of the 41 analyzed frames: one in every 7" in page.inner_text("#stride")
    assert (
        page.locator(f"{PACKING} [aria-label=line] path").first.get_attribute("d").count("L") == 40
    )
    assert selected(page)["thickness"].isna().all()
    page.locator("#frame").fill("5")
    assert_allclose(selected(page)["area"], area.results.areas[35], atol=0.00501)
    assert_allclose(selected(page)["thickness"], thickness.results.thickness[5], atol=0.00501)


def assert_fits_a_narrow_window(page):
    page.set_viewport_size({"width": 380, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= 380")


def test_the_page_of_all_analyses_fits_a_narrow_window(page):
    assert_fits_a_narrow_window(page)


@pytest.mark.parametrize("name", [*ALONE, *thorough(*sorted(CLASSES.keys() - ALONE))])
def test_each_analysis_makes_a_page_alone(open_page, finished, tmp_path, name):
    page = open_page(mm.write_report([finished[name]], tmp_path / "a.html").path)
    assert page.locator(".plot svg, .picture img, .table td").count() > 0
    assert_fits_a_narrow_window(page)


def test_the_page_shows_in_a_notebook(open_page, finished, tmp_path):
    (tmp_path / "cell.html").write_text(mm.write_report(finished["area"])._repr_html_(), "utf-8")
    assert open_page(tmp_path / "cell.html").frames[-1].locator("#upper").is_visible()


def test_a_comparison_overlays_the_runs(open_page, finished, raft, tmp_path):
    late = mm.VoronoiAPL(raft, key_atoms="chain").run(start=30)
    table = mm.compare_runs({"all": finished, "late": [late]}, tmp_path / "c.html")
    page = open_page(tmp_path / "c.html")
    row = table.loc["Area per lipid (Å²)", "DPPC upper", "late"]
    assert f"{row.difference:.2f} ± {row.difference_sem:.2f}" in page.inner_text("#topics")
    assert "differ in key_atoms" in page.inner_text("#trust")
    for title in ("Area per lipid over time", "Area per lipid, distribution"):
        card = page.locator(".card", has=page.get_by_text(title, exact=True))
        assert card.locator("[aria-label=line] path").count() == 4


def test_a_users_classes_are_on_the_page(open_page, raft, tmp_path):
    analyses = mm.run_together(Height(raft), Everything(raft), step=10)
    page = open_page(mm.write_report(analyses, tmp_path / "a.html").path)
    assert "Height of the head (Å)" in page.inner_text("#topic-other-analyses")
    assert "Height of the head" in page.inner_text("#map")
    assert "Share of the heads" in page.inner_text("#topic-other-analyses")
    assert page.locator(".picture img").evaluate("image => image.naturalWidth") > 100


def test_what_cannot_be_reported(finished, raft):
    other = mm.Leaflets(_mixture("square")).run()
    for analyses, message in (
        ([], "no analyses"),
        ([mm.VoronoiAPL(raft)], "call run"),
        ([io.StringIO()], "no analysis of this package"),
        ([finished["area"], other], "different systems"),
    ):
        with pytest.raises(mm.MembraneError, match=message):
            mm.write_report(analyses)

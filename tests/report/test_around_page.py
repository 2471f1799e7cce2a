import pytest

import mdakit_membrane as mm
from tests.membranes.wandering import BUNDLE, HELIX, wandering
from tests.support.marks import thorough


@pytest.mark.parametrize("helices", [BUNDLE, *thorough((HELIX,))])
def test_saved_results_show_the_surroundings(open_page, tmp_path, helices):
    mm.VoronoiAPL(wandering(helices=helices, n_frames=6)).run().save(tmp_path / "area.h5")
    saved = mm.load_results(tmp_path / "area.h5")
    page = open_page(mm.write_report(saved, tmp_path / "report.html").path)
    for title in ("Area per lipid around", "Enrichment around"):
        picture = page.get_by_alt_text(title)
        assert picture.is_visible() and picture.evaluate("image => image.naturalWidth") > 1000

"""The manual's links lead somewhere, and every analysis page opens in the same way."""

import re

import pytest

from tests.manual import pages as manual


@pytest.mark.parametrize("page", manual.PAGES)
def test_links_and_images_exist(page):
    source = manual.PAGES[page]
    for link in manual.links_of(page):
        file, _, anchor = link.partition("#")
        target = source.parent / file if file else source
        assert target.exists(), link
        assert not anchor or anchor in manual.anchors_of(target), link


def test_every_picture_is_shown():
    shown = {link.split("/")[-1] for page in manual.PAGES for link in manual.links_of(page)}
    assert {path.name for path in (manual.DOCS / "images").iterdir()} <= shown


@pytest.mark.parametrize("page", manual.ANALYSIS_PAGES)
def test_an_analysis_page_opens_with_a_picture_and_five_lines(page):
    """``test_python_examples.py`` runs a block that imports MDAnalysis with no names given."""
    opening = manual.text_of(page).split("\n## ")[0]
    block = manual.blocks_of(page)[0]
    assert 0 < opening.index(f"](images/{page.removesuffix('.md')}.png)") < opening.index(block)
    assert "import MDAnalysis" in block
    assert 4 <= len(re.findall(r"^\S", block, re.M)) <= 7
    assert "mdakit-membrane analyze" in opening

"""The manual's links lead somewhere."""

import pytest

from tests import manual


@pytest.mark.parametrize("page", manual.PAGES)
def test_links_and_images_exist(page):
    source = manual.PAGES[page]
    for link in manual.links_of(page):
        file, _, anchor = link.partition("#")
        target = source.parent / file if file else source
        assert target.exists(), link
        assert not anchor or anchor in manual.anchors_of(target), link

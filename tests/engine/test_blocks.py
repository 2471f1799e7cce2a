"""The files that hold the finished blocks of a run."""

import numpy as np

from mdakit_membrane.storage import archive

BLOCK = {
    "frames": np.arange(3),
    "members": [{"areas": np.array([[np.nan, 1.5]]), "shapes": np.ones(2, "i2,f8")}, {}],
    "refusals": ["", "Ein Vesikel, 50 Å"],
    "none": np.zeros((0, 4), np.int8),
    "guests": [],
    "total": 2.5,
}


def test_a_block_comes_back_as_it_was():
    found = archive.from_bytes(archive.to_bytes(BLOCK))
    np.testing.assert_equal(found, BLOCK)
    assert list(found) == list(BLOCK)
    assert found["none"].dtype == np.int8


def test_no_damage_to_a_block_changes_a_number():
    content, n_refused = archive.to_bytes(BLOCK), 0
    for place in range(len(content)):
        flipped = bytearray(content)
        flipped[place] ^= 1 << place % 8
        for damaged in (bytes(flipped), content[:place]):
            try:
                np.testing.assert_equal(archive.from_bytes(damaged), BLOCK)
            except (ValueError, LookupError):
                n_refused += 1
    assert n_refused > 1.5 * len(content)

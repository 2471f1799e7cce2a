"""The files that hold the finished blocks of a run."""

import numpy as np

from mdakit_membrane.engine.backends import Serial
from mdakit_membrane.engine.blocks import BlockFolder
from mdakit_membrane.engine.job import Part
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


class Counting:
    """A job whose results are its frames' numbers."""

    trajectory, needs_topology = None, False

    def compute(self, numbers, tick):
        return Part(numbers.astype(float), [{"numbers": numbers}], [[]], [""])


class Elsewhere(Serial):
    """Workers that do not see the run's folder, which is moved away while they compute."""

    def __init__(self, folder):
        self.folder, self.n_sent = folder, 0

    def compute(self, job, parts, tick):
        for index, numbers in enumerate(parts):
            hidden = self.folder.rename(self.folder.with_name("hidden"))
            self.folder.mkdir()  # one of the same name, on the worker's own disk
            outcome = job.compute(numbers, tick)
            self.folder.rmdir()  # which fails if the worker wrote there
            hidden.rename(self.folder)
            self.n_sent += outcome is not None
            yield index, outcome


def test_workers_that_share_no_file_system_send_their_blocks(tmp_path):
    (path := tmp_path / "blocks").mkdir()
    blocks, workers = np.split(np.arange(0, 18, 2), 3), Elsewhere(path)
    BlockFolder(path).compute_missing(Counting(), blocks[:1], Serial(), lambda _: None)
    BlockFolder(path).compute_missing(Counting(), blocks, workers, lambda _: None)
    assert workers.n_sent == 2
    found = [part.results[0]["numbers"] for _, part in BlockFolder(path).parts(3)]
    np.testing.assert_equal(found, blocks)
    assert len(list(path.iterdir())) == 3

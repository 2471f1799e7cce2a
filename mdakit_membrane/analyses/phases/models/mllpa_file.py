"""MLLPA's model files. They hold training data and settings, from which it is trained again."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.memory import check_fits

from .limits import MOST_SAMPLES, check_limit, check_molecule
from .training import Samples
from .voting import MOST_PHASES, Splits

_LARGEST = 2**29
"""Unpacked bytes: some 100,000 samples of an all-atom lipid. The paper trains on about 1,000."""
_LARGEST_XML = 2**20
_MOST_SPLITS = 1000
_WAY_OUT = "train on fewer frames, or use a larger machine"
_MEMBERS = ("model_coordinates.csv", "model_distances.csv", "model_phases.csv", "model_data.xml")


class Outline(NamedTuple):
    """All that such a file says of its molecule."""

    name: str
    n_atoms: int
    n_pairs: int


class Contents(NamedTuple):
    outline: Outline
    labels: list[str]
    rank: int
    splits: Splits
    samples: Samples


def read_lpm(path: Path) -> Contents:
    try:
        return _parse(path, *_unpack(path))
    except MembraneError:
        raise
    except (
        ValueError, LookupError, EOFError, OSError, RuntimeError, OverflowError,
        zipfile.BadZipFile, zlib.error, ElementTree.ParseError,
    ) as error:  # fmt: skip
        cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise MembraneError(
            f"{path} is not a whole MLLPA model ({cause[:200]}): copy it again, or train a new one."
        ) from None


def _unpack(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        by_name = {
            PurePosixPath(member.filename.replace("\\", "/")).name: member
            for member in archive.infolist()
        }
        members = [by_name[name] for name in _MEMBERS]
        if any(
            each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members
        ):
            raise ValueError("it is packed by a method that MLLPA does not use")
        size = sum(member.file_size for member in members)
        if size > _LARGEST or members[-1].file_size > _LARGEST_XML:
            raise MembraneError(
                f"{path} unpacks to {size / 2**20:.0f} MB, and the limit is {_LARGEST >> 20} MB with "
                f"{_LARGEST_XML >> 20} MB of settings: train on fewer frames."
            )
        check_fits(6 * size, _WAY_OUT, f"The tables of {path}")  # as bytes, as text and in a buffer
        return [archive.open(each).read(each.file_size + 1).decode("utf-8-sig") for each in members]


def _check_size(path: Path, outline: Outline, tables: tuple[str, str], phases: str) -> None:
    """Refuse tables that are too large, before they are parsed.

    Training holds several copies of them and of their covariance.
    """
    check_molecule(path, outline.n_atoms, outline.n_pairs)
    check_limit(path, phases.count("\n"), "samples", MOST_SAMPLES, "train on fewer frames")
    n_values = sum(text.count(",") + text.count("\n") for text in tables)
    n_features = 2 * outline.n_atoms + outline.n_pairs
    check_fits(6 * 8 * (n_values + n_features**2), _WAY_OUT, f"The tables of {path}")


def _parse(path: Path, coordinates: str, distances: str, phases: str, xml: str) -> Contents:
    if "<!DOCTYPE" in xml or "<!ENTITY" in xml:
        raise ValueError("its settings declare XML entities")
    elements = {element.tag: element.attrib for element in ElementTree.fromstring(xml)}
    general, training = elements["general"], elements["training"]
    sizes = (int(training[f"n_{what}_per_molecule"]) for what in ("atoms", "distances"))
    outline = Outline(general["type"], *sizes)
    _check_size(path, outline, (coordinates, distances), phases)
    names = [line.strip() for line in phases.splitlines() if line.strip()]
    labels = list(dict.fromkeys(names))
    if not 2 <= len(labels) <= MOST_PHASES or not coordinates.strip() or not distances.strip():
        raise ValueError(f"it needs samples of 2 to {MOST_PHASES} phases")
    spaces = [
        np.loadtxt(io.StringIO(text), delimiter=",", ndmin=2, comments=None)
        for text in (coordinates, distances)
    ]
    shapes = [(len(names), 2 * outline.n_atoms), (len(names), outline.n_pairs)]
    if [space.shape for space in spaces] != shapes:
        raise ValueError("the sizes of its tables disagree")
    features = np.hstack(spaces)
    if not (np.abs(features) < 1e6).all():
        raise ValueError("its tables hold values that are no lengths")
    splits = Splits(
        float(training["validation_size"]), int(training["seed"]), int(training["n_splits"])
    )
    rank = int(training["rank"])
    can_split = 0 < splits.validation_size < 0.5 and 0 < splits.n_splits <= _MOST_SPLITS
    if not (can_split and 0 <= splits.seed < 2**31 and rank >= 1):
        raise ValueError("its settings are out of range")
    phase_of = {name: index for index, name in enumerate(labels)}
    samples = Samples(features, np.array([phase_of[name] for name in names]))
    return Contents(outline, labels, rank, splits, samples)

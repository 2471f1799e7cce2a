"""``check_analysis``: does a class give the same results however it is run?"""

import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from MDAnalysis import Universe

from mdakit_membrane.data.examples import example_files
from mdakit_membrane.engine.backends import Serial
from mdakit_membrane.engine.blocks import BlockFolder
from mdakit_membrane.errors import MembraneError, MembraneWarning
from mdakit_membrane.output.presentation import Presentation

from .base import MembraneAnalysis
from .collection import read_results
from .run.run import Run
from .run.together import run_together

_MOST_FRAMES = 12
_TOLERANCE = 1e-6
"""Sums over parts differ in their last digits."""


def check_analysis(cls: type, universe: Universe | None = None, **options: Any) -> None:
    """Put an analysis through parts, workers, resuming, a shared pass, saving, a selection and ``between``.

    Each must give the results of a plain run. Otherwise an ``AssertionError`` says which did not.

    Parameters
    ----------
    cls
        A subclass of `MembraneAnalysis` or `LipidAnalysis`.
    universe
        By default the raft of `example_files`. Its first 12 frames are used.
    **options
        Keywords for the class.

    Examples
    --------
    >>> check_analysis(InterpolatedThickness, method="nearest")
    """
    if not (isinstance(cls, type) and issubclass(cls, MembraneAnalysis)):
        raise MembraneError(f"{cls!r} is no class on MembraneAnalysis or LipidAnalysis: pass one.")
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", MembraneWarning)
        system = "" if universe else " on the raft example (give a Universe to use your own)"
        universe = universe or Universe(*example_files("raft", folder), to_guess=())
        make = partial(cls, universe, **options)
        before = universe.atoms.positions
        frames = np.arange(len(universe.trajectory))[:_MOST_FRAMES]
        with _failing_as(cls, f"a plain run{system}"):
            plain = make().run(frames=frames)
            _check_declaration(plain)
            assert np.array_equal(universe.atoms.positions, before), "it moves the atoms"
        ways: dict[str, Callable[[], Any]] = {
            "a second run of one object": lambda: make().run(frames=frames[1:]).run(frames=frames),
            "a shared pass": lambda: run_together(make(), make(), frames=frames)[1],
            "parts, stopped and resumed": lambda: _resumed(make, frames, Path(folder)),
            "workers": lambda: make().run(frames=frames, backend="multiprocessing", n_workers=2),
            "saving and loading": lambda: _reloaded(plain, Path(folder)),
        }
        for name, way in ways.items():
            with _failing_as(cls, name):
                _assert_same(way().results, plain.results, "results")
        with _failing_as(cls, "between()"):
            _check_between(plain, make)
        if plain.lipid_rows is not None and "select" not in options:
            with _failing_as(cls, "a selection"):
                _check_selection(plain, partial(cls, **options))


@contextmanager
def _failing_as(cls: type, way: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise AssertionError(f"{cls.__name__} fails in {way}: {error}") from error


def _check_declaration(analysis: MembraneAnalysis) -> None:
    for name, fault in analysis.findings().misfits():
        raise AssertionError(f"the output {name} {fault}")
    for name in analysis.results:
        assert name in analysis.outputs, f"results.{name} is not declared in outputs"


def _resumed(make: Callable[[], Any], frames: np.ndarray, folder: Path) -> Any:
    """One object computes the first of three uneven blocks, and another goes on from there."""
    stored, blocks = BlockFolder(folder), [each for each in np.split(frames, [1, 5]) if len(each)]
    for wanted in (blocks[:1], blocks):
        run = Run([analysis := make()])
        with run.planned(frames=frames):
            stored.compute_missing(job := run.split(), wanted, Serial(), lambda _: None)
            if wanted is blocks:
                run.merge(job, stored.parts(len(blocks)), blocks)
                run.conclude()
    return analysis


def _reloaded(analysis: MembraneAnalysis, folder: Path) -> Any:
    """Its tables and figures must need nothing that is not saved."""
    analysis.save(path := folder / "saved.h5")
    (loaded,) = read_results(path, False).values()
    assert loaded.summary().equals(analysis.summary()), "its summary differs"
    loaded.present(page := Presentation("saved"))
    for name, write in page.files.items():
        write(folder / name)
    for panels in page.figures.get("saved", ()):
        panels[0](ax=Figure().add_subplot())
    return loaded


def _check_between(plain: Any, make: Callable[[], Any]) -> None:
    """What it gives is what a run over those frames does. It may refuse."""
    first = len(plain.frames) // 3
    try:
        view = plain.between(plain.times[first])
    except MembraneError:
        return
    rerun = make().run(frames=view.frames)
    try:
        _assert_same(view.results, {name: rerun.results[name] for name in view.results}, "results")
    except AssertionError as error:
        raise AssertionError(
            f"{error} from that of a run over the later frames. If a frame's values depend on "
            "which frames are run, raise self.analyzed().needs_rerun(reason) in _before_between."
        ) from None


def _check_selection(plain: Any, make: Callable[..., Any]) -> None:
    """A selection limits which lipids are reported, and changes none of their values."""
    rows = np.arange(len(plain.lipids))[1::2]
    some = make(plain.lipids.subset(rows).atoms).run(frames=plain.frames)
    for name, output in plain.outputs.items():
        if "lipid" in output.axes and name in plain.results:
            expected = np.take(plain.results[name], rows, output.axes.index("lipid"))
            try:
                _assert_same(some.results[name], expected, f"results.{name}")
            except AssertionError as error:
                raise AssertionError(
                    f"{error} when only every second lipid is selected. self.membrane holds the "
                    "selected lipids alone: take means over a leaflet from self.membrane.of_all_lipids."
                ) from None


def _assert_same(found: Any, expected: Any, name: str) -> None:
    if isinstance(expected, Mapping):
        assert set(found) == set(expected), f"{name} holds other entries"
        for key in expected:
            _assert_same(found[key], expected[key], f"{name}.{key}")
        return
    found, expected = np.asarray(found), np.asarray(expected)
    assert found.shape == expected.shape, f"{name} is {found.shape} and not {expected.shape}"
    if expected.dtype.names:
        for field in expected.dtype.names:
            _assert_same(found[field], expected[field], name)
    elif expected.dtype.kind in "fc":
        least = 1e-3 * _TOLERANCE * np.abs(expected[np.isfinite(expected)]).max(initial=0)
        assert np.allclose(found, expected, _TOLERANCE, least, equal_nan=True), f"{name} differs"
    else:
        assert np.array_equal(found, expected), f"{name} differs"

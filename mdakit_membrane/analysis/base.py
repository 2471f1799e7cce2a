"""What all analyses share once they have run: their rows, and saving."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from mdakit_membrane.analysis.running import Runnable
from mdakit_membrane.errors import MembraneError, name_frames
from mdakit_membrane.geometry import input_checks
from mdakit_membrane.output import writers
from mdakit_membrane.output.tables import Quantity
from mdakit_membrane.storage.stored_array import SomeRows
from mdakit_membrane.system.identity import input_identity
from mdakit_membrane.system.lipids import Lipids

if TYPE_CHECKING:
    import pandas as pd

_NEED_THE_TRAJECTORY = ("_universe", "_trajectory", "_membranes", "_imager", "_search", "_labeller")


class MembraneAnalysis(Runnable):
    """Tables and plots use ``results``, ``_internal`` and the labels alone, which are what is saved."""

    lipids: Any
    _quantity: Quantity
    _units: ClassVar[Mapping[str, str]] = {}
    """Of the results that have one."""
    _parameters: dict[str, Any]
    _saved_inputs: dict[str, Any] | None = None
    """Set on an analysis that was loaded from a file."""
    _saved_versions: dict[str, str] | None = None

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in _NEED_THE_TRAJECTORY and self._saved_inputs is not None:
                raise MembraneError(
                    f"This {type(self).__name__} was loaded from a file, and this call needs the "
                    "trajectory: run the analysis on the Universe."
                )
            return object.__getattribute__(self, name)

    def _check_input(self, frames: np.ndarray) -> None:
        if selection := vars(self).get("_selection"):  # the constructor has given these warnings
            self._warnings += [f"Input: {note}" for note in selection.everything.notes]
        self._note(input_checks.faults(self._trajectory, frames, self._all_lipids))

    @property
    def _all_lipids(self) -> Lipids | None:
        """Those of the system, or None if only atoms are analyzed."""
        selection = vars(self).get("_selection")
        return self.lipids if selection is None else selection.everything

    def _conclude(self) -> None:
        super()._conclude()
        is_same = (np.diff(self.times) == 0) & (np.diff(self.frames) > 0)
        if 0 < is_same.sum() < len(is_same) / 2 and not any(
            "again" in each for each in self._warnings
        ):
            self._note(
                [
                    f"The time does not advance at {name_frames(self.frames[1:][is_same])}, as where "
                    "files were joined with a repeated frame, and every frame was counted."
                ]
            )

    def _inputs(self) -> dict[str, Any]:
        return self._saved_inputs or input_identity(self._universe, self._trajectory)

    def _window(self, rows: slice | np.ndarray) -> Self:
        """A view of some frames. Its arrays come into memory as they are used."""
        view: Any = copy.copy(self)
        view.frames, view.times = self.frames[rows], self.times[rows]
        view.results, view._internal = SomeRows(self.results, rows), SomeRows(self._internal, rows)
        return view

    def _row(self, frame: int) -> int:
        self._require_run()
        if not -len(self.frames) <= frame < len(self.frames):
            raise MembraneError(
                f"There is no frame {frame} among the {len(self.frames)} analyzed: "
                "count them from 0, as the rows of the results do."
            )
        return frame % len(self.frames)

    def to_dataframe(self) -> pd.DataFrame:
        raise NotImplementedError

    def save(self, path: writers.PathLike) -> None:
        """Write the results in the format that the suffix names. The file appears whole or not at all.

        ``.csv`` holds ``to_dataframe()``, ``.npz`` the arrays of ``results`` with their labels,
        ``.xvg`` the time series in nm, and ``.h5`` all that `load_results` needs.
        """
        self._require_run()
        writers.write_by_suffix(path, self._writers())

    def _writers(self) -> dict[str, Callable[[Path], None]]:
        from mdakit_membrane.analysis.saving import write_results

        labels = {"analysis": type(self).__name__, "frames": self.frames, "times": self.times}
        return {
            ".csv": lambda path: writers.write_csv(path, self._csv_pieces()),
            ".npz": lambda path: writers.write_npz(path, labels | self._arrays()),
            ".xvg": lambda path: writers.write_xvg(
                path, self.times, self._series(), self._quantity
            ),
            ".h5": lambda path: write_results(self, path),
        }

    def _csv_pieces(self) -> Iterator[pd.DataFrame]:
        yield self.to_dataframe()

    def _arrays(self) -> dict[str, Any]:
        return dict(self.results)

    def _series(self) -> dict[str, np.ndarray]:
        raise NotImplementedError

"""The one way to join the parts of a run: those of workers, of a cluster and of checkpoints."""

from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np

from mdakit_membrane.declarations import Output
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.stored_array import StoredArray, is_bulky


class Merger:
    """Joins one analysis's results as its outputs say. The parts may arrive in any order.

    Rows of frames move into their whole at once: keeping them until the end would take twice the
    memory, and copying them then would leave all workers idle. The rest is joined in the order of
    the parts, so that sums do not depend on which worker was first.

    With a ``scratch`` group, large arrays go there and stay on disk. Those whose names start with
    ``_`` go ``aside``, if that is given: many are not kept, and an HDF5 file never shrinks.
    """

    def __init__(
        self,
        outputs: Mapping[str, Output],
        sizes: Sequence[int],
        scratch: h5py.Group | None = None,
        aside: h5py.Group | None = None,
    ) -> None:
        self._outputs = outputs
        self._scratch, self._aside = scratch, scratch if aside is None else aside
        self._bounds = np.concatenate([[0], np.cumsum(sizes)])
        self._wholes: dict[str, Any] = {}
        self._pieces: dict[str, list[Any]] = {}
        self._early: dict[int, dict[str, Any]] = {}
        self._next = 0

    def add(self, index: int, results: Mapping[str, Any]) -> None:
        self._early[index] = {}
        for name in results.keys() & self._outputs.keys():
            if self._outputs[name].has_frames:
                self._place(name, np.asarray(results[name]), index)
            else:
                self._early[index][name] = results[name]
        while self._next in self._early:
            for name, value in self._early.pop(self._next).items():
                self._join(name, value)
            self._next += 1

    def _place(self, name: str, rows: np.ndarray, index: int) -> None:
        if self._goes_to_disk(rows):
            self._pad(name, rows, self._bounds[index])
            tree.append(self._group(name), name, rows)
            return
        if name not in self._wholes:
            shape = (self._bounds[-1], *rows.shape[1:])
            self._wholes[name] = self._outputs[name].blank(shape, rows.dtype)
        if not np.can_cast(rows.dtype, self._wholes[name].dtype):  # as with longer names
            self._wholes[name] = self._wholes[name].astype(np.result_type(rows, self._wholes[name]))
        self._wholes[name][self._bounds[index] : self._bounds[index + 1]] = rows

    def _pad(self, name: str, like: Any, length: int) -> None:
        """On disk the parts come in order, but some may have recorded nothing."""
        if n_missing := length - len(self._group(name).get(name, ())):
            blank = self._outputs[name].blank((n_missing, *like.shape[1:]), like.dtype)
            tree.append(self._group(name), name, blank)

    def _join(self, name: str, value: Any) -> None:
        pieces, merge = self._pieces.setdefault(name, []), self._outputs[name].merge
        if merge == "sum" and pieces:
            pieces[0] = _added(pieces[0], value)
        elif merge == "append" and self._goes_to_disk(value) and len(value):
            tree.append(self._group(name), name, value)
        else:
            pieces.append(value)

    def _group(self, name: str) -> Any:
        return self._aside if name.startswith("_") else self._scratch

    def _goes_to_disk(self, rows: np.ndarray) -> bool:
        return self._scratch is not None and is_bulky(rows.dtype, rows.shape)

    def results(self) -> dict[str, Any]:
        """In the order of the outputs, without those that no part has."""
        found: dict[str, Any] = {}
        for name, output in self._outputs.items():
            if self._scratch is not None and name in self._group(name):
                if output.has_frames:
                    self._pad(name, self._group(name)[name], self._bounds[-1])
                found[name] = StoredArray(self._group(name)[name])
            elif name in self._wholes:
                found[name] = self._wholes[name]
            elif pieces := self._pieces.get(name):
                join = output.merge if callable(output.merge) else joined_rows
                found[name] = pieces[0] if output.merge == "sum" else join(pieces)
        return found


def joined_rows(pieces: Sequence[Any]) -> np.ndarray:
    """A piece with no rows need not know their shape or type."""
    return np.concatenate([piece for piece in pieces if len(piece)] or pieces[:1])


def _added(first: Any, second: Any) -> Any:
    """Arrays, or lists of arrays of different shapes."""
    if isinstance(first, list):
        return [_added(*pair) for pair in zip(first, second, strict=True)]
    return first + second

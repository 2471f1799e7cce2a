"""The one way to join the parts of a run: those of workers, of a cluster and of checkpoints."""

from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np

from mdakit_membrane.declarations import Output, may_be_single
from mdakit_membrane.storage.chunks import Chunks
from mdakit_membrane.storage.growing import GrowingArray
from mdakit_membrane.storage.stored_array import StoredArray, is_bulky, mark_as_double


class Merger:
    """Joins one analysis's results as its outputs say. The parts may arrive in any order.

    Rows of frames move into their whole at once: keeping them until the end would take twice the
    memory, and copying them then would leave all workers idle. The rest is joined in the order of
    the parts, so that sums do not depend on which worker was first.

    With a ``scratch`` group, the parts must come in order, and large arrays go there and stay on disk.
    An HDF5 file never shrinks, so what may not be kept goes ``aside``, if that is given: arrays whose
    names start with ``_``, and whole numbers, which several analyses often have alike.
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
        self._on_disk: dict[str, GrowingArray] = {}
        self._pieces: dict[str, list[Any]] = {}
        self._early: dict[int, dict[str, Any]] = {}
        self._next = 0

    def add(self, index: int, results: Mapping[str, Any]) -> None:
        self._early[index] = {}
        for name in results.keys() & self._outputs.keys():
            if self._outputs[name].has_frames:
                rows = results[name]
                self._place(name, rows if isinstance(rows, Chunks) else np.asarray(rows), index)
            else:
                self._early[index][name] = results[name]
        while self._next in self._early:
            for name, value in self._early.pop(self._next).items():
                self._join(name, value)
            self._next += 1

    def _place(self, name: str, rows: Any, index: int) -> None:
        if self._goes_to_disk(rows):
            self._pad(name, rows.shape[1:], rows.dtype, self._bounds[index])
            self._growing(name, rows.dtype).add(rows)
            return
        if name not in self._wholes:
            shape = (self._bounds[-1], *rows.shape[1:])
            self._wholes[name] = self._outputs[name].blank(shape, rows.dtype)
        if not np.can_cast(rows.dtype, self._wholes[name].dtype):  # as with longer names
            self._wholes[name] = self._wholes[name].astype(np.result_type(rows, self._wholes[name]))
        self._wholes[name][self._bounds[index] : self._bounds[index + 1]] = rows

    def _pad(self, name: str, row_shape: tuple[int, ...], dtype: np.dtype, length: int) -> None:
        """Fill an array on disk with blank rows up to ``length``, for parts that recorded nothing."""
        array = self._growing(name, dtype)
        if n_missing := length - len(array):
            array.add(self._outputs[name].blank((n_missing, *row_shape), dtype))

    def _join(self, name: str, value: Any) -> None:
        pieces, merge = self._pieces.setdefault(name, []), self._outputs[name].merge
        if merge == "sum" and isinstance(value, dict):
            first, rows = value["first"], value["rows"]
            if not pieces:
                pieces.append(np.zeros((value["length"], *rows.shape[1:]), rows.dtype))
            pieces[0][first : first + len(rows)] += rows
        elif merge == "sum" and pieces:
            pieces[0] = _added(pieces[0], value)
        elif merge == "append" and self._goes_to_disk(value) and len(value):
            self._growing(name, value.dtype).add(value)
        else:
            pieces.append(value)

    def _growing(self, name: str, dtype: np.dtype) -> GrowingArray:
        """The array on disk. Its chunks span as many frames as a part, so they are copied unopened."""
        if name not in self._on_disk:
            group = self._aside if name.startswith("_") or dtype.kind in "biu" else self._scratch
            n_rows = int(self._bounds[1]) if self._outputs[name].has_frames else None
            self._on_disk[name] = GrowingArray(group, name, n_rows)
        return self._on_disk[name]

    def _goes_to_disk(self, rows: np.ndarray | Chunks) -> bool:
        return self._scratch is not None and is_bulky(rows.dtype, rows.shape)

    def results(self) -> dict[str, Any]:
        """The joined results in the order of the outputs, without those that no part has."""
        found: dict[str, Any] = {}
        for name, output in self._outputs.items():
            if name in self._on_disk:
                found[name] = self._stored(name)
            elif name in self._wholes:
                found[name] = self._wholes[name]
            elif pieces := self._pieces.get(name):
                join = output.merge if callable(output.merge) else joined_rows
                found[name] = pieces[0] if output.merge == "sum" else join(pieces)
        return found

    def _stored(self, name: str) -> StoredArray:
        array, output = self._on_disk[name], self._outputs[name]
        if output.has_frames:
            self._pad(name, array.row_shape, array.dtype, self._bounds[-1])
        dataset = array.close()
        if may_be_single(output) and array.dtype == np.float32:
            mark_as_double(dataset)
        return StoredArray(dataset, array.fingerprint())


def trimmed(summand: np.ndarray) -> dict[str, Any]:
    """A part's sum without its leading and trailing rows of zeros, as sums by time are mostly zero."""
    used = np.flatnonzero(summand.reshape(len(summand), -1).any(axis=1))
    first, stop = (used[0], used[-1] + 1) if len(used) else (0, 0)
    return {"length": len(summand), "first": first, "rows": summand[first:stop]}


def joined_rows(pieces: Sequence[Any]) -> np.ndarray:
    """Concatenate the parts' rows. Empty pieces are left out, as their shape or type may differ."""
    full = [piece for piece in pieces if len(piece)] or pieces[:1]
    dtypes = {getattr(piece, "dtype", None) for piece in full}
    if (
        len(dtypes) == 1
        and (dtype := dtypes.pop()) is not None
        and dtype.names
        and not dtype.hasobject
    ):
        # As plain bytes, since numpy would match the fields of each piece and copy them one by one.
        return np.concatenate([piece.view(f"V{dtype.itemsize}") for piece in full]).view(dtype)
    return np.concatenate(full)


def _added(first: Any, second: Any) -> Any:
    """The sum of two arrays, or of two lists of arrays of different shapes."""
    if isinstance(first, list):
        return [_added(*pair) for pair in zip(first, second, strict=True)]
    return first + second

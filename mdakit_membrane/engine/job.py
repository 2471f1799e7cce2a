"""What the back ends know of a run, and how it travels to a worker."""

import io
import os
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import cloudpickle
import numpy as np
from MDAnalysis import AtomGroup, Universe
from MDAnalysis.coordinates.base import ProtoReader, ReaderBase

from mdakit_membrane import __version__
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels import threads
from mdakit_membrane.system.recognition.definitions import DEFINED
from mdakit_membrane.system.trajectory.lost_frames import readers_of

from .workers import Tick, Work

Outcome = TypeVar("Outcome", covariant=True)


class Part(NamedTuple):
    """The outcome of some frames."""

    times: np.ndarray
    results: list[Any]
    """With the next two, one entry for each analysis."""
    warnings: list[list[str]]
    refusals: list[str]
    broken: Sequence[Sequence] = ()
    """The number and the fault of each broken frame."""
    kinds: Sequence[Sequence[str]] = ()
    """Each warning that casts no doubt on a number, and its kind."""


class Job(Protocol[Outcome]):
    trajectory: ProtoReader
    needs_topology: bool

    def warm_up(self, number: int) -> None:
        """Go through one frame and keep nothing, so that the kernels are compiled."""

    def compute(self, numbers: np.ndarray, tick: Tick) -> Outcome: ...


class Parcel(NamedTuple):
    """A pickled job, with file names for coordinates, and no topology unless it needs one.

    With the topology go the lipids that ``define_lipid`` has named in its Universe.
    """

    version: str
    pickled: bytes

    @classmethod
    def of(cls, job: Job) -> "Parcel":
        buffer = io.BytesIO()
        defined = [
            (universe, definitions)
            for universe, definitions in DEFINED.items()
            if job.needs_topology and getattr(universe, "trajectory", None) is job.trajectory
        ]
        _Packer(buffer, job).dump((job, defined))
        return cls(__version__, buffer.getvalue())

    def prepare_worker(self) -> Work:
        """Unpickle the job, which opens its trajectory, and return its ``compute``."""
        if self.version != __version__:
            raise MembraneError(
                f"A worker has mdakit-membrane {__version__} and not {self.version}: "
                "install the same version everywhere."
            )
        try:
            job, defined = _Unpacker(io.BytesIO(self.pickled)).load()
        except OSError as error:
            raise MembraneError(
                f"A worker cannot open the trajectory ({error}): "
                "put it on a file system that all workers share, under the same path."
            ) from None
        DEFINED.update(defined)
        return job.compute

    def compute(self, numbers: np.ndarray) -> Any:
        """A worker may run a task on each of its cores, so each gets one thread and its own reader."""
        with threads.at_most(1):
            return self.prepare_worker()(numbers, lambda _: None)


class _Packer(cloudpickle.Pickler):
    """Pickles a job. File names become absolute, as a worker may run in another folder.

    With the topology go the present coordinates, as an updating selection is made anew from them.
    """

    def __init__(self, buffer: io.BytesIO, job: Job) -> None:
        super().__init__(buffer, pickle.HIGHEST_PROTOCOL)
        self._left_out = () if job.needs_topology else (Universe, AtomGroup)
        readers = [each for each in readers_of(job.trajectory) if isinstance(each, ReaderBase)]
        self._names = {each.filename for each in readers if isinstance(each.filename, str)}
        blanked = [] if job.needs_topology else [each.ts for each in readers]
        self._coordinates = {id(ts.positions) for ts in blanked if ts.has_positions}

    def persistent_id(self, obj: Any) -> Any:
        if type(obj) is str:
            is_relative = obj in self._names and not os.path.isabs(obj)  # noqa: PTH117
            return ("as is", os.path.abspath(obj)) if is_relative else None  # noqa: PTH100
        if id(obj) in self._coordinates:
            return ("blank", (obj.shape, obj.dtype.str))
        return ("as is", None) if isinstance(obj, self._left_out) else None


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, pid: Any) -> Any:
        kind, value = pid
        return np.zeros(*value) if kind == "blank" else value

"""Several analyses in one pass over the trajectory."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results

from mdakit_membrane.analysis.guests import Guests
from mdakit_membrane.analysis.running import Runnable
from mdakit_membrane.engine.backends import Backend, Serial
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import Frame


def run_together(*analyses: AnalysisBase, **options: Any) -> tuple[Any, ...]:
    """Run several analyses of one Universe in one pass over its trajectory.

    Leaflets, normals and tessellations are computed once per frame and shared. The results equal
    those of separate runs.

    Parameters
    ----------
    *analyses
        Those of this package, and any other ``AnalysisBase`` objects, such as MDAnalysis's ``RMSD``.
    **options
        The arguments of ``run()``.

    Returns
    -------
    tuple
        The analyses, finished.

    Examples
    --------
    >>> apl, thickness = run_together(VoronoiAPL(u), InterpolatedThickness(u), step=2)
    """
    if len(analyses) == 1 and isinstance(analyses[0], list | tuple):
        analyses = tuple(analyses[0])
    if not analyses or not all(isinstance(each, AnalysisBase) for each in analyses):
        raise MembraneError(
            "run_together takes one or more analyses, as in run_together(apl, thickness, step=2)."
        )
    distinct = list({id(each): each for each in analyses}.values())
    members = [each for each in distinct if isinstance(each, Runnable)]
    Together(members, [each for each in distinct if each not in members]).run(**options)
    return analyses


class Together(Runnable):
    """All members see the same ``Frame``. Guests, of other packages, see the Timestep after them.

    An ``optional`` member that refuses the system is left out, and ``skipped`` gives its reason.
    """

    def __init__(
        self,
        members: Sequence[Runnable],
        guests: Sequence[AnalysisBase] = (),
        optional: Sequence[Runnable] = (),
    ) -> None:
        self.members, self._optional = list(members), list(optional)
        self._guests = Guests(guests)
        self.skipped: dict[Runnable, str] = {}
        self._may_refuse: list[bool] = []
        readers = [each._universe.trajectory for each in members] + self._guests.readers()
        if any(reader is not readers[0] for reader in readers):
            raise MembraneError(
                "The analyses read different trajectories: make them all from one Universe, "
                "after any call that replaces its trajectory."
            )
        settings = [each._verbose for each in members if each._verbose is not None]
        universe = members[0]._universe if members else self._guests
        super().__init__(universe, any(settings) if settings else None)

    def _reset(self) -> None:
        super()._reset()
        for member in self.members:
            member._reset()

    def _backend(self, backend: Any, n_workers: int | None, unsupported: bool = False) -> Backend:
        chosen = super()._backend(backend, n_workers, unsupported)
        if not isinstance(chosen, Serial):
            self._guests.check_parallel()
        return chosen

    @property
    def _needs_universe(self) -> bool:
        return bool(self._guests) or any(member._needs_universe for member in self.members)

    def _plan(self, frames: np.ndarray) -> None:
        self._guests.plan(self)
        for member in list(self.members):
            member._trajectory = self._trajectory
            member._check_input(frames)
            with self._unless_refused(member):
                member._plan(frames)

    @contextmanager
    def _unless_refused(self, member: Runnable) -> Iterator[None]:
        try:
            yield
        except MembraneError as error:
            if member not in self._optional:
                raise
            self.members.remove(member)
            self.skipped[member] = str(error)
            member._reset()

    def _bytes_per_frame(self) -> int:
        return sum(member._bytes_per_frame() for member in self.members)

    def _blank_part(self, numbers: np.ndarray) -> Self:
        part = super()._blank_part(numbers)
        part.members = [member._blank_part(numbers) for member in self.members]
        part._guests = self._guests.prepared(numbers, len(numbers) == self.n_frames)
        part.results["members"] = [member.results for member in part.members]
        part.results["refusals"] = [""] * len(self.members)
        part._may_refuse = [member in self._optional for member in self.members]
        return part

    def _single_frame(self) -> None:
        if self.members:
            self._measure(Frame(self._ts))
        if self._guests:
            self._guests.measure(self._frame_index, self._ts)

    def _measure(self, frame: Frame) -> None:
        refusals = self.results["refusals"]
        for index, member in enumerate(self.members):
            member._frame_index, member._ts = self._frame_index, self._ts
            member._shared_frame = frame
            try:
                if not refusals[index]:
                    member._single_frame()
            except MembraneError as error:
                if not self._may_refuse[index]:
                    raise
                refusals[index] = str(error)

    def _end_part(self) -> None:
        for member in self.members:
            member._end_part()
        self.results["guests"] = self._guests.results()

    def _mergers(self) -> dict[str, Callable[[list], Any]]:
        return {
            "members": self._merge_members,
            "guests": self._guests.merge,
            "refusals": first_refusals,
        }

    def _merge_members(self, parts: list[list[Results]]) -> list[Results]:
        return [
            member._get_aggregator().merge(list(results))
            for member, results in zip(self.members, zip(*parts, strict=True), strict=True)
        ]

    def _conclude(self) -> None:
        outcomes = zip(self.results.pop("members"), self.results["refusals"], strict=True)
        for member, (results, refusal) in zip(list(self.members), outcomes, strict=True):
            self._hand_over(member, results)
            with self._unless_refused(member):
                if refusal:
                    raise MembraneError(refusal)
                member._conclude()
        for guest, results in zip(self._guests, self.results.pop("guests"), strict=True):
            self._hand_over(guest, results)
            guest._conclude()

    def _hand_over(self, analysis: AnalysisBase, results: Results) -> None:
        for name in ("n_frames", "start", "stop", "step"):
            setattr(analysis, name, getattr(self, name))
        analysis.frames, analysis.times = self.frames.copy(), self.times.copy()
        analysis.results = results


def first_refusals(parts: list[list[str]]) -> list[str]:
    return [next(filter(None, reasons), "") for reasons in zip(*parts, strict=True)]

"""Lipids that cross from one leaflet to the other."""

from __future__ import annotations

from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.interface import Lines
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_count, name_frames
from mdakit_membrane.geometry.doubtful_times import doubt_about_times
from mdakit_membrane.geometry.leaflets.assignment import Assignment
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output import sources
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.statistics.time_series import poisson_interval
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.output.wording import rate_texts
from mdakit_membrane.system.trajectory import time_steps

_FEWEST_EVENTS = 10
"""With fewer, the interval is wider than a factor of four and too lopsided for a standard error."""
_PS_PER_MICROSECOND = 1e6
_RATE_LABEL = "Flip-flop rate (µs⁻¹)"
IN_SOLVENT = np.iinfo(np.int16).max
CROSSING = np.dtype([("lipid", int), ("start", int), ("end", int), ("before", np.int8)])
"""``start`` is the last row in the old leaflet, and ``end`` the first in the new."""
_BLOCK = 2**20


class FlipFlop(MembraneAnalysis, name="flipflop", frugal=True):
    """Flip-flop rate of each species, and each crossing between the leaflets.

    With the crossings counted in both directions, and the duration from the first frame to the
    last::

        rate = crossings / (lipids × duration)

    A crossing may pass any time in the midplane. A return to the same leaflet is none, nor is the
    first exit of a molecule that starts in the midplane, nor a way round through the solvent.

    In the shapes below, S counts species.

    Parameters
    ----------
    min_frames : int, optional
        For how many frames in a row a lipid must be in its new leaflet.

    Attributes
    ----------
    results.species : list of S str
    results.counts : (S,) array
        The number of crossings, in both directions.
    results.rates : (S,) array
        Per lipid and ps. NaN if the times cannot be used.
    results.intervals : (S, 2) array
        The exact Poisson interval of 95 %. With no crossing it runs from 0 to an upper bound.

    References
    ----------
    Crossings from each frame's leaflets: Smith and Lorenz (2021). LiPyphilic: a Python toolkit for
    the analysis of lipid membrane simulations. J. Chem. Theory Comput. 17, 5907-5919.
    doi:10.1021/acs.jctc.1c00447

    The exact Poisson interval: Garwood (1936). Fiducial limits for the Poisson distribution.
    Biometrika 28, 437-442. doi:10.1093/biomet/28.3-4.437

    Examples
    --------
    >>> flips = FlipFlop(u, min_frames=2).run()
    >>> flips.summary(), flips.events()
    """

    outputs = {
        "rates": Output(("species",), "1/ps", "Flip-flop rate", shown=False),
        "intervals": Output(("species", "end"), "1/ps", "Interval of the rate", shown=False),
        "counts": Output(("species",), "", "Crossings", dtype=int, shown=False),
        "species": Output(("species",), "", "Species", dtype=str),
        "_places": Output(("frame", "lipid"), "", "Leaflet", dtype=np.int16),
        "_has_bilayer": Output(("frame",), "", "Whether the frame has a bilayer", dtype=bool),
        "_events": Output(("event",), "", "Crossings"),
    }
    position = 140
    topic = "Motion and mechanics"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        min_frames: int = 1,
        leaflets: LeafletChoice = "auto",
        verbose: bool | None = None,
    ) -> None:
        self._min_frames = check_count("min_frames", min_frames, 1)
        super().__init__(universe, select, leaflets=leaflets, verbose=verbose)

    def _plan(self, frames: np.ndarray) -> None:
        self._check_length(frames)
        if doubt := doubt_about_times(self._trajectory, frames, self.all_lipids):
            self.note([doubt])
            self.about.is_distrusted = True

    def _check_length(self, frames: np.ndarray) -> None:
        time_steps.check_several(frames)
        if self._min_frames >= len(frames):
            raise MembraneError(
                f"min_frames={self._min_frames} leaves no room in {len(frames)} frames: lower it."
            )

    def _prepare(self) -> None:
        self.axes["species"] = Axis(self.lipids.distinct_names[0])

    def _single_frame(self) -> None:
        found = self.membrane.assignment
        self.record(_places=places(found), _has_bilayer=bool(found.shapes))

    def _before_between(self, whole: Any, rows: slice) -> None:
        if self.universe is None:
            self._min_frames = self.about.parameters["min_frames"]
        self._check_length(self.frames)
        if "places" in self.internal:
            return
        if self._min_frames > 1:
            raise self.analyzed().needs_rerun("an earlier release kept no leaflets by frame")
        events = whole.internal["events"][:]
        events = events[(events["start"] >= rows.start) & (events["end"] < rows.stop)]
        events["start"] -= rows.start
        events["end"] -= rows.start
        self.internal["events"] = events

    def _conclude(self) -> None:
        rows, notes = time_steps.without_repeats(self.frames, self.times)
        names, species = self.lipids.distinct_names
        if not (has_bilayer := self.internal["has_bilayer"]).any():
            raise MembraneError("No frame holds a bilayer.")
        if "places" in self.internal:
            self.internal["events"] = crossings(self.internal["places"], rows, self._min_frames)
        events = self.internal["events"]
        counts = np.bincount(species[events["lipid"]], minlength=len(names))
        watched = np.bincount(species) * self._duration(rows)
        self.results.species, self.results.counts = names, counts
        self.results.rates = counts / watched
        self.results.intervals = poisson_interval(counts) / watched[:, None]
        for note in notes:
            self.warn(note, "routine")
        if len(lost := self.frames[~has_bilayer]):
            self.warn(f"crossings may be missed, as there is no bilayer in {name_frames(lost)}.")

    def _duration(self, rows: np.ndarray) -> float:
        """In ps, or NaN with a warning."""
        fault, times = time_steps.unknown_times(self.about.time_unit), self.times[rows]
        if not fault:
            try:
                time_steps.even_steps(self.frames, self.times)
            except MembraneError as error:
                if (np.diff(times) > 0).all():
                    self.warn(f"more crossings are missed where frames are further apart. {error}")
                else:
                    fault = str(error)
        if fault:
            self.warn(f"the rates are NaN. {fault}", "skipped")
        return np.nan if fault else times[-1] - times[0]

    def events(self) -> pd.DataFrame:
        """One row for each crossing, in order of time.

        ``lipid`` is an index into ``lipids``. ``start`` is the last trajectory frame in the old
        leaflet and ``end`` the first in the new. ``before`` and ``after`` are the leaflets' codes.
        """
        events = self.internal["events"][:]
        lipids, start, end = events["lipid"], events["start"], events["end"]
        return pd.DataFrame(
            {
                "lipid": lipids,
                "resname": self.lipids.resnames[lipids],
                "resid": self.lipids.resids[lipids],
                "start": self.frames[start],
                "end": self.frames[end],
                "before": events["before"],
                "after": -events["before"],
                "start_time": self.times[start],
                "end_time": self.times[end],
            }
        )

    def to_dataframe(self) -> pd.DataFrame:
        """The table of ``events()``."""
        return self.events()

    def summary(self) -> pd.DataFrame:
        """For each species its ``events``, and the rate's ``mean``, ``sem``, ``low`` and ``high`` in 1/ps.

        Each event is one of ``n_independent`` samples. ``sem`` is ``reliable`` from ten of them,
        unless the times are doubtful. The interval from ``low`` to ``high`` holds for any number.
        """
        results, rows = self.results, {}
        for index, name in enumerate(results.species):
            count = results.counts[index]
            rate = results.rates[index]
            (low, high) = results.intervals[index]
            rows[name,] = {
                "events": count,
                "mean": rate,
                "sem": rate / np.sqrt(count) if count else np.nan,
                "low": low,
                "high": high,
                "n_independent": count,
                "reliable": count >= _FEWEST_EVENTS and np.isfinite(rate),
            }
        return summary_table(rows, "species")

    def _xvg_lines(self) -> Lines:
        events, (names, species) = self.internal["events"][:], self.lipids.distinct_names
        counts = np.zeros((len(names), len(self.frames)), int)
        np.add.at(counts, (species[events["lipid"]], events["end"]), 1)
        so_far = dict(zip(names, counts.cumsum(axis=1), strict=True))
        return self.time_axis, so_far, "Crossings so far", ""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each species' number of crossings over time. A steady rate gives a straight line."""
        times, so_far, label, _ = self._xvg_lines()
        return charts.plot_series(ax, times, so_far, label)

    def _describe(self, page: Presentation) -> None:
        n_frames = self.about.parameters.get("min_frames", 1)
        stay = (
            f" and stayed there for at least {n_frames} consecutive frames" if n_frames > 1 else ""
        )
        page.describe(
            "A flip-flop was counted whenever a lipid passed from one leaflet to the other through "
            f"the bilayer{stay} {page.cite(sources.SMITH_2021)}."
        )
        if np.isfinite(self.results.rates).any():
            page.describe(
                "Flip-flop rates were the number of such events, in both directions, per lipid and "
                f"time, with exact 95 % Poisson confidence intervals {page.cite(sources.GARWOOD_1936)}."
            )

    def present(self, page: Presentation) -> None:
        self._describe(page)
        super().present(page)
        table = self.summary()
        if page.is_comparison:
            watched = poisson_interval(np.asarray(self.results.counts))[:, 1] / table["high"]
            is_timed = np.isfinite(watched).any()
            page.add_estimate(
                "rate", "Flip-flop rate (ps⁻¹)", table.assign(exposure=watched), is_headline=True,
                why_absent="" if is_timed else "the times of the frames cannot be used",
                in_print=(_RATE_LABEL, _PS_PER_MICROSECOND),
            )  # fmt: skip
        table[["mean", "sem", "low", "high"]] *= _PS_PER_MICROSECOND
        columns = {
            "crossings": table["events"].map("{:.0f}".format),
            "flip-flop rate (µs⁻¹, 95 % interval)": rate_texts(table),
        }
        page.add_table("Flip-flop", pd.DataFrame(columns))
        page.add_means(_RATE_LABEL, table, None)
        if self.results.counts.any():
            page.add_chart("Flip-flop", "Crossings so far", self._xvg_lines()[1])
            page.figures[page.name] = [[self.plot]]
        page.files[f"{page.name}.xvg"] = self.save


def places(found: Assignment) -> np.ndarray:
    """For each lipid, its leaflet's code times its membrane's number from 1; 0 in the midplane."""
    codes = found.sides * (found.nearby + 1)
    codes[found.in_solvent] = IN_SOLVENT
    return codes


def crossings(places: Any, rows: np.ndarray, min_frames: int) -> np.ndarray:
    """Between stays in opposite leaflets of one membrane, with only the midplane between them.

    ``places`` is (frames, lipids) and may be on disk. Only its ``rows`` count. A stay counts if it
    lasts ``min_frames``, or if the run begins with it.
    """
    lipids, firsts, codes = _stays(places, rows)
    is_last = np.append(lipids[1:] != lipids[:-1], True)
    lasts = np.where(is_last, len(rows), np.roll(firsts, -1)) - 1
    counts = (codes != 0) & ((lasts - firsts + 1 >= min_frames) | (firsts == 0))
    lipids, firsts, lasts, codes = lipids[counts], firsts[counts], lasts[counts], codes[counts]
    old = np.flatnonzero((lipids[1:] == lipids[:-1]) & (codes[1:] == -codes[:-1]))
    found = np.empty(len(old), CROSSING)
    found["lipid"], found["before"] = lipids[old], np.sign(codes[old])
    found["start"], found["end"] = rows[lasts[old]], rows[firsts[old + 1]]
    return np.sort(found, order=["end", "lipid"])


def _stays(places: Any, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """The lipid, the first index into ``rows`` and the code of each stay, by lipid and then in time."""
    step, found = max(1, _BLOCK // places.shape[1]), []
    previous = np.full((1, places.shape[1]), -IN_SOLVENT)  # which no lipid has
    for start in range(0, len(rows), step):
        own = rows[start : start + step]
        block = places[own[0] : own[-1] + 1][own - own[0]]
        offsets, lipids = np.nonzero(block != np.vstack([previous, block[:-1]]))
        found.append((lipids, start + offsets, block[offsets, lipids]))
        previous = block[-1:]
    lipids, firsts, codes = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(lipids, kind="stable")
    return lipids[order], firsts[order], codes[order]

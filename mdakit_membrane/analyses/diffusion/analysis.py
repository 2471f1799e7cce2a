"""Lateral diffusion coefficients, from the mean squared displacement of the heads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.membrane import Membrane
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice, name_frames
from mdakit_membrane.geometry.doubtful_times import doubt_about_times
from mdakit_membrane.geometry.frame import Frame, read_frame, spread_over
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output.estimates import cause_in, curves_table
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.presentation import Presentation, listed
from mdakit_membrane.output.statistics.groups import BY_BOTH, By
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.output.wording import plain, with_error_or_mark
from mdakit_membrane.system.arrays import as_floats
from mdakit_membrane.system.trajectory.time_steps import check_several, check_times, even_steps

from . import msd_fit, plots, shared_fit
from .methods_text import describe
from .msd import Paths, squared
from .msd_fit import SIDES, Fit, measure_species
from .paths import BETWEEN, LipidPositions, Walk, area_of_a_lipid
from .unwrapping import LOST, MOST_DOUBTFUL, near_cell

_OF_ALL = ("frame", "any_lipid")
_RECORDED = {
    "_heads": Output((*_OF_ALL, "xyz"), "Å", "Head", dtype=np.float32, keep=False),
    "_vectors": Output(("frame", "xyz", "xyz"), "Å", "Cell", keep=False),
    "_sides": Output(_OF_ALL, "", "Leaflet", dtype=np.int8, keep=False),
    "_membranes": Output(_OF_ALL, "", "Membrane", dtype=np.int16, fill=-1, keep=False),
    "_forms": Output(_OF_ALL, "", "Form of the membrane", dtype=np.int8, keep=False),
    "_normals": Output((*_OF_ALL, "xyz"), "", "Normal", dtype=np.float32, keep=False),
}
"""The fields of `LipidPositions`. They are dropped once the MSD is known."""
_READ_AT_ONCE = 2**18
"""In lipid-frames."""
_JUMP, _FEWEST_FOR_JUMP = 5.0, 20
"""A mean squared step this many times the usual one is no chance, given this many lipids."""
_MOST_CHARTED = 300
_USUAL_AREA = 65.0
"""In Å², for leaflets of too few lipids to measure it."""
_NO_D = "D is NaN"
_DOUBTFUL_FIT = "the MSD is not shown to be diffusive over every fit, so D may be too high"
_TOO_FAR_APART = (
    "The frames are too far apart to unwrap, as lipids move nearly half the box between them: "
    "use frames that are closer in time."
)


class LateralDiffusion(MembraneAnalysis, name="diffusion", frugal=True):
    """Lateral diffusion coefficient of each species, from the MSD of its head atoms.

    A path r(t) along the membrane is the sum of a head's minimum-image steps, each in its own
    frame's box, less the drift. Its mean squared displacement (MSD) at the lag τ is averaged over
    lipids and all time origins, and a line is fitted where it is linear::

        MSD(τ) = ⟨|r(t + τ) - r(t)|²⟩ = 4 D τ + intercept

    In curved geometry the paths follow the surface. Give the trajectory as the engine wrote it,
    with no fitting. D grows with the box, and is not corrected for that.

    In the shapes below, S counts species and T lags.

    Parameters
    ----------
    select : str, optional
        The lipids to report, in MDAnalysis's selection language. By default all. The drift is that
        of all lipids all the same.
    drift : {"leaflet", "membrane", None}, optional
        Whose common motion is removed, with a vesicle's spin: that of each ``"leaflet"``, of each
        ``"membrane"``, or None.
    fit : (float, float), optional
        The first and the last lag of the fit, in ps. By default a linear range for each species,
        whose slope no later range contradicts.

    Attributes
    ----------
    results.species : list of S str
    results.lags : (T,) array
        In ps, from 0.
    results.msd : (S, T) array
        In Å². NaN at lags that no path lasts.
    results.diffusion, results.diffusion_sem : (S,) arrays
        In Å²/ps, which is 1e-4 cm²/s. NaN if no linear range is found.
    results.fit_range : (S, 2) array
        The first and the last lag of each fit.
    results.leaflet_msd : (S, 2, T) array
    results.leaflet_diffusion, results.leaflet_diffusion_sem : (S, 2) arrays
        The same while lipids stay in the upper or in the lower leaflet.

    References
    ----------
    Unwrapping under pressure coupling: von Bülow, Bullerjahn and Hummer (2020). Systematic errors
    in diffusion coefficients from long-time molecular dynamics simulations at constant pressure. J.
    Chem. Phys. 153, 021101. doi:10.1063/5.0008316

    The MSD by fast Fourier transform: Calandrini, Pellegrini, Calligari, Hinsen and Kneller (2011).
    nMoldyn: interfacing spectroscopic experiments, molecular dynamics simulations and models for
    time correlation functions. Collection SFN 12, 201-232. doi:10.1051/sfn/201112010

    The fit and its pitfalls: Maginn, Messerly, Carlson, Roe and Elliott (2019). Best practices for
    computing transport properties 1. Self-diffusivity and viscosity from equilibrium molecular
    dynamics. Living J. Comput. Mol. Sci. 1, 6324. doi:10.33011/livecoms.1.1.6324

    Examples
    --------
    >>> diffusion = LateralDiffusion(u).run()
    >>> diffusion.summary()
    >>> diffusion.plot()
    """

    outputs = {
        "msd": Output(("species", "lag"), "Å^2", "Mean squared displacement", shown=False),
        "species": Output(("species",), "", "Species", dtype=str, shown=False),
        "lags": Output(("lag",), "ps", "Lag", shown=False),
        "diffusion": Output(("species",), "Å^2/ps", "Diffusion coefficient", shown=False),
        "diffusion_sem": Output(("species",), "Å^2/ps", "Standard error", shown=False),
        "fit_range": Output(("species", "end"), "ps", "Fitted lags", shown=False),
        "leaflet_msd": Output(("species", "leaflet", "lag"), "Å^2", "MSD", shown=False),
        "leaflet_diffusion": Output(("species", "leaflet"), "Å^2/ps", "Diffusion", shown=False),
        "leaflet_diffusion_sem": Output(("species", "leaflet"), "Å^2/ps", "Error", shown=False),
    }
    position = 130
    topic = "Motion and mechanics"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        drift: str | None = "leaflet",
        fit: tuple[float, float] | None = None,
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        if drift is not None:
            check_choice("drift", drift, ("leaflet", "membrane"), "None")
        self._drift, self._fit = drift, None if fit is None else _checked_fit(fit)
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)

    # The frames

    def _plan(self, frames: np.ndarray) -> None:
        check_several(frames)
        if (mismatch := self.membrane_setup.mismatch) and mismatch.is_turned:
            raise MembraneError(mismatch.refusal("paths cannot be unwrapped"))
        check_times(self._trajectory, frames)
        self._doubt = doubt_about_times(self._trajectory, frames, self.all_lipids)
        if self._doubt:
            self.note([self._doubt])
            self.about.is_distrusted = True
        if self._fit is not None:
            times = [self._trajectory[int(frame)].time for frame in (*frames[:2], frames[-1])]
            if step := times[1] - times[0]:
                _lags_within(self._fit, step, len(frames), self._doubt)
        self._check_spacing(frames)
        self.outputs |= _RECORDED
        if self.membrane_setup.geometry == "planar":
            del self.outputs["_normals"]  # which follow from the cell

    def _check_spacing(self, frames: np.ndarray) -> None:
        """From a few pairs of frames. `_walk` sees them all."""
        shares = []
        for row in spread_over(np.arange(len(frames) - 1), 3):
            first = self._positions_in(read_frame(self._trajectory, frames[row]), False)
            second = self._positions_in(read_frame(self._trajectory, frames[row + 1]), False)
            shares.append(Walk(first, None).to(second).doubtful)
        if min(shares) > MOST_DOUBTFUL:
            raise MembraneError(_TOO_FAR_APART)

    def _prepare(self) -> None:
        self.axes["any_lipid"] = Axis(np.arange(len(self.all_lipids)))
        self.axes["xyz"] = Axis(["x", "y", "z"])

    def _single_frame(self) -> None:
        positions = self._positions_in(self.membrane.frame, "_normals" in self.outputs)
        fields = zip(_RECORDED, positions, strict=True)
        self.record(**{name: value for name, value in fields if value is not None})

    def _positions_in(self, frame: Frame, with_normals: bool) -> LipidPositions:
        """Of all lipids. In a frame that is not finite, none is in a membrane."""
        setup = self.membrane_setup
        everyone = Membrane(frame, setup, np.arange(len(self.all_lipids)))
        found = everyone.assignment
        forms = np.full(max(found.shapes, default=0) + 2, -1, np.int8)
        for index, shape in found.shapes.items():
            form = shape.axis if setup.geometry == "planar" else shape.rank
            forms[index] = -1 if form is None else form
        forms = forms.take(found.nearby)
        membranes = np.where(forms >= 0, found.nearby, np.int16(-1))
        if frame.is_finite:
            heads, vectors = near_cell(everyone.heads, frame.cell.vectors), frame.cell.vectors
        else:
            heads, vectors = everyone.blank(0.0, 3), np.eye(3)
        normals = everyone.normals if with_normals else None
        return LipidPositions(heads, vectors, found.sides, membranes, forms, normals)

    # From the frames to the coefficients

    def _before_between(self, whole: Any, rows: slice) -> None:
        raise self.analyzed().needs_rerun("it keeps the MSD, and not the lipids' paths")

    def _conclude(self) -> None:
        recorded = [self.internal[name[1:]] for name in _RECORDED if name in self.outputs]
        rows, dt, notes = even_steps(self.frames, self.times)
        for note in notes:
            self.warn(note, "routine")
        given = None if self._fit is None else _lags_within(self._fit, dt, len(rows), self._doubt)
        paths = self._walk(_stored_positions(recorded, rows), self.frames[rows])
        area = _typical_area(recorded, rows)
        species, kinds = self.lipids.distinct_names
        lags, faults = dt * np.arange(len(rows)), dict[str, list[str]]()
        curves = np.empty((len(species), len(SIDES), len(lags)))
        fits = np.empty((len(species), len(SIDES), len(Fit._fields)))
        for kind, name in enumerate(species):
            is_own = kinds == kind
            curves[kind], fits[kind], found = measure_species(paths, is_own, given, lags, area)
            for leaflet, fault in found.items():
                label = name if leaflet == "both" else f"{name} {leaflet}"
                faults.setdefault(fault, []).append(label)
        for fault, labels in faults.items():
            self.warn(
                f"{listed(labels)}: {fault}", "skipped" if fault.startswith(_NO_D) else "doubt"
            )
        self._set_results(species, lags, curves, fits)
        if not self._doubt:  # whose warning has named the cause
            per_ns = dict(zip(species, 1e3 * self.results.diffusion, strict=True))
            self.check_bounds("diffusion coefficient", per_ns)

    def _walk(self, positions: Iterator[LipidPositions], frames: np.ndarray) -> Paths:
        n_steps, reported = len(frames) - 1, self.lipid_rows
        walk, paths = Walk(next(positions), self._drift), Paths(len(reported), n_steps)
        doubtful, sizes = np.zeros(n_steps), np.full(n_steps, np.nan)
        is_empty, run = np.zeros(n_steps, bool), max(1, _READ_AT_ONCE // len(self.all_lipids))
        for start in range(0, n_steps, run):
            these = slice(start, min(start + run, n_steps))
            moves = [walk.to(next(positions)) for _ in range(start, these.stop)]
            steps, codes, doubtful[these] = map(np.array, zip(*moves, strict=True))
            is_empty[these] = ~codes.any(axis=1)
            codes[doubtful[these] > LOST] = 0
            sizes[these] = _mean_squared_steps(steps, codes)
            paths.store(start, steps[:, reported], codes[:, reported])
        self._judge_steps(frames[1:], doubtful, is_empty, sizes)
        return paths

    def _judge_steps(
        self, frames: np.ndarray, doubtful: np.ndarray, is_empty: np.ndarray, sizes: np.ndarray
    ) -> None:
        """All arrays run along the steps, and ``frames`` are where these end."""
        if not is_empty.all() and np.median(doubtful[~is_empty]) > MOST_DOUBTFUL:
            raise MembraneError(_TOO_FAR_APART)
        if (is_lost := doubtful > LOST).any():
            self.warn(
                f"the steps to {name_frames(frames[is_lost])} are too long to unwrap, "
                "so all paths are cut there."
            )
        if is_empty.any():
            self.warn(
                f"no lipid stays in a leaflet on the way to {name_frames(frames[is_empty])}, "
                "so all paths are cut there."
            )
        if np.isfinite(sizes).any() and (jumps := sizes > _JUMP * np.nanmedian(sizes)).any():
            self.warn(
                f"the lipids jump at {name_frames(frames[jumps])}, as where separate runs were "
                "joined. This was counted as motion: analyze each run by itself."
            )

    def _set_results(
        self, species: list[str], lags: np.ndarray, curves: np.ndarray, fits: np.ndarray
    ) -> None:
        """The second axis of ``curves`` and ``fits`` is that of `SIDES`."""
        self.axes |= {"species": Axis(species), "lag": Axis(lags, "ps")}
        self.axes |= {"leaflet": Axis(["upper", "lower"]), "end": Axis(["first", "last"])}
        self.internal["fits"] = fits
        results, fit = self.results, dict(zip(Fit._fields, fits.transpose(2, 0, 1), strict=True))
        results.species, results.lags = list(species), lags
        results.msd, results.leaflet_msd = curves[:, 0], curves[:, 1:]
        results.diffusion, results.leaflet_diffusion = fit["mean"][:, 0], fit["mean"][:, 1:]
        results.diffusion_sem, results.leaflet_diffusion_sem = fit["sem"][:, 0], fit["sem"][:, 1:]
        results.fit_range = np.column_stack([fit["fit_from"][:, 0], fit["fit_to"][:, 0]])

    # Tables and plots

    def _by_group(self, by: By) -> dict[tuple[str, ...], tuple[np.ndarray, Fit]]:
        """The MSD and the fit of each species, or of each in the leaflets that hold it."""
        names = (by,) if isinstance(by, str) else tuple(by)
        if names not in (("species",), BY_BOTH):
            raise MembraneError(f"by={by!r} is not known: use 'species' or {BY_BOTH}.")
        groups: dict[tuple[str, ...], tuple[np.ndarray, Fit]] = {}
        for kind, name in enumerate(map(str, self.results.species)):
            both, *fits = (Fit(*row) for row in self.internal["fits"][kind])
            if names == ("species",):
                groups[name,] = self.results.msd[kind], both
                continue
            curves = self.results.leaflet_msd[kind]
            for leaflet, msd, fit in zip(("upper", "lower"), curves, fits, strict=True):
                if fit.n_lipids:
                    groups[name, leaflet] = msd, fit
        return groups

    def summary(self, by: By = BY_BOTH) -> pd.DataFrame:
        """D in Å²/ps as ``mean``, for each species and leaflet, or with ``by="species"``.

        ``count`` is lipids per frame, and the fit runs from the lag ``fit_from`` to ``fit_to``.
        ``sem`` rests on ``n_independent`` lipids or stretches of time. A row is ``reliable`` if
        they are enough, the MSD is linear and exceeds the area of a lipid from ``fit_from`` on, and
        the times are not doubtful.
        """
        rows = {key: fit.as_row() for key, (_, fit) in self._by_group(by).items()}
        return summary_table(rows, by)

    def plot(self, ax: Axes | None = None, *, by: By = "species") -> Axes:
        """The MSD of each group of ``summary``, with the fitted line over its range."""
        groups = self._by_group(by)
        curves = {" ".join(key): np.asarray(msd) for key, (msd, _) in groups.items()}
        ranges = np.array([(fit.fit_from, fit.fit_to) for _, fit in groups.values()])
        return plots.plot_msd(ax, np.asarray(self.results.lags), curves, ranges)

    def present(self, page: Presentation) -> None:
        describe(
            page, self.about.parameters, np.asarray(self.results.lags), self._curves("species")
        )
        super().present(page)
        label = "Diffusion coefficient (Å²/ns)"
        by_species, by_leaflet = self.summary("species"), self.summary()
        for table in (by_species, by_leaflet):
            table[["mean", "sem"] if len(table) else []] *= 1e3
            page.add_means(label, table, None)
        if page.is_comparison:
            self._add_for_study(page, in_print=(label, 1e3))
        elif by_species["mean"].notna().any():
            texts = {"all": with_error_or_mark(by_species)}
            for leaflet, rows in by_leaflet.groupby(level="leaflet", sort=False):
                texts[str(leaflet)] = with_error_or_mark(rows.droplevel("leaflet"))
            texts["fit (ns)"] = by_species.dropna(subset="mean").apply(_range_text, axis=1)
            page.add_table(label, pd.DataFrame(texts, index=by_species.index).fillna(""))
        lags, msd = np.asarray(self.results.lags), np.asarray(self.results.msd)
        shown = spread_over(np.arange(max(2, len(lags) // 2 + 1)), _MOST_CHARTED)
        curves = dict(zip(self.results.species, msd[:, shown], strict=True))
        title, x_label = "Lateral diffusion", plots.LAG_LABEL
        page.add_chart(title, plots.MSD_LABEL, curves, lags[shown] / 1e3, x_label=x_label)
        page.figures[page.name] = page.pictures["Fit of the diffusion coefficient"] = [[self.plot]]

    # In a study

    @classmethod
    def _among_replicas(cls, replicas: Iterable[Self]) -> dict[str, Any]:
        """The lags over which each species is fitted."""
        runs = ((np.asarray(each.results.lags), each._curves("species")) for each in replicas)
        return shared_fit.shared_lags(runs)

    def _curves(self, by: By) -> shared_fit.Curves:
        return {key: (np.asarray(msd), fit) for key, (msd, fit) in self._by_group(by).items()}

    def _add_for_study(self, page: Presentation, in_print: tuple[str, float]) -> None:
        lags, by_species = np.asarray(self.results.lags), self._curves("species")
        groupings = shared_fit.by_grouping(lags, by_species, self._curves(BY_BOTH), page.agreed)
        why = ""
        if lacking := [key[0] for key, fit in groupings["species",].items() if np.isnan(fit.mean)]:
            why = cause_in(self.about.warnings, _NO_D)
            if page.agreed.keys() & lacking:
                why = "the paths end before the lags that the other replicas are fitted over"
        known = [fit for fit in groupings["species",].values() if np.isfinite(fit.mean)]
        doubt = "" if all(fit.reliable for fit in known) else _DOUBTFUL_FIT
        for by, fits in groupings.items():
            table = summary_table({key: fit.as_row() for key, fit in fits.items()}, by)
            table["reliable"] &= not self.about.is_distrusted
            page.add_estimate(
                "coefficient", "Diffusion coefficient (Å²/ps)", table,
                is_headline=True, why_absent=why, doubt=doubt, in_print=in_print,
            )  # fmt: skip
        if not page.wants_profiles:
            return
        kept = shared_fit.pooled_lags(len(lags))
        curves = {name: msd[kept] for (name,), (msd, _) in by_species.items()}
        table = curves_table("species", "lag", lags[kept], curves)
        page.add_profile("msd", plots.MSD_LABEL, table, "lag", "Lag (ps)")


def _range_text(row: pd.Series) -> str:
    return f"{plain(row['fit_from'] / 1e3)} to {plain(row['fit_to'] / 1e3)}"


def _checked_fit(fit: Any) -> tuple[float, float]:
    lags = as_floats(fit)
    if lags.shape != (2,) or not 0 <= lags[0] < lags[1] < np.inf:
        raise MembraneError(
            f"fit={fit!r} is no range: give two rising lags in ps, as (2000, 8000)."
        )
    return float(lags[0]), float(lags[1])


def _lags_within(fit: tuple[float, float], dt: float, n_frames: int, doubt: str) -> msd_fit.Range:
    """Lag 0 is never fitted, as it lies off the line's intercept. ``doubt`` is that about the times."""
    first, last = max(1, int(np.ceil(fit[0] / dt - 0.01))), int(fit[1] / dt + 0.01)
    if not first < last < n_frames:
        fix = f". {doubt}" if doubt else ": give a range within these that holds two or more."
        raise MembraneError(
            f"fit=({fit[0]:g}, {fit[1]:g}) does not suit this run, whose lags go from {dt:g} to "
            f"{dt * (n_frames - 1):g} ps{fix}"
        )
    return first, last


def _stored_positions(recorded: list[Any], rows: np.ndarray) -> Iterator[LipidPositions]:
    """What was recorded may be on disk, so it is read in runs of frames."""
    run = max(1, _READ_AT_ONCE // recorded[0].shape[1])
    for start in range(0, len(rows), run):
        wanted = rows[start : start + run]
        heads, *others = (array[wanted[0] : wanted[-1] + 1] for array in recorded)
        for row in wanted - wanted[0]:
            yield LipidPositions(heads[row].astype(float), *(array[row] for array in others))


def _typical_area(recorded: list[Any], rows: np.ndarray) -> float:
    """The area of a lipid in Å², from a few frames."""
    some = (next(_stored_positions(recorded, row[None])) for row in spread_over(rows, 3))
    areas = [area for area in map(area_of_a_lipid, some) if np.isfinite(area)]
    return float(np.median(areas)) if areas else _USUAL_AREA


def _mean_squared_steps(steps: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Of each row, over the lipids that stay in a leaflet. NaN where they are few."""
    stays = (codes != 0) & (codes != BETWEEN)
    counts = stays.sum(axis=1)
    return squared(steps).sum(1, where=stays) / np.where(counts < _FEWEST_FOR_JUMP, np.nan, counts)

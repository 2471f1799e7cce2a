"""Order parameters of C–H bonds, or of the bonds between beads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.frame import read_frame, spread_over, undisturbed
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output import sources
from mdakit_membrane.output.experiment import Experiment, read_experiments
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.charts import colors_for
from mdakit_membrane.output.presentation import MOST_HUES, Panels, Presentation, listed
from mdakit_membrane.output.statistics.groups import By

from . import plots, profiles
from .bonds import OrderBonds
from .experiment import (
    hydrogen_differences,
    measured_hydrogens,
    order_differences,
    order_table,
    order_tree,
    rms_by_part,
)

Files = writers.PathLike | Sequence[writers.PathLike] | None
_MOST_BLOCKS = 128
"""Of frames. Each bond's order is summed in each, which is enough for its standard error."""
_BESIDE_EXPERIMENT, _BY_BOND = "Order beside experiment", "Order beside experiment, bond by bond"


class OrderParameters(LipidAnalysis, name="order", frugal=True):
    """Order parameter of each C-H bond (S_CH, or S_CD), or of each bond between beads.

    With θ the angle between the bond and the membrane's normal, and the mean over lipids and
    frames::

        S = ⟨3 cos²θ - 1⟩ / 2

    It is 1 along the normal, 0 for a bond that points every way alike, and -0.5 in the membrane's
    plane. So in an ordered chain S_CH is negative, and S of beads positive. ``profile()`` gives S
    with its sign, carbon by carbon. Chains, glycerol and head come from the structure. Missing
    hydrogens are rebuilt.

    In the shapes below, F counts frames and L lipids.

    Parameters
    ----------
    experiment : str, path or sequence of these, optional
        One or several files of measured order parameters. Those of form factors are ignored.

    Attributes
    ----------
    results.order : (F, L) array
        The mean over a lipid's chains of −S_CH, or of S for beads. NaN in no leaflet.
    results.geometry : str
        The one that was used.

    References
    ----------
    Piggot, Allison, Sessions and Essex (2017). On the calculation of acyl chain order parameters
    from lipid simulations. J. Chem. Theory Comput. 13, 5683-5696. doi:10.1021/acs.jctc.7b00643

    Rebuilt hydrogens: Santuz, Bacle, Poulain and Fuchs (2021). buildH: build hydrogen atoms from
    united-atom molecular dynamics of lipids and calculate the order parameters. J. Open Source
    Softw. 6, 3521. doi:10.21105/joss.03521

    Examples
    --------
    >>> order = OrderParameters(u).run()
    >>> order.profile()
    >>> order.filter(leaflet="upper").plot_profile()
    """

    outputs = {
        "order": Output(("frame", "lipid"), "", "Chain order"),
        "geometry": Output((), "", "Geometry", dtype=str),
        "_totals": Output(("block", "leaflet", "bond", "total"), "", "Sums of S", merge="sum"),
    }
    position, needs = 100, ("tails",)
    topic, compares_with = "Order and phases", "order"
    cause_of_nan = "whose chains have no bond to measure, or that have no normal"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        experiment: Files = None,
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self._experiments = _of_order(experiment)

    def _plan(self, frames: np.ndarray) -> None:
        with undisturbed(self._trajectory):
            for number in spread_over(frames):  # bond orders are told from a sound frame
                if read_frame(self._trajectory, number).is_finite:
                    break
            self._bonds = OrderBonds(self.lipids)
        left_out = listed(list(dict.fromkeys(self._bonds.left_out)))
        remedy = "use files that hold all heavy atoms or beads of the lipids"
        if not len(self._bonds):
            raise MembraneError(f"The chains of {left_out} have no bond to measure: {remedy}.")
        if left_out:
            self.warn(
                f"the chains of {left_out} have no bond to measure, and are NaN: {remedy}.",
                "skipped",
            )
        distinct = np.unique(frames)
        blocks = np.array_split(distinct, min(_MOST_BLOCKS, len(distinct)))
        self._block_starts = np.array([block[0] for block in blocks])
        if self._experiments:
            totals = np.ones((1, 2, len(self._bonds), 2))
            blank = profiles.profile_table(self._bonds.labels, totals, False, False)
            _compared(blank.assign(mean=np.nan), self._experiments)

    def _prepare(self) -> None:
        self.axes["block"] = Axis(self._block_starts, label="First frame")
        self.axes["leaflet"] = Axis(["upper", "lower"])
        self.axes["bond"] = Axis(np.arange(len(self._bonds)))
        self.axes["total"] = Axis(["sum", "count"])

    def _single_frame(self) -> None:
        membrane = self.membrane
        if membrane.frame.is_finite:
            totals = self.results["_totals"][self._block_of(membrane.frame.number)]
            order = self._bonds.measure(membrane.frame, membrane.normals, membrane.leaflets, totals)
            self.record(order=order)

    def _block_of(self, frame_number: int) -> int:
        return int(self._block_starts.searchsorted(frame_number, "right")) - 1

    def _before_between(self, whole: Any, rows: slice) -> None:
        self.internal["bonds"] = whole.internal["bonds"]
        if "rebuilt" in whole.internal:
            self.internal["rebuilt"] = whole.internal["rebuilt"]

    def _arguments_again(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The measurements are in the results."""
        return arguments | {"experiment": None}

    def _conclude(self) -> None:
        self.results.geometry = self.membrane_setup.geometry
        if "totals" not in self.internal:  # in a view from between()
            return
        self.internal.update(bonds=self._bonds.labels, rebuilt=self._bonds.rebuilt)
        if self._experiments:
            profile = self._table(np.asarray(self.internal["totals"]))
            try:
                self.internal["experiment"] = order_tree(_compared(profile, self._experiments))
                self.internal["measured"] = order_tree(_measured(profile, self._experiments))
            except MembraneError as error:  # its species was never in a leaflet
                self.warn(str(error), "skipped")

    # The profile

    def profile(self, by: By = "species", hydrogens: bool = False) -> pd.DataFrame:
        """The signed S of each carbon, or of each bond between beads.

        The columns are ``species``, ``part``, ``position``, ``atoms``, ``mean`` and ``sem``.
        A view that is filtered by more than species and leaflet reads the trajectory again.

        Parameters
        ----------
        by
            ``"species"``, or ``("species", "leaflet")``, which adds that column.
        hydrogens
            Whether each C–H bond gets a row. Rebuilt hydrogens are named H1, H2 and H3.
        """
        keys = [by] if isinstance(by, str) else list(by)
        for key in keys:
            check_choice("by", key, ("species", "leaflet"))
        totals = self._kept_totals()
        if totals is None:
            totals = self._totals_read_again()
        return self._table(totals, "leaflet" in keys, hydrogens)

    def _table(
        self, totals: np.ndarray, by_leaflet: bool = False, hydrogens: bool = False
    ) -> pd.DataFrame:
        labels = {name: np.asarray(values) for name, values in self.internal["bonds"].items()}
        return profiles.profile_table(labels, totals, by_leaflet, hydrogens)

    def _kept_totals(self) -> np.ndarray | None:
        """None if the mask splits the lipids of one species in one leaflet."""
        if "totals" not in self.internal:
            raise self.analyzed().needs_rerun("its profile is a sum over all frames")
        totals = np.array(self.internal["totals"])
        if not self.analyzed().is_filtered:
            return totals
        mask, sides = np.asarray(self.mask), np.asarray(self.results.leaflets)
        kinds = np.asarray(self.internal["bonds"]["kind"])
        for kind in np.unique(kinds):
            for column, side in enumerate((1, -1)):
                kept = mask[(sides == side) & (self.lipids.species_index == kind)]
                if not kept.any():
                    totals[:, column, kinds == kind] = 0
                elif not kept.all():
                    return None
        return totals

    def _totals_read_again(self) -> np.ndarray:
        if self.universe is None:
            raise MembraneError(
                "The profile of these lipids needs the trajectory, as a saved file holds it only by "
                "species and leaflet: pass the Universe to load_results, as universe=."
            )
        totals, mask = np.zeros(np.shape(self.internal["totals"])), self.mask
        for row, membrane in self.analyzed().revisit(np.flatnonzero(mask.any(axis=1))):
            if membrane.frame.is_finite:
                sides = np.where(mask[row], membrane.leaflets, 0)
                own = totals[self._block_of(membrane.frame.number)]
                self._bonds.measure(membrane.frame, membrane.normals, sides, own)
        return totals

    def differences(
        self, experiment: Files = None, *, species: str | None = None, hydrogens: bool = False
    ) -> pd.DataFrame:
        """A row for each measured carbon, with ``simulation``, ``experiment`` and ``difference``.

        Parameters
        ----------
        experiment
            One file or several. By default those that the analysis was given.
        species
            The one to compare. By default all that fit the file.
        hydrogens
            Whether each C–H bond gets a row, named in ``atoms``. A carbon's values are paired in
            the order of their size, as few measurements tell pro-R from pro-S.
        """
        profile = self.profile()
        table = self._differences(profile, experiment, species)
        if table is None or table.empty:
            raise MembraneError(
                f"There are no measured order parameters for {species or 'these lipids'}: "
                "give their file as experiment=."
            )
        if not hydrogens:
            return table
        by_bond = self._bond_differences(profile, self.profile(hydrogens=True), experiment, species)
        if by_bond is None:
            raise MembraneError(
                "These results were saved with the experiment's mean for each carbon alone: "
                "give its file again as experiment=."
            )
        return by_bond

    def rms_differences(
        self, experiment: Files = None, *, species: str | None = None
    ) -> pd.DataFrame:
        """The ``rms`` and the ``largest`` of ``differences(hydrogens=True)``, for each part.

        The rows are by file, species and part. In the rms, each position in a part counts once.
        """
        return rms_by_part(self.differences(experiment, species=species, hydrogens=True))

    def _bond_differences(
        self, carbons: pd.DataFrame, bonds: pd.DataFrame, experiment: Files, species: str | None
    ) -> pd.DataFrame | None:
        """None without an experiment, and for results of a release that kept no hydrogens' values."""
        if experiments := _of_order(experiment):
            return hydrogen_differences(bonds, _measured(carbons, experiments, species))
        if experiment is not None or "measured" not in self.internal:
            return None
        table = hydrogen_differences(bonds, order_table(self.internal["measured"]))
        return table if species is None else table[table["species"] == species]

    def _differences(
        self, profile: pd.DataFrame, experiment: Files, species: str | None
    ) -> pd.DataFrame | None:
        if species is not None:
            check_choice("species", species, list(dict.fromkeys(profile["species"])))
        if experiments := _of_order(experiment):
            return _compared(profile, experiments, species)
        if experiment is not None or "experiment" not in self.internal:
            return None
        places = ["species", "part", "position"]
        ours = profile.groupby(places, as_index=False)[["mean", "sem"]].mean()
        kept = order_table(self.internal["experiment"])
        table = kept.drop(columns=["simulation", "sem"]).merge(ours, on=places)
        table = table.assign(
            simulation=table["mean"], difference=table["mean"] - table["experiment"]
        )
        table = table[[*places, "simulation", "sem", "experiment", "error", "difference", "file"]]
        return table if species is None else table[table["species"] == species]

    def plot_profile(
        self,
        ax: Axes | None = None,
        *,
        species: str | None = None,
        experiment: Files = None,
        part: str | None = None,
        label: str | None = None,
        color: Any = None,
    ) -> Axes:
        """The signed S with its error: a panel for head and glycerol, and one for each chain.

        Measured values are drawn with it: those of ``experiment``, or else of the analysis.

        Parameters
        ----------
        ax
            The Axes that an earlier call gave, to overlay all its panels. Any other gets all parts
            of one species, or the chains of several.
        species
            The one to draw. By default all but sterols.
        part
            The one panel to draw: ``"head"``, with the glycerol, ``"sn-1"`` or ``"sn-2"``.
        label, color
            The name in the legend, and the color.

        Returns
        -------
        Axes
            In a figure of panels the last, which has the legend.
        """
        shown = self._shown(self.profile(), experiment, species)._replace(label=label, color=color)
        if part is None:
            return plots.plot_profile(ax, shown)
        check_choice("part", part, list(shown.parts()))
        return plots.plot_panel(ax, shown, part)

    def _shown(self, carbons: pd.DataFrame, experiment: Files, species: str | None) -> plots.Shown:
        bonds, measured = carbons, self._differences(carbons, experiment, species)
        if not profiles.is_of_beads(carbons):
            labels = self.internal["bonds"]
            bonds = self.profile(hydrogens=True)
            pairs = zip(labels["species"], labels["pair"], strict=True)
            sites = dict(zip(pairs, labels["site"], strict=True))
            bonds["carbon"] = [
                sites[key] for key in zip(bonds["species"], bonds["atoms"], strict=True)
            ]
        if measured is not None:
            by_bond = self._bond_differences(carbons, bonds, experiment, species)
            measured = measured if by_bond is None else by_bond
        shown = plots.Shown(carbons, bonds, measured, colors_for(self.all_lipids.distinct_names[0]))
        return shown if species is None else shown.of(species)

    # The command and the report

    def present(self, page: Presentation) -> None:
        page.add_column("order", "chain_order", "Chain order", digits=4, is_essential=False)
        has_beads = any(kind.coarse_grained for kind in self.lipids.species)
        basis = "bonds between beads" if has_beads else "C–H bonds"
        page.add_estimate("order", self.outputs["order"].label, is_headline=True, basis=basis)
        super().present(page)
        self._describe(page, has_beads)
        if "totals" not in self.internal:
            page.lines["Order profile"] = "none, as that of a part of the run needs a rerun"
            return
        if self.universe is None and self._kept_totals() is None:
            return
        profile = self.profile()
        if profile.empty:
            return
        has_rings = (profile["part"] == "rings").any()
        bonds = self.profile(hydrogens=True) if has_rings else profile
        for name in list(dict.fromkeys(profile["species"]))[:MOST_HUES]:
            own, own_bonds = (table[table["species"] == name] for table in (profile, bonds))
            if (chart := profiles.chart(own, own_bonds, not page.is_comparison)).lines:
                page.charts.append(chart)
        if page.is_comparison and not page.wants_profiles:
            return
        if page.is_comparison:
            x_label, label = profiles.axis_labels(profile)
            page.add_profile(
                "order",
                label,
                profile,
                "position",
                x_label,
                is_binned=False,
                basis=basis,
                point_names=("atoms",),
            )
            page.profiles = {"order": page.profiles["order"]} | page.profiles
            return
        tables: dict[str, Callable[[], pd.DataFrame]] = {
            "profile": lambda: profile,
            "profile_leaflets": partial(self.profile, ("species", "leaflet")),
        }
        if not profiles.is_of_beads(profile):
            tables["profile_hydrogens"] = partial(self.profile, hydrogens=True)
        shown = self._shown(profile, None, None)
        page.figures[f"{page.name}_profile"] = [_panels(shown)]
        if shown.measured is not None and len(shown.measured):
            tables["experiment"] = self.differences
            if "atoms" in shown.measured:
                tables["experiment_hydrogens"] = partial(self.differences, hydrogens=True)
                tables["experiment_rms"] = self.rms_differences
            self._present_experiment(page, shown, shown.measured)
        for stem, table in tables.items():
            page.files[f"{page.name}_{stem}.csv"] = partial(writers.save_table, table)

    def _present_experiment(
        self, page: Presentation, shown: plots.Shown, measured: pd.DataFrame
    ) -> None:
        panels: Panels = [_panels(shown.of(name)) for name in dict.fromkeys(measured["species"])]
        page.figures[f"{page.name}_experiment"] = page.pictures[_BESIDE_EXPERIMENT] = panels
        page.findings.append(_BESIDE_EXPERIMENT)
        summary = self.summary("species")
        unreliable = summary.index[~summary["reliable"]]
        if "atoms" in measured:
            rms = rms_by_part(measured)
            page.add_table(_BESIDE_EXPERIMENT, profiles.rms_as_text(rms, unreliable))
        title = _BY_BOND if "atoms" in measured else _BESIDE_EXPERIMENT
        page.add_table(title, profiles.as_text(measured, unreliable))

    def _describe(self, page: Presentation, has_beads: bool) -> None:
        is_curved = self.results.geometry == "curved"
        normal = "the leaflet's local normal" if is_curved else "the normal of the membrane's plane"
        bond = "each bond between beads" if has_beads else "each C–H bond"
        page.describe(
            f"The order parameter S = ⟨3 cos²θ − 1⟩/2 was calculated from the angle θ between {bond} "
            f"and {normal} {page.cite(sources.PIGGOT_2017)}.",
            f"A lipid's chain order was the mean of {'S' if has_beads else '−S'} over the bonds of "
            "its chains.",
        )
        rebuilt = list(map(str, self.internal.get("rebuilt", ())))
        if rebuilt or not (has_beads or "rebuilt" in self.internal):
            which = f"The hydrogens of {', '.join(rebuilt)}" if rebuilt else "Any missing hydrogens"
            page.describe(
                f"{which} were rebuilt in each frame from the positions of the heavy atoms, with "
                f"ideal geometry {page.cite(sources.SANTUZ_2021)}."
            )
        elif not has_beads:
            page.describe("The hydrogens were those of the simulation.")
        if "measured" in self.internal:
            page.describe(
                "For the comparison with experiment, the simulated and the measured values of a "
                "carbon's hydrogens were paired in the order of their size."
            )


def _panels(shown: plots.Shown) -> list[Callable[..., Axes]]:
    return [partial(plots.plot_panel, shown=shown, panel=panel) for panel in shown.parts()]


def _measured(
    profile: pd.DataFrame, experiments: list[Experiment], species: str | None = None
) -> pd.DataFrame:
    tables = [
        measured_hydrogens(order_differences(profile, each, species), each) for each in experiments
    ]
    return pd.concat(tables, ignore_index=True)


def _of_order(files: Files) -> list[Experiment]:
    return [each for each in read_experiments(files) if each.kind == "order"]


def _compared(
    profile: pd.DataFrame, experiments: list[Experiment], species: str | None = None
) -> pd.DataFrame:
    tables = [
        order_differences(profile, each, species).assign(file=each.name) for each in experiments
    ]
    return pd.concat(tables, ignore_index=True)

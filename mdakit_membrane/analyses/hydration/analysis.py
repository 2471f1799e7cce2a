"""The water and the ions in the first shell of each lipid."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.shared_outputs.protein import BOUNDARY
from mdakit_membrane.core.views import around_pages
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.frame import read_frame, spread_over
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, listed, with_error
from mdakit_membrane.output.statistics.time_series import series_statistics
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.system.inclusions.proteins import ProteinChoice
from mdakit_membrane.system.inclusions.solution import solution_around
from mdakit_membrane.system.recognition.atom_table import AtomTable

from . import cutoffs, methods_text
from .first_shell import first_shell
from .polar_sites import polar_sites

_MOST_BARS = 24


class Hydration(LipidAnalysis, name="hydration", frugal=True):
    """Hydration of each lipid, and the ions that are bound to it.

    A water or an ion is in a lipid's first shell if it is within a cutoff of any of the lipid's
    oxygens, or of its polar beads. With r the minimum-image distance from such a site s to the
    oxygen of the water w::

        waters = Σ_w [min_s r(s, w) ≤ cutoff]

    In a coarse-grained model the counts are of beads, and a bead stands for several waters.

    In the shapes below, F counts frames, L lipids and K kinds of ions.

    Parameters
    ----------
    cutoff : float, optional
        For water, in Å. By default 3.5 for atoms and 7 for beads.
    ion_cutoffs : dict of float, optional
        In Å, by an ion's name or its element, as in ``{"Na": 3.0}``. By default each gets the
        radius of its first shell: for example 3.2 for Na⁺, 3.6 for K⁺ and 4.0 for Cs⁺, and 7 in
        Martini 2 and 6 in Martini 3.

    Attributes
    ----------
    results.waters : (F, L) array
        The waters of each lipid. One that lipids share counts for each of them.
    results.n_waters : (F,) array
        The waters at any reported lipid, each counted once.
    results.ions, results.bound : (K,) and (F, K) arrays
        The kinds of ions, and how many of each are at any reported lipid, each counted once.
    results.bound_NA : (F, L) array
        The ions of the kind ``NA`` at each lipid, and likewise for each other kind.
        ``focus("bound_NA")`` gives their tables and maps.
    results.cutoff, results.ion_cutoffs : float and (K,) array
        Those that were used, in Å.
    results.molecules_per_water : float
        What one counted water stands for: 1 for atoms, 4 in Martini, and NaN if it is not known.
    results.leaflets, results.boundary : (F, L) arrays
        The leaflet code, and whether the lipid borders on protein.

    References
    ----------
    Martini's beads: Marrink, Risselada, Yefimov, Tieleman and de Vries (2007). The MARTINI force
    field: coarse grained model for biomolecular simulations. J. Phys. Chem. B 111, 7812-7824.
    doi:10.1021/jp071097f
    """

    outputs = {
        "waters": Output(("frame", "lipid"), "", "Waters per lipid"),
        "n_waters": Output(("frame",), "", "Waters at the lipids", shown=False),
        "bound": Output(("frame", "ion"), "", "Bound ions", shown=False),
        "boundary": BOUNDARY,
        "ions": Output(("ion",), "", "Kinds of ions", dtype=str, shown=False),
        "cutoff": Output((), "Å", "Cutoff for water", shown=False),
        "ion_cutoffs": Output(("ion",), "Å", "Cutoff", shown=False),
        "molecules_per_water": Output((), "", "Molecules in a counted water", shown=False),
        "_by_atom": Output(("frame", "partner", "site"), "", "Sums over the lipids"),
    }
    position, topic = 200, "Water, ions and solutes"
    is_default, needs = False, ("water",)
    cause_of_nan = "that have no oxygen or polar bead"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        cutoff: float | None = None,
        ion_cutoffs: Mapping[str, float] | None = None,
        leaflets: LeafletChoice = "auto",
        protein: ProteinChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        self._given_cutoff = None if cutoff is None else cutoffs.checked_cutoff("cutoff", cutoff)
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self.configure_membrane(protein=protein)
        self._solution, self._sites = solution_around(self.all_lipids), polar_sites(self.lipids)
        if not len(self._solution.waters):
            others = listed(list(self._solution.solutes))
            raise MembraneError(
                f"The files hold no water{f' ({others} is not built as water is)' if others else ''}"
                ": use a topology and a trajectory that have it."
            )
        if not len(self._sites.atoms):
            raise MembraneError(
                "The lipids have no oxygens or polar beads: use files that hold whole lipids."
            )
        self._given_ion_cutoffs = cutoffs.given_by_kind(ion_cutoffs, self._solution.ions)

    # The run

    def _plan(self, frames: np.ndarray) -> None:
        solution, sites = self._solution, self._sites
        are_beads = all(kind.coarse_grained for kind in self.all_lipids.species)
        self.internal["model"] = {
            "are_beads": are_beads,
            "molecules_per_water": solution.molecules_per_water,
            "cutoff": self._water_cutoff(are_beads),
            "ions": list(solution.ions),
            "ion_cutoffs": self._ion_cutoffs(are_beads, frames),
            "n_ions": [len(own.atoms) for own in solution.ions.values()],
            "species": [species for species, _ in sites.labels],
            "atoms": [atom for _, atom in sites.labels],
            "n_sites": np.bincount(sites.kinds).tolist(),
        }
        if are_beads:
            self.outputs["waters"] = replace(self.outputs["waters"], label="Water beads per lipid")
        for kind, name in _result_names(list(solution.ions)).items():
            label = f"Bound {kind} per lipid"
            self.outputs[name] = Output(("frame", "lipid"), "", label, shown=False)
        self._warn_of_what_is_not_counted()

    def _water_cutoff(self, are_beads: bool) -> float:
        if self._given_cutoff is not None:
            return self._given_cutoff
        if are_beads and not cutoffs.is_martini(self._solution):
            self.warn(
                f"the water beads are not known as Martini's, but got its {cutoffs.OF_BEADS:g} Å: "
                "give cutoff= the first minimum of their pair distribution with the polar beads."
            )
        return cutoffs.OF_BEADS if are_beads else cutoffs.OF_ATOMS

    def _ion_cutoffs(self, are_beads: bool, frames: np.ndarray) -> list[float]:
        sample = (read_frame(self._trajectory, number) for number in spread_over(frames))
        types = AtomTable(self.universe).stated("types") if are_beads else None
        known = cutoffs.usual_for_ions(self._solution, are_beads, types, sample)
        known |= self._given_ion_cutoffs
        fallback = cutoffs.OF_BEADS if are_beads else cutoffs.OF_ATOMS
        if unknown := [kind for kind in self._solution.ions if kind not in known]:
            self.warn(
                f"the first shell of {listed(unknown)} is not known, so {fallback:g} Å was used: "
                f"give its radius, as in ion_cutoffs={{{unknown[0]!r}: {fallback:g}}}."
            )
        return [known.get(kind, fallback) for kind in self._solution.ions]

    def _warn_of_what_is_not_counted(self) -> None:
        if (charges := AtomTable(self.universe).stated("charges")) is not None:
            solutes = self._solution.solutes.items()
            if charged := [name for name, atoms in solutes if abs(charges[atoms[0]].sum()) > 0.5]:
                self.warn(f"ions of several atoms are not counted: {listed(charged)}.", "skipped")
        if cut := [kind.name for kind, _ in self.lipids.by_species() if not kind.chains]:
            self.warn(
                f"the files hold only a part of {listed(cut)}, so what binds to the rest is "
                "missing: use files with whole lipids."
            )
        if self.membrane_setup.is_fitted:
            self.distrust(
                "the coordinates do not match their box, so the counts at its faces are wrong: "
                "use the trajectory as it was before the fit."
            )

    def _prepare(self) -> None:
        kinds, model = list(self._solution.ions), self.internal["model"]
        self.axes["ion"] = Axis(np.array(kinds, object), "", "Ion")
        self.axes["partner"] = Axis(["water", *kinds])
        self.axes["site"] = Axis(np.arange(len(self._sites.labels)))
        molecules = [self._solution.waters, *(own.atoms for own in self._solution.ions.values())]
        self._partners = list(zip(molecules, [model["cutoff"], *model["ion_cutoffs"]], strict=True))
        self._per_lipid = ["waters", *_result_names(kinds).values()]
        self._has_sites = np.isin(np.arange(len(self.lipids)), self._sites.lipids)

    def _single_frame(self) -> None:
        frame = self.membrane.frame
        if not frame.is_finite:
            return
        shells = [
            first_shell(frame.positions, frame.cell.vectors, self._sites, len(self.lipids), *each)
            for each in self._partners
        ]
        for name, shell in zip(self._per_lipid, shells, strict=True):
            self.record(**{name: np.where(self._has_sites, shell.by_lipid, np.nan)})
        totals = np.array([shell.total for shell in shells], float)
        self.record(n_waters=totals[0], bound=totals[1:], _by_atom=[s.by_kind for s in shells])
        if self.membrane_setup.group_names and not self.membrane_setup.lacks_lipids:
            self.record(boundary=self.membrane.boundary)

    def _conclude(self) -> None:
        model = self.internal["model"]
        self.results.update(
            ions=list(model["ions"]),
            cutoff=model["cutoff"],
            ion_cutoffs=np.array(model["ion_cutoffs"], float),
            molecules_per_water=model["molecules_per_water"],
        )
        totals = np.asarray(self.results.n_waters)
        if (totals == 0).any() and not (totals > 0).any():
            self.distrust(
                f"no water is within {model['cutoff']:g} Å of any lipid: look for water that was "
                "removed from the files, a wrong length unit, or too short a cutoff."
            )

    # What it found

    def ion_summary(self) -> pd.DataFrame:
        """One row for each kind of ion: the ``mean`` number that is bound, each counted once.

        ``sem``, ``std``, ``n_independent`` and ``reliable`` are as in ``summary()``. ``per_lipid``
        is the mean over the number of reported lipids, ``count`` the ions in the system, and
        ``cutoff`` is in Å.
        """
        self._refuse_a_filter("ion_summary()")
        bound, model, rows = np.asarray(self.results.bound), self.internal["model"], {}
        for place, kind in enumerate(model["ions"]):
            row = series_statistics(bound[:, place])
            rows[kind,] = row | {
                "per_lipid": row["mean"] / len(self.lipids),
                "count": model["n_ions"][place],
                "cutoff": model["ion_cutoffs"][place],
            }
        return summary_table(rows, "ion")

    def by_atom(self) -> pd.DataFrame:
        """The mean number of waters, and of each kind of ion, at each oxygen or polar bead.

        A row has the ``partner`` (``"water"`` or an ion), the ``species``, the ``atom``, the
        ``cutoff`` in Å, and ``mean``, ``sem``, ``n_independent`` and ``reliable`` as in
        ``summary()``. A water that two atoms share counts for both.
        """
        self._refuse_a_filter("by_atom()")
        model, rows = self.internal["model"], {}
        counts = np.asarray(self.internal["by_atom"]) / np.array(model["n_sites"])
        radii = [model["cutoff"], *model["ion_cutoffs"]]
        for place, partner in enumerate(["water", *model["ions"]]):
            for site, label in enumerate(zip(model["species"], model["atoms"], strict=True)):
                row = series_statistics(counts[:, place, site])
                rows[partner, *label] = {"cutoff": radii[place]} | row
        return summary_table(rows, ("partner", "species", "atom")).drop(columns="std").reset_index()

    def _refuse_a_filter(self, call: str) -> None:
        if self.analyzed().is_filtered:
            raise MembraneError(
                f"{call} is summed over all reported lipids: leave out filter(), "
                "or choose the lipids with select=."
            )

    def plot_by_atom(self, ax: Axes | None = None, *, partner: str = "water") -> Axes:
        """Bars of ``by_atom()``, for water or a kind of ion, in a color for each species."""
        check_choice("partner", partner, ["water", *self.results.ions])
        table = self.by_atom().query("partner == @partner")
        colors = charts.colors_for(table["species"])
        names = table["species"] + " " + table["atom"] if len(colors) > 1 else table["atom"]
        site = "polar bead" if self.internal["model"]["are_beads"] else "atom"
        what = self.outputs["waters"].label.removesuffix(" per lipid")
        label = f"{what if partner == 'water' else f'Bound {partner}'} per {site}"
        means = {
            name: float(f"{mean:.3g}") for name, mean in zip(names, table["mean"], strict=True)
        }
        return charts.plot_bars(ax, means, label, [colors[name] for name in table["species"]])

    def present(self, page: Presentation) -> None:
        model, label = self.internal["model"], self.outputs["waters"].label
        what = "water beads" if model["are_beads"] else "waters"
        basis = f"{what} within {model['cutoff']:g} Å"
        page.describe(*methods_text.sentences(model))
        page.lines["Hydration"] = f"{basis} of a lipid's oxygens"
        if model["are_beads"]:
            size = methods_text.bead_size(model["molecules_per_water"])
            page.lines["Hydration"] = f"{basis} of a lipid's polar beads; one stands for {size}"
        page.add_estimate("waters", label, is_headline=True, basis=basis)
        page.add_column("waters", "waters", label)
        super().present(page)
        self._present_ions_by_lipid(page)
        if not self.analyzed().is_filtered:
            self._present_totals(page)
            self._present_atoms(page, basis)
        around_pages.present(self, page)

    def _present_ions_by_lipid(self, page: Presentation) -> None:
        names = _result_names(self.results.ions).values()
        for name, cutoff in zip(names, self.results.ion_cutoffs, strict=True):
            label, view = self.outputs[name].label, cast(LipidAnalysis, self.focus(name))
            if page.is_comparison:
                page.add_means(label, view.summary(()), name, basis=f"ions within {cutoff:g} Å")
                for by in ("species", "leaflet", ("species", "leaflet")):
                    page.add_estimate(name, label, view.summary(by))
            elif (table := view.summary("species"))["mean"].any():
                page.add_column(name, name, label, is_essential=False)
                column = {f"{name.removeprefix('bound_')} per lipid": with_error(table)}
                page.add_table("Bound ions by species", pd.DataFrame(column))

    def _present_totals(self, page: Presentation) -> None:
        if page.is_comparison or not len(table := self.ion_summary()):
            return
        columns = {
            "cutoff (Å)": table["cutoff"].map("{:g}".format),
            "in the system": table["count"].map("{:.0f}".format),
            "bound": with_error(table),
        }
        page.add_table("Bound ions", pd.DataFrame(columns))
        series = dict(zip(self.results.ions, np.asarray(self.results.bound).T, strict=True))
        page.add_chart("Bound ions", "Bound ions", series)
        page.files[f"{page.name}_ions.csv"] = partial(writers.save_table, self.ion_summary)
        if len(self.frames) > 1:
            page.figures[f"{page.name}_ions"] = [[self.focus("bound").plot]]

    def _present_atoms(self, page: Presentation, basis: str) -> None:
        if page.is_comparison:
            table = self.by_atom().query("partner == 'water'").set_index(["species", "atom"])
            label = self.outputs["waters"].label.replace("per lipid", "per polar site")
            page.add_estimate("by_atom", label, table, basis=basis)
            return
        page.files[f"{page.name}_by_atom.csv"] = partial(writers.save_table, self.by_atom)
        if len(self.internal["model"]["atoms"]) <= _MOST_BARS:
            panels: Any = [[self.plot_by_atom]]
            page.pictures["Hydration by atom"] = page.figures[f"{page.name}_by_atom"] = panels


def _result_names(kinds: Sequence[str]) -> dict[str, str]:
    """By kind, the name of its values for each lipid, as ``bound_NA`` for ``NA+``."""
    names: dict[str, str] = {}
    for kind in kinds:
        name = "bound_" + re.sub(r"\W", "", kind)
        while name in names.values():
            name += "_"
        names[kind] = name
    return names

"""Density profiles across a membrane, and its X-ray form factor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.interface import Lines
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import (
    MembraneError,
    check_choice,
    check_count,
    check_length,
    counted,
    name_frames,
)
from mdakit_membrane.geometry.frame import read_frame, spread_over
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.geometry.midplane import REACH
from mdakit_membrane.output.estimates import cause_in, curves_table, one_value
from mdakit_membrane.output.experiment import Experiment, check_same_lipid, read_experiments
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, listed, with_error
from mdakit_membrane.output.tables import summary_table, with_unit
from mdakit_membrane.system.inclusions.classify import Nature
from mdakit_membrane.system.lipids.selection import named_groups

from . import curves, methods_text
from . import experiment as measured
from .components import Component, components, hydrophobic_atoms, overlapping_rows
from .electrons import AtomWeights, atom_weights, lipid_chemistries, names_without
from .slicing import Slicing, add_to_slices, shifted_rows
from .thickness_and_form_factor import MEASURES, Profiles, Trace, measures_with_errors

_KINDS = {
    "electron": ("e/Å^3", "Electron density"),
    "mass": ("u/Å^3", "Mass density"),
    "number": ("1/Å^3", "Number density"),
}
_TRACES = {None: Trace.POLAR, Nature.SOLVENT: Trace.WATER, Nature.SOLUTE: Trace.DISSOLVED}
_Q = np.linspace(0, 1, 1001)
_THICKEST_SLICE = 0.25
"""In Å. Bins are made of slices, so that thicknesses and the form factor do not depend on them."""
_MOST_BLOCKS = 64
_MOST_OVERLAID = 40
"""Each group gets a chart of its own in ``compare``. With more, each species gets one."""
_BESIDE_EXPERIMENT, _MINIMA = "Form factor beside experiment", "Minima of the form factor (Å⁻¹)"
_Z_LABEL, _Q_LABEL, _F_LABEL = "Distance from the midplane (Å)", "q (Å⁻¹)", "|F| (e/Å²)"
_IN_A_SENTENCE = {
    name: label.lower().replace("luzzati", "Luzzati") for name, label in MEASURES.items()
}
_HEADLINES = ("peak_distance", "luzzati_thickness")
_NO_EXPERIMENT = "There is no experiment: give the file of a measured form factor."
_GIVE_ELECTRONS = "give them by name, as in electrons={'PO4': 47, 'W': 40, ...}"


class DensityProfile(MembraneAnalysis, name="density", frugal=True):
    """Density profile across the membrane, its thicknesses and X-ray form factor.

    The density ρ is binned by the distance z from the midplane, which is found anew in each frame.
    On a curved membrane the bins follow the surface. The form factor is the modulus of the mean
    over frames of F(q), from the electron density::

        F(q)              = ∫ (ρ(z) - ρ_bulk) exp(iqz) dz
        luzzati_thickness = ∫ (1 - ρ_water(z) / ρ_water,bulk) dz

    ``summary()`` has this thickness, the distance between the electron density's peaks, the
    hydrophobic thickness and the overlap of the two leaflets' tails.

    In the shapes below, G counts groups, B bins and Q wave numbers.

    Parameters
    ----------
    select : str, optional
        The lipids that get groups of their own, in MDAnalysis's selection language. By default all.
        The rest form the group ``other lipids``.
    kind : {"electron", "mass", "number"}, optional
        In e, u or particles per Å³. Beads have no electrons: without ``electrons`` they get number
        density, and a warning.
    bin_width : float, optional
        In Å. The thicknesses and the form factor come from finer slices, whatever the bins.
    groups : dict of str or AtomGroup, optional
        Selections or AtomGroups by name, in place of the default groups, which go by species and
        part. They may overlap.
    membrane : int, optional
        The bilayer to center on where there are several, counted from 0.
    electrons : dict of float, optional
        Those of beads or atoms, by ``"NAME"`` or ``"RESNAME NAME"``.
    experiment : str, path or sequence of these, optional
        A file with a measured form factor, or several.

    Attributes
    ----------
    results.z : (B,) array
        The distance from the midplane in Å, positive on the upper or outer side.
    results.groups, results.density : (G,) and (G, B) arrays
        The name of each group of atoms, and its density per Å³.
    results.total : (B,) array
        Of all atoms, whatever the groups.
    results.q, results.form_factor : (Q,) arrays
        In 1/Å and e/Å². The form factor is NaN without electrons or bulk solvent.

    References
    ----------
    The thicknesses and the form factor: Nagle and Tristram-Nagle (2000). Structure of lipid
    bilayers. Biochim. Biophys. Acta 1469, 159-195. doi:10.1016/S0304-4157(00)00016-2

    Examples
    --------
    >>> density = DensityProfile(u, kind="number").run()
    >>> density.summary()
    >>> density.plot(groups=["heads", "chains"], symmetrize=True)
    """

    position, topic = 120, "Packing and thickness"
    compares_with = "form_factor"
    outputs = {
        "density": Output(("group", "z"), *_KINDS["electron"], shown=False),
        "total": Output(("z",), *_KINDS["electron"], shown=False),
        "z": Output(("z",), "Å", "Distance from the midplane", shown=False),
        "groups": Output(("group",), "", "Group", dtype=str, shown=False),
        "q": Output(("q",), "1/Å", "q", shown=False),
        "form_factor": Output(("q",), "e/Å^2", "Form factor", shown=False),
        "_sums": Output(("row", "slice"), "", "Sums of like atoms", merge="sum"),
        "_blocks": Output(("block", "trace", "slice"), "", "Sums by time", merge="sum"),
        "_missed": Output(
            ("missed",), "", "Frames without the membrane", merge="append", dtype=int
        ),
    }

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        kind: str = "electron",
        bin_width: float = 1.0,
        groups: Mapping[str, str | AtomGroup] | None = None,
        membrane: int = 0,
        electrons: Mapping[str, float] | None = None,
        experiment: Any = None,
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        check_choice("kind", kind, list(_KINDS))
        self._asked_kind, self._bin_width = kind, check_length("bin_width", bin_width)
        if not 0.01 <= self._bin_width <= 20:
            raise MembraneError(f"bin_width={bin_width!r} is out of range: use 0.01 to 20 Å.")
        self._index = check_count("membrane", membrane, 0)
        self._electrons = _checked_electrons(electrons)
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self._given_groups = named_groups(self.universe, groups, ("z", "total"))
        self._experiments = self._read(experiment)

    def _read(self, experiment: Any) -> dict[str, dict[str, np.ndarray]]:
        """The columns of each form factor, by its file's name."""
        found = {}
        for each in read_experiments(experiment):
            if each.kind == "form_factor":
                check_same_lipid(each, self.all_lipids.distinct_names[0])
                measured.form_factor_differences(_Q, np.ones(len(_Q)), each)  # checks its range
                found[each.name] = {name: np.array(column) for name, column in each.table.items()}
        return found

    # The run

    def _plan(self, frames: np.ndarray) -> None:
        self.membrane_setup.require_all_lipids()
        self._plan_slices(frames)
        self._planned = np.unique(frames)
        lipids = self.all_lipids
        chemistry = lipid_chemistries(lipids)
        parts = components(lipids, self.lipid_rows, chemistry)
        water = _by_name(parts).get("water", np.empty(0, int))
        weights = atom_weights(lipids, chemistry, water, self._electrons)
        self._choose_weights(weights)
        groups = self._given_groups or _by_name(parts)
        self._group_names = list(groups)
        self._rows, self._membership = overlapping_rows(list(groups.values()), len(weights.counts))
        self._traces = np.empty(len(self._rows), np.int8)
        for part in parts:
            self._traces[part.atoms] = _TRACES.get(part.nature, Trace.SOLID)
        self._traces[hydrophobic_atoms(lipids, chemistry)] = Trace.CHAINS
        self._owners = np.full(len(self._rows), len(lipids), np.int32)  # the last is for no lipid
        self._owners[lipids.atom_indices] = np.repeat(np.arange(len(lipids)), lipids.sizes)
        self._slicing = Slicing(self.membrane_setup, self._index, self._edges, len(self._planned))

    def _plan_slices(self, frames: np.ndarray) -> None:
        """They reach further than the box of a few frames does, and are trimmed in the end."""
        sample, reach = spread_over(frames), REACH
        setup = self.membrane_setup
        count = max(len(setup.shapes_in(self._trajectory, number)) for number in sample)
        if self._index >= count:
            raise MembraneError(
                f"There is no membrane {self._index}, as {counted(count, 'membrane')} can be "
                "found: a profile needs one to center on, and they count from 0."
            )
        if self.membrane_setup.geometry == "planar":
            reach = 0.0
            for number in sample:
                shapes = setup.shapes_in(self._trajectory, number)
                vectors = read_frame(self._trajectory, number).cell.vectors
                for axis in {shape.axis for shape in shapes} - {None}:
                    reach = max(reach, 0.6 * np.linalg.norm(vectors[axis]))
        self._per_bin = int(np.ceil(self._bin_width / _THICKEST_SLICE))
        half = int(np.ceil(reach / self._bin_width)) * self._per_bin
        self._edges = np.arange(-half, half + 1) * self._bin_width / self._per_bin

    def _choose_weights(self, weights: AtomWeights) -> None:
        unknown = listed(names_without(self.all_lipids, weights.electrons))
        self._kind, self._no_electrons = self._asked_kind, ""
        if unknown and weights.are_beads and not self._electrons:
            self._no_electrons = f"beads have no electrons of their own: {_GIVE_ELECTRONS}"
        elif unknown:
            self._no_electrons = f"the electrons of {unknown} are not known: {_GIVE_ELECTRONS}"
            if self._kind == "electron" or self._electrons:
                raise MembraneError(f"T{self._no_electrons[1:]}, or use kind='number' alone.")
        if self._no_electrons and self._experiments and not self.is_routine:
            raise MembraneError(f"There is no form factor to compare, as {self._no_electrons}.")
        if self._no_electrons and self._kind == "electron":
            self._kind = "number"
        if self._kind == "mass" and (names := names_without(self.all_lipids, weights.masses)):
            raise MembraneError(
                f"The topology states no masses, and those of {listed(names)} do not follow from "
                "their names: use a topology with masses, such as a .tpr, or kind='number'."
            )
        if weights.lacking_hydrogens:
            self.warn(
                f"the carbons of {listed(weights.lacking_hydrogens)} have no hydrogens, in the file "
                "or in their masses, and count as bare: use files with the hydrogens, a .tpr or "
                ".psf of the united atoms, or give electrons by name."
            )
        by_kind = {"electron": weights.electrons, "mass": weights.masses, "number": weights.counts}
        self._weights = by_kind[self._kind]
        self._trace_weights = weights.counts if self._no_electrons else weights.electrons

    def _prepare(self) -> None:
        unit, label = _KINDS[self._kind]
        for name in ("density", "total"):
            self.outputs[name] = replace(self.outputs[name], unit=unit, label=label)
        self.axes["slice"] = Axis((self._edges[1:] + self._edges[:-1]) / 2, "Å")
        self.axes["row"] = Axis(np.arange(self._membership.shape[1] + 1))
        self.axes["block"] = Axis(np.arange(min(len(self._planned), _MOST_BLOCKS)))
        self.axes["trace"] = Axis(np.arange(len(Trace)))

    def _single_frame(self) -> None:
        frame, membrane = self.membrane.frame, self.membrane
        if not frame.is_finite or self._index not in membrane.assignment.shapes:
            found = None
        elif self.membrane_setup.geometry == "planar":
            found = self._slicing.flat(frame, membrane.assignment.shapes)
        else:
            found = self._slicing.curved(frame)
        if found is None:
            self.record(_missed=self.membrane.frame.number)
            return
        width, n_slices = self._edges[1] - self._edges[0], len(found.room)
        sums = np.zeros((len(self.axes["row"]), n_slices))
        traces = np.zeros((len(Trace), n_slices))
        rows = shifted_rows(self._traces, int(Trace.CHAINS), self._owners, self._chains())
        add_to_slices(found.heights, width, self._rows, self._weights, sums)
        add_to_slices(found.heights, width, rows, self._trace_weights, traces)
        sums[-1] = traces[Trace.ROOM] = found.room
        self.record(_sums=sums * found.scale)
        place = np.searchsorted(self._planned, frame.number)
        block = place * len(self.axes["block"]) // len(self._planned)
        self.results["_blocks"][block] += traces * found.is_own * found.scale

    def _chains(self) -> np.ndarray:
        """The trace of each lipid's chains in this frame."""
        assignment = self.membrane.assignment
        traces = np.full(len(assignment.sides), Trace.CHAINS, np.int8)
        traces[assignment.sides > 0] = Trace.UPPER_CHAINS
        traces[assignment.sides < 0] = Trace.LOWER_CHAINS
        traces[assignment.spanning] = Trace.CHAINS
        traces[assignment.nearby != self._index] = Trace.SOLID
        return traces

    def _before_between(self, whole: Any, rows: slice) -> None:
        raise self.analyzed().needs_rerun("it keeps only sums over all frames")

    def _arguments_again(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The measurements are in the results."""
        return arguments | {"experiment": None}

    def _after_load(self) -> None:
        super()._after_load()
        self._record_kind()

    def _record_kind(self) -> None:
        """Beads get number density, though electrons are the default."""
        for kind, (unit, _) in _KINDS.items():
            if "kind" in self.about.parameters and unit == self.outputs["total"].unit:
                self.about.parameters["kind"] = kind

    def _conclude(self) -> None:
        self._record_kind()
        z = self.axes["slice"].values
        sums, blocks = (np.asarray(self.internal[name]) for name in ("sums", "blocks"))
        if not sums[-1].any():
            raise MembraneError(
                f"Membrane {self._index} is in none of the frames: look at Leaflets(u).run()."
            )
        if len(missed := self.internal["missed"]):
            self.warn(f"left out {name_frames(missed)}, without membrane {self._index}.", "skipped")
        self.axes.update(group=Axis(self._group_names), q=Axis(_Q, "1/Å", "q"))
        self._conclude_bins(z, sums)
        is_flat = self.membrane_setup.geometry == "planar"
        whole = Profiles(z, blocks.sum(axis=0), is_flat)
        fault = self._no_electrons or whole.why_no_bulk()
        self._explain_nan(whole)
        if whole.has_bulk and whole.solid_share > 0.02:
            self.warn(
                "proteins or other large molecules displace water too, so the Luzzati thickness "
                "is more than that of the lipids."
            )
        self.results.q = _Q.copy()
        self.results.form_factor = np.full(len(_Q), np.nan) if fault else whole.form_factor(_Q)
        measures = measures_with_errors(z, blocks, not self._no_electrons, is_flat)
        self.internal.update(measures=measures, no_form_factor=fault, is_flat=is_flat)
        names = [name for name in MEASURES if name != "overlap"]
        self.check_bounds("thickness", {MEASURES[name]: measures[name]["mean"] for name in names})
        if not (fault or self._electrons):  # electrons that were given may be of any model
            self.check_bounds("electron density of the solvent", {"bulk": whole.bulk_density})
        self.internal["experiments"] = [
            {"name": name, "table": table} for name, table in self._experiments.items()
        ]

    def _explain_nan(self, whole: Profiles) -> None:
        """One warning, with a sentence for each cause of values that do not exist."""
        reasons, sentences = whole.why_nan(), []
        if self._no_electrons:
            reasons.pop("peak_distance", None)
            start = "there is" if self._kind == self._asked_kind else "this is number density, with"
            sentences.append(
                f"{start} no form factor and no peak distance, as {self._no_electrons}."
            )
        for reason in dict.fromkeys(reasons.values()):
            lost = [_IN_A_SENTENCE[name] for name in reasons if reasons[name] == reason]
            if reason == whole.why_no_bulk() and not self._no_electrons:
                lost.insert(0, "form factor")
            start = "There is" if sentences else "there is"
            sentences.append(f"{start} no {' and no '.join(lost)}, as {reason}.")
        if sentences:
            self.warn(" ".join(sentences), "skipped")

    def _conclude_bins(self, z: np.ndarray, sums: np.ndarray) -> None:
        """Bins with too little volume for a density are dropped from the ends."""
        sums = sums.reshape(len(sums), -1, self._per_bin).sum(axis=2)
        room, least = sums[-1], 0.5 if self.membrane_setup.geometry == "planar" else 0.02
        roomy = np.flatnonzero(room >= least * room[len(room) // 2])
        kept = slice(roomy[0], roomy[-1] + 1)
        densities = sums[:-1, kept] / np.where(room > 0, room, np.nan)[kept]
        z = z.reshape(-1, self._per_bin).mean(axis=1)[kept].round(9)
        self.axes["z"] = Axis(z, "Å", "Distance from the midplane")
        self.results.update(z=z, groups=np.array(self._group_names, object))
        self.results.update(density=self._membership @ densities, total=densities.sum(axis=0))

    # What it found

    def summary(self) -> pd.DataFrame:
        """The peak distance, the Luzzati and hydrophobic thicknesses and the overlap, in Å."""
        rows = {(name,): self.internal["measures"][name] for name in MEASURES}
        return summary_table(rows, "result")[["mean", "sem", "n_independent", "reliable"]]

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each bin, with ``z``, ``total`` and a column for each group."""
        return pd.DataFrame({"z": self.results.z} | self._lines())

    def _lines(self) -> dict[str, np.ndarray]:
        groups = zip(map(str, self.results.groups), np.asarray(self.results.density), strict=True)
        return {"total": np.asarray(self.results.total)} | dict(groups)

    def _species(self) -> list[str]:
        """Those that the default groups are named for."""
        is_default = not self.about.parameters.get("groups")
        return list(map(str, self.all_lipids.distinct_names[0])) if is_default else []

    def _label(self) -> str:
        return with_unit(self.outputs["total"].label, self.outputs["total"].unit)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        groups: str | Sequence[str] | None = None,
        symmetrize: bool = False,
    ) -> Axes:
        """The total, what is no lipid, and each species, or the parts of the only one.

        Parameters
        ----------
        groups
            The curves to draw: any of ``results.groups``, ``"total"``, a species, or a part of all
            species, such as ``"heads"``. Or ``"species"`` or ``"parts"`` for all of these.
        symmetrize
            Whether to draw the mean of the two halves, (ρ(z) + ρ(-z)) / 2.
        """
        z, lines = np.asarray(self.results.z), curves.chosen(self._lines(), self._species(), groups)
        if symmetrize:
            lines = {name: curves.symmetrized(z, values) for name, values in lines.items()}
        colors = curves.colors(list(lines), self._species())
        return charts.plot_lines(ax, z, lines, _Z_LABEL, self._label(), colors)

    def _xvg_lines(self) -> Lines:
        output = self.outputs["density"]
        return self.axes["z"], self._lines(), output.label, output.unit

    def _form_factor(self) -> tuple[np.ndarray, np.ndarray]:
        if fault := self.internal["no_form_factor"]:
            raise MembraneError(f"There is no form factor, as {fault}.")
        return np.asarray(self.results.q), np.asarray(self.results.form_factor)

    def _measured(self, experiment: Any) -> list[Experiment]:
        """Those given now, or else those given to the constructor."""
        tables = {each["name"]: each["table"] for each in self.internal["experiments"]}
        if experiment is not None and not (tables := self._read(experiment)):
            raise MembraneError(
                f"{experiment} holds no form factor: give a file with q, F and its error."
            )
        return [
            Experiment(name, "form_factor", pd.DataFrame(dict(table)))
            for name, table in tables.items()
        ]

    def differences(self, experiment: Any = None) -> pd.DataFrame:
        """``q``, ``simulation``, the scaled ``experiment``, its ``error`` and the ``difference``."""
        q, values = self._form_factor()
        tables = [
            measured.form_factor_differences(q, values, each).assign(file=each.name)
            for each in self._measured(experiment)
        ]
        if not tables:
            raise MembraneError(_NO_EXPERIMENT)
        return pd.concat(tables, ignore_index=True)

    def chi_squared(self, experiment: Any = None) -> pd.DataFrame:
        """How well the form factor fits each measured one, with a row for each file.

        ``chi_squared`` is ``Σ ((|F| - k |F_measured|) / (k error))² / (N - 1)`` over ``n_points``, and
        NaN without errors. ``scale`` is k, as NMRlipids fits it, and ``rms`` is in e/Å².
        """
        q, values = self._form_factor()
        if not (experiments := self._measured(experiment)):
            raise MembraneError(_NO_EXPERIMENT)
        rows = [measured.goodness_of_fit(q, values, each) for each in experiments]
        return pd.DataFrame(rows, pd.Index([each.name for each in experiments], name="file"))

    def minima(self, experiment: Any = None) -> pd.DataFrame:
        """The q of each minimum of the form factor, in 1/Å, with the nearest of each experiment."""
        ours = measured.form_factor_minima(*self._form_factor())
        table = pd.DataFrame({"simulation": ours}, pd.RangeIndex(1, len(ours) + 1, name="minimum"))
        experiments = self._measured(experiment)
        for each in experiments:
            theirs = measured.form_factor_minima(each.table["q"], each.table["value"])
            suffix = f" {each.name}" if len(experiments) > 1 else ""
            table[f"experiment{suffix}"] = paired = _paired(ours, theirs)
            table[f"difference{suffix}"] = ours - paired
        return table

    def plot_form_factor(self, ax: Axes | None = None, *, experiment: Any = None) -> Axes:
        """The modulus of F against q, over any experiment, which is scaled to fit."""
        q, values = self._form_factor()
        experiments = self._measured(experiment)
        ax = charts.plot_lines(ax, q, {"simulation": values}, _Q_LABEL, _F_LABEL)
        for each in experiments:
            measured.draw_form_factor(ax, measured.form_factor_differences(q, values, each))
        charts.add_legend(ax)
        return ax

    def present(self, page: Presentation) -> None:
        super().present(page)
        table = self.summary().rename(index=MEASURES).dropna(subset="mean")
        if page.is_comparison:
            self._add_for_study(page)
        elif len(table):
            page.add_table("Density profile", with_error(table).to_frame("mean (Å)"))
        for label, row in table.iterrows():
            page.means[f"{label} (Å)", "all"] = row
        has_beads = any(kind.coarse_grained for kind in self.all_lipids.species)
        given, quantity = self.about.parameters, self.outputs["total"].label.lower()
        methods_text.describe(page, given, self.internal, quantity, has_beads)
        lines = curves.chosen(self._lines(), self._species())
        if page.is_comparison and len(self.results.groups) <= _MOST_OVERLAID:
            by_species, _ = curves.sums_of(self._lines(), self._species())
            lines = self._lines() | by_species
        title = self.outputs["total"].label
        page.add_chart(title, self._label(), lines, self.results.z, x_label=_Z_LABEL)
        page.figures[page.name] = [[self.plot]]
        if fault := self.internal["no_form_factor"]:
            page.lines["Form factor"] = f"none, as {fault}"
        else:
            self._present_form_factor(page)

    def _add_for_study(self, page: Presentation) -> None:
        for name, row in self.summary().to_dict("index").items():
            page.add_estimate(
                name, f"{MEASURES[name]} (Å)", one_value(row), is_headline=name in _HEADLINES,
                why_absent=cause_in(self.about.warnings, f"no {_IN_A_SENTENCE[name]}"),
            )  # fmt: skip
        if not page.wants_profiles:
            return
        table = curves_table("group", "z", np.asarray(self.results.z), self._lines())
        basis = self.outputs["total"].label.lower()
        page.add_profile(
            "density", self._label(), table, "z", _Z_LABEL, basis=basis, is_across=True
        )

    def _present_form_factor(self, page: Presentation) -> None:
        q, values = self._form_factor()
        page.add_chart("Form factor", _F_LABEL, {"simulation": values}, q, x_label=_Q_LABEL)
        if page.is_comparison:
            if page.wants_profiles:
                table = curves_table(None, "q", q, {"simulation": values})
                page.add_profile("form_factor", _F_LABEL, table, "q", _Q_LABEL)
            return
        minima = self.minima()
        page.figures[f"{page.name}_form_factor"] = [[self.plot_form_factor]]
        curve = partial(pd.DataFrame, {"q": q, "form_factor": values})
        page.files[f"{page.name}_form_factor.csv"] = partial(writers.save_table, curve)
        if len(minima):
            texts = minima.head(3).map("{:.3f}".format).replace("nan", "").rename(index=str)
            page.add_table(_MINIMA, texts)
        if self.internal["experiments"]:
            page.pictures[_BESIDE_EXPERIMENT] = [[self.plot_form_factor]]
            page.add_table(_BESIDE_EXPERIMENT, measured.fit_as_text(self.chi_squared()))
            page.findings += [_BESIDE_EXPERIMENT, _MINIMA] if len(minima) else [_BESIDE_EXPERIMENT]
            page.files[f"{page.name}_experiment.csv"] = partial(
                writers.save_table, self.differences
            )


def _checked_electrons(given: Any) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(count, Real) and 0 <= float(count) < np.inf for count in given.values()
    ):
        raise MembraneError(f"electrons={given!r} holds no counts of electrons: {_GIVE_ELECTRONS}.")
    return {str(name): float(count) for name, count in given.items()}


def _by_name(parts: list[Component]) -> dict[str, np.ndarray]:
    names = dict.fromkeys(part.name for part in parts)
    return {
        name: np.concatenate([part.atoms for part in parts if part.name == name]) for name in names
    }


def _paired(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """For each of ours, the nearest of theirs if that has no nearer one of ours, and else NaN."""
    if not (len(ours) and len(theirs)):
        return np.full(len(ours), np.nan)
    gaps = np.abs(ours[:, None] - theirs)
    nearest = gaps.argmin(axis=1)
    return np.where(gaps.argmin(axis=0)[nearest] == np.arange(len(ours)), theirs[nearest], np.nan)

"""The electrostatic potential across a membrane, its dipole potential and its voltage."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.interface import Lines
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_length, counted, name_frames
from mdakit_membrane.geometry.frame import read_frame, spread_over
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output.estimates import curves_table, one_value
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, with_error
from mdakit_membrane.output.statistics import time_series
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.system.lipids.selection import named_groups

from . import methods_text
from .charges import Charges, default_groups, stated_charges
from .layers import CORE, WATER, Layers, find_layers, has_bulk_water, require_flat_bilayers
from .poisson import E_OVER_EPSILON_0, solve

_Z_LABEL, _LABEL = "Distance from the midplane (Å)", "Potential (V)"
_DENSITY_LABEL = "Charge density (e/Å³)"
_ROWS = {"dipole_potential": "Dipole potential", "voltage": "Voltage"}
_SLAB_WIDTHS = 2 * np.array([CORE, WATER, WATER])
_NEGLIGIBLE = 0.01
"""In V. A net charge that bends the potential by less, and is under half an e, is rounding."""
_HIGHEST_DIPOLE_POTENTIAL = 3.0
"""In V, of either sign. Force fields of atoms give 0.2 to 1.2."""
_OF_BEADS = "beads lack the dipoles of water and lipids"


class ElectrostaticPotential(MembraneAnalysis, name="potential", frugal=True):
    """Electrostatic potential across a membrane, its dipole potential and voltage.

    Poisson's equation is solved in each frame for the point charges q at the heights z_q, with no
    bins, in a periodic box of height L and area A::

        φ(z) = L / (2 ε₀ A) Σ q (x² - x + 1/6),    x the fractional part of (z - z_q) / L

    It is zero in the middle of the water, and of two bilayers in that below the first. The files
    must hold all atoms with their charges. An applied field is not in them, and is left out.

    In the shapes below, F counts frames, G groups and B bins.

    Parameters
    ----------
    select : str, optional
        The lipids of the group ``lipids``. By default all. The rest form ``other lipids``.
    bin_width : float, optional
        In Å: the spacing of ``z``, and the bins of the charge density. It is rounded so that the
        bins fill the box, and changes no potential.
    groups : dict of str or AtomGroup, optional
        Selections or AtomGroups by name, whose contributions replace those of the lipids, water,
        ions, protein and all other atoms. They may overlap. The total is always of all atoms.

    Attributes
    ----------
    results.z : (B,) array
        The distance from the midplane in Å, positive on the upper side, in the box of mean height.
    results.potential : (B,) array
        In V, at each z.
    results.groups, results.contributions : (G,) and (G, B) arrays
        The name of each group of atoms, and its potential in V. The default ones add up to the whole.
    results.charge_density : (B,) array
        In e/Å³, in the bin around each z.
    results.dipole_potential, results.dipole_potential_sem : float
        In V: the potential within 2 Å of the midplane less that of the water, and its standard error.
    results.voltage : (F,) array
        In V: the potential of the water above the first bilayer less that below. NaN with one bilayer.

    References
    ----------
    The boundary conditions: Gurtovenko and Vattulainen (2009). Calculation of the electrostatic
    potential of lipid bilayers from molecular dynamics simulations: methodological issues.
    J. Chem. Phys. 130, 215107. doi:10.1063/1.3148885

    Examples
    --------
    With a topology that has charges, and a trajectory that has the water::

        potential = ElectrostaticPotential(mda.Universe("md.tpr", "md.xtc")).run()
        potential.summary()
        potential.plot_contributions()
    """

    position, topic, is_default = 210, "Water, ions and solutes", False
    needs = ("charges", "water", "flat")
    outputs = {
        "potential": Output(("z",), "V", "Electrostatic potential", shown=False),
        "z": Output(("z",), "Å", "Distance from the midplane", shown=False),
        "groups": Output(("group",), "", "Group", dtype=str, shown=False),
        "contributions": Output(("group", "z"), "V", "Contribution", shown=False),
        "charge_density": Output(("z",), "e/Å^3", "Charge density", shown=False),
        "dipole_potential": Output((), "V", "Dipole potential", shown=False),
        "dipole_potential_sem": Output((), "V", "Its standard error", shown=False),
        "voltage": Output(("frame",), "V", "Voltage", shown=False),
        "_dipole_potentials": Output(("frame",), "V", "Dipole potential"),
        "_heights": Output(("frame",), "Å", "Height of the box"),
        "_potential_sums": Output(("source", "plane"), "V", "Sums over frames", merge="sum"),
        "_density_sums": Output(("plane",), "e/Å^3", "Sums over frames", merge="sum"),
        "_voltage_sums": Output(("source",), "V", "Sums over frames", merge="sum"),
    }

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        bin_width: float = 0.5,
        groups: Mapping[str, str | AtomGroup] | None = None,
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        self._bin_width = check_length("bin_width", bin_width)
        if not 0.01 <= self._bin_width <= 20:
            raise MembraneError(f"bin_width={bin_width!r} is out of range: use 0.01 to 20 Å.")
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self._given_groups = named_groups(self.universe, groups, ("z", "total", "charge_density"))

    # The run

    def _plan(self, frames: np.ndarray) -> None:
        charges = stated_charges(self.all_lipids)
        found = self._plan_layers(frames)
        self._net_charge = float(charges.sum())
        _require_neutral(self._net_charge, found[0])
        groups = self._given_groups or default_groups(self.all_lipids, self.lipid_rows)
        self._group_names = list(groups)
        # The sources are the groups, and after a user's groups all atoms.
        whole = [np.arange(len(charges))] if self._given_groups else []
        self._charges = Charges.of([*groups.values(), *whole], charges)
        self._in_total = slice(len(groups) if whole else 0, None)
        # The bins fill the box and stretch with it, so they are kept as shares of its height.
        count = max(1, round(np.mean([each.midplane.period for each in found]) / self._bin_width))
        self._centers = (np.arange(count) - (count - 1) / 2) / count
        self._edges = np.arange(count + 1) / count - 0.5
        if self._has_beads():
            self._warn_of_beads()

    def _plan_layers(self, frames: np.ndarray) -> list[Layers]:
        """Those of a few frames, once they have passed the checks."""
        setup, sample = self.membrane_setup, spread_over(frames)
        setup.require_all_lipids()
        if (mismatch := setup.mismatch) and mismatch.is_turned:
            raise MembraneError(mismatch.refusal("the charges have no periodic potential"))
        shapes = [each for number in sample for each in setup.shapes_in(self._trajectory, number)]
        require_flat_bilayers(shapes, setup.geometry)
        if not all(shape.is_planar for shape in shapes):
            self.distrust("the membrane is curved, so means over planes blur its potential.")
        found, is_wet = [], []
        for number in sample:
            frame = read_frame(self._trajectory, number)
            if layers := find_layers(setup, frame):
                found.append(layers)
                is_wet.append(has_bulk_water(setup, frame, layers))
        if not found:
            raise MembraneError("No frame holds a bilayer: look at Leaflets(u).run().")
        if np.mean(is_wet) < 0.5:
            self.distrust(
                "there is no bulk water halfway between the bilayers or their images, where the "
                "potential is set to zero: use a fully hydrated system, with all of its water."
            )
        self._n_bilayers = int(np.bincount([each.n_bilayers for each in found]).argmax())
        return found

    def _has_beads(self) -> bool:
        return all(kind.coarse_grained for kind in self.all_lipids.species)

    def _warn_of_beads(self) -> None:
        if self._n_bilayers == 1:
            self.distrust(
                f"{_OF_BEADS}, so this potential is not a real membrane's: use an all-atom or "
                "united-atom model. With beads, only the voltage of a double bilayer has a meaning."
            )
        else:
            self.warn(
                f"{_OF_BEADS}, so only the voltage has a meaning. It is for a relative permittivity "
                "of 1: divide it by the run's (epsilon-r), such as Martini's 15."
            )

    def _prepare(self) -> None:
        self.axes["plane"] = Axis(self._centers)
        self.axes["source"] = Axis(np.arange(len(self._charges.bounds) - 1))

    def _single_frame(self) -> None:
        frame, count = self.membrane.frame, len(self._centers)
        layers = find_layers(self.membrane_setup, frame)
        if layers is None or layers.n_bilayers != self._n_bilayers:
            return
        midplane = layers.midplane
        planes = np.concatenate([self._centers, self._edges, layers.slabs() / midplane.period])
        solution = solve(self._charges, frame.positions, midplane, planes)
        field = solution.field[self._in_total, count : 2 * count + 1].sum(axis=0)
        if np.isnan(field[0]):
            return
        integrals = solution.integral[:, 2 * count + 1 :]
        slabs = (integrals[:, 1::2] - integrals[:, ::2]) / _SLAB_WIDTHS
        core, below, above = slabs[self._in_total].sum(axis=0)
        width = midplane.period / count
        density = (field[1:] - field[:-1]) / (width * E_OVER_EPSILON_0)  # Gauss's law
        self.record(
            _potential_sums=solution.potential[:, :count] - slabs[:, 1:2],
            _density_sums=density + self._net_charge / (midplane.area * midplane.period),
            _dipole_potentials=core - (below + above) / 2,
            _heights=midplane.period,
        )
        if self._n_bilayers > 1:
            self.record(voltage=above - below, _voltage_sums=slabs[:, 2] - slabs[:, 1])

    def _conclude(self) -> None:
        sums, heights = (np.asarray(self.internal[name]) for name in ("potential_sums", "heights"))
        is_used = np.isfinite(heights)
        if not (n_used := is_used.sum()):
            raise MembraneError("No frame has a potential: look at Leaflets(u).run().")
        if not is_used.all():
            self.warn(
                f"left out {name_frames(self.frames[~is_used])}, where the coordinates are broken "
                f"or the box does not hold {counted(self._n_bilayers, 'bilayer')}.",
                "skipped",
            )
        z, n_groups = self._centers * heights[is_used].mean(), len(self._group_names)
        potentials = sums / n_used
        dipole = time_series.series_statistics(np.asarray(self.internal["dipole_potentials"]))
        self.axes.update(
            z=Axis(z, "Å", "Distance from the midplane"), group=Axis(self._group_names)
        )
        self.results.update(
            z=z,
            potential=potentials[self._in_total].sum(axis=0),
            groups=np.array(self._group_names, object),
            contributions=potentials[:n_groups],
            charge_density=np.asarray(self.internal["density_sums"]) / n_used,
            dipole_potential=float(dipole["mean"]),
            dipole_potential_sem=float(dipole["sem"]),
        )
        voltages = np.asarray(self.internal["voltage_sums"]) / n_used
        self.internal["mean_voltages"] = np.r_[voltages[self._in_total].sum(), voltages[:n_groups]]
        if abs(dipole["mean"]) > _HIGHEST_DIPOLE_POTENTIAL and not self._has_beads():
            self.distrust(
                f"the dipole potential is {dipole['mean']:.3g} V, where force fields give about 0.2 "
                "to 1.2 V, so no mean is reliable. Look for a topology whose atoms are not those of "
                "the trajectory, or for charges in another unit than e."
            )

    # What it found

    def _is_stack(self) -> bool:
        return bool(np.isfinite(np.asarray(self.results.voltage)).any())

    def summary(self) -> pd.DataFrame:
        """The ``dipole_potential`` in V, and with several bilayers the ``voltage``."""
        dipole = time_series.series_statistics(np.asarray(self.internal["dipole_potentials"]))
        dipole["reliable"] = dipole["reliable"] and not self._has_beads()
        rows = {("dipole_potential",): dipole}
        if self._is_stack():
            rows["voltage",] = time_series.series_statistics(np.asarray(self.results.voltage))
        return summary_table(rows, "result")

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each ``z``, with the ``total`` potential, each group's, and ``charge_density``."""
        density = {"charge_density": np.asarray(self.results.charge_density)}
        return pd.DataFrame({"z": np.asarray(self.results.z)} | self._lines() | density)

    def _lines(self) -> dict[str, np.ndarray]:
        names, parts = map(str, self.results.groups), np.asarray(self.results.contributions)
        return {"total": np.asarray(self.results.potential)} | dict(zip(names, parts, strict=True))

    def _xvg_lines(self) -> Lines:
        return self.axes["z"], self._lines(), "Electrostatic potential", "V"

    def plot(self, ax: Axes | None = None, *, symmetrize: bool = False) -> Axes:
        """The potential across the box.

        Parameters
        ----------
        symmetrize
            Whether to draw the mean of the two halves, (φ(z) + φ(-z)) / 2.
        """
        values = np.asarray(self.results.potential)
        lines = {"all": (values + values[::-1]) / 2 if symmetrize else values}
        return charts.plot_lines(ax, np.asarray(self.results.z), lines, _Z_LABEL, _LABEL)

    def plot_contributions(self, ax: Axes | None = None) -> Axes:
        """The potential of each group, and the total, which is far smaller than its parts."""
        lines = self._lines()
        colors = charts.colors_for(list(lines)[1:]) | {"total": "#000000"}
        return charts.plot_lines(ax, np.asarray(self.results.z), lines, _Z_LABEL, _LABEL, colors)

    def plot_charge_density(self, ax: Axes | None = None) -> Axes:
        """The charge density of all atoms across the box."""
        lines = {"all": np.asarray(self.results.charge_density)}
        return charts.plot_lines(ax, np.asarray(self.results.z), lines, _Z_LABEL, _DENSITY_LABEL)

    def plot_voltage(self, ax: Axes | None = None) -> Axes:
        """The voltage across the first of several bilayers, against time."""
        if not self._is_stack():
            raise MembraneError(
                "There is no voltage, as the water on both sides of one bilayer is the same: "
                "it takes a double bilayer."
            )
        series = {"all": np.asarray(self.results.voltage)}
        return charts.plot_series(ax, self.time_axis, series, "Voltage (V)")

    def present(self, page: Presentation) -> None:
        super().present(page)
        methods_text.describe(page, self._is_stack(), self._has_beads())
        table, z = self.summary(), np.asarray(self.results.z)
        if self._has_beads() and self._is_stack():
            table = table.drop("dipole_potential")
        for label, row in table.rename(index=_ROWS).iterrows():
            page.means[f"{label} (V)", "all"] = row
        page.add_chart("Electrostatic potential", _LABEL, self._lines(), z, x_label=_Z_LABEL)
        if self._is_stack():
            page.add_chart("Voltage", "Voltage (V)", {"all": np.asarray(self.results.voltage)})
        if page.is_comparison:
            self._add_for_study(page, table)
            return
        texts = with_error(table.rename(index=_ROWS)).to_frame("mean (V)")
        page.add_table("Electrostatic potential", texts)
        page.figures[page.name] = [[self.plot]]
        page.figures[f"{page.name}_contributions"] = [[self.plot_contributions]]
        page.figures[f"{page.name}_charge_density"] = [[self.plot_charge_density]]
        if self._is_stack():
            page.figures[f"{page.name}_voltage"] = [[self.plot_voltage]]
            series = {"time": self.times, "voltage": np.asarray(self.results.voltage)}
            page.files[f"{page.name}_voltage.csv"] = partial(
                writers.save_table, partial(pd.DataFrame, series)
            )

    def _add_for_study(self, page: Presentation, table: pd.DataFrame) -> None:
        """Nothing may depend on which way up a run lies.

        So the voltage loses its sign, and a stack's profile has its zero between its two waters.
        """
        basis = "beads" if self._has_beads() else "atoms"
        for name, row in table.to_dict("index").items():
            label = f"{_ROWS[name]} (V)"
            if name == "voltage":
                label, row = "Magnitude of the voltage (V)", row | {"mean": abs(row["mean"])}
            page.add_estimate(name, label, one_value(row), basis=basis, is_headline=True)
        if not page.wants_profiles:
            return
        z, voltages = np.asarray(self.results.z), self.internal["mean_voltages"]
        lines = self._lines()
        for name, voltage in zip(list(lines), voltages, strict=True):
            lines[name] = lines[name] - voltage / 2
        profiles = {
            "potential": (_LABEL, None, {"total": lines.pop("total")}),
            "contributions": (_LABEL, "group", lines),
            "charge_density": (_DENSITY_LABEL, None, {"total": self.results.charge_density}),
        }
        for key, (label, by, curves) in profiles.items():
            curves_by_z = curves_table(by, "z", z, curves)
            page.add_profile(key, label, curves_by_z, "z", _Z_LABEL, basis=basis, is_across=True)


def _require_neutral(net_charge: float, layers: Layers) -> None:
    sag = abs(net_charge) * E_OVER_EPSILON_0 * layers.midplane.period / (8 * layers.midplane.area)
    if abs(net_charge) > 0.5 or sag > _NEGLIGIBLE:
        raise MembraneError(
            f"The system has a net charge of {net_charge:+.3g} e, so it has no periodic potential: "
            "use files with all ions and all sites of the water, or neutralize the system."
        )

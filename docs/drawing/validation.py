"""The pictures of the validation page. They need the real systems that the tests use."""

import sys
from pathlib import Path
from types import ModuleType

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import mdakit_membrane as mm

ROOT = Path(__file__).resolve().parents[2]
_REFERENCE = {"marker": "o", "linestyle": "", "markersize": 5, "color": "0.15", "fillstyle": "none"}

_MEMBRANES = {
    "Curved or stacked": {
        "vesicle": ((79.6, 49.8), 39.5),
        "buckled": ((64.3,), np.nan),
        "stacked-triclinic": ((67.6,), 44.6),
    },
    "Other molecules": {
        "droplet": ((65.1,), 90.1),
        "bolalipids": ((132.8,), 41.0),
        "skin": ((33.9,), np.nan),
        "edited/fatty_alcohol": ((31.6,), np.nan),
        "channel": ((66.7, 59.3), np.nan),
    },
}
"""The reference area, of each leaflet or of both, and the thickness where there is one."""


def _references() -> ModuleType:
    """The tests' module that opens the systems and reads other programs' values."""
    if not (ROOT.parent / "shared" / "data").is_dir():
        raise FileNotFoundError("it needs the real systems in ../shared/data")
    if str(ROOT) not in sys.path:
        sys.path.append(str(ROOT))
    from tests.support import references

    return references


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure, axes = plt.subplots(1, count, figsize=(8, 3.3), layout="constrained")
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, list(axes)


def areas() -> Figure:
    load = _references().load
    from tests.analyses.area.test_known_bilayers import FLAT

    flat = {name: values[1:] for name, values in FLAT.items()}
    figure, (left, right) = _panels(2)
    for marker, (label, systems) in zip("os^", ({"Flat": flat} | _MEMBRANES).items(), strict=True):
        area_pairs, thickness_pairs = [], []
        for name, (their_areas, their_thickness) in systems.items():
            u = load(name)
            area, thickness = mm.run_together(mm.VoronoiAPL(u), mm.InterpolatedThickness(u), stop=1)
            means = area.summary("leaflet")["mean"]
            ours = means if len(their_areas) == 2 else [means.mean()]
            area_pairs += zip(their_areas, ours, strict=True)
            thickness_pairs.append((their_thickness, np.nanmean(thickness.results.thickness)))
        for ax, pairs in ((left, area_pairs), (right, thickness_pairs)):
            theirs, ours = np.transpose(pairs)
            ax.plot(theirs, 100 * (ours / theirs - 1), marker, label=label, alpha=0.8)
    for ax, quantity in ((left, "area per lipid (Å²)"), (right, "thickness (Å)")):
        ax.axhline(0, color="0.6", linewidth=1, zorder=0)
        ax.set(xlabel=f"Reference {quantity}", ylabel="Ours less the reference (%)", ylim=(-3, 3))
    right.legend(frameon=False)
    return figure


def order() -> Figure:
    references = _references()
    figure, axes = _panels(3)
    for ax, (title, files) in zip(axes, references.GORDER.items(), strict=True):
        table = references.order_beside_gorder(*files)
        species = "POPC" if "POPC" in set(table["species"]) else table["species"].iloc[0]
        for part in ("sn-1", "sn-2"):
            chain = table[(table["species"] == species) & (table["part"] == part)]
            ax.plot(chain["position"], chain["ours"], label=f"Ours, {part}")
            label = "gorder" if part == "sn-2" else None
            ax.plot(chain["position"], chain["reference"], label=label, **_REFERENCE)
        place, value = ("Bond", "S") if title == "Martini" else ("Carbon", "$-S_{CH}$")
        ax.set(title=f"{title} {species}", xlabel=place, ylabel=value)
        ax.locator_params(axis="x", integer=True)
    axes[-1].set_ylim(bottom=0)
    axes[-1].legend(frameon=False, loc="lower left")
    return figure


def density() -> Figure:
    references = _references()
    results = mm.DensityProfile(references.load("berger")).run().results
    figure, (left, right) = _panels(2)
    theirs = references.expected("density_berger")[::2]
    left.plot(results.z, results.total, label="Ours")
    left.plot(theirs["z_A"], theirs["maicos_total"], label="MAICoS", **_REFERENCE)
    left.set(xlabel="Height above the midplane (Å)", ylabel="Electron density (e/Å³)")
    left.set(xlim=(-43, 43), ylim=(0.2, None))
    theirs = references.expected("form_factor_berger")[::15]
    right.plot(results.q, results.form_factor, label="Ours")
    right.plot(theirs["q"], theirs["fairmd_abs"], label="NMRlipids", **_REFERENCE)
    right.set(xlabel="q (1/Å)", ylabel="Form factor |F| (e/Å²)", xlim=(0, 0.7))
    left.legend(frameon=False, loc="lower left")
    right.legend(frameon=False)
    return figure


def diffusion() -> Figure:
    references = _references()
    figure, axes = _panels(2)
    systems = {"berger": "Berger POPC", "dppc_fluid": "Martini DPPC"}
    columns = ("gmx_msd", "tor_leaflet_mean_removed")
    for ax, (name, title) in zip(axes, systems.items(), strict=True):
        theirs = references.expected(f"msd_{name}")
        theirs = theirs[:: len(theirs) // 20]
        for drift, label in ((None, "Ours, with the drift"), ("leaflet", "Ours, drift removed")):
            results = mm.LateralDiffusion(references.load(name), drift=drift).run().results
            ax.plot(results.lags / 1000, results.msd[0], label=label)
        for column, label, marker in zip(columns, ("gmx msd", "Direct sum"), "os", strict=True):
            ax.plot(
                theirs["lag_ns"], theirs[column], label=label, **_REFERENCE | {"marker": marker}
            )
        ax.set(title=title, xlabel="Lag (ns)", ylabel="Mean squared displacement (Å²)")
    axes[1].legend(frameon=False)
    return figure


def contacts() -> Figure:
    references = _references()
    figure, axes = _panels(2)
    for ax, (title, names) in zip(axes, references.PYLIPID.items(), strict=True):
        table = references.occupancy_beside_pylipid(references.contacts_with(*names), *names)[:50]
        ax.bar(table.index + 1, table["ours"], label="Ours", color="#8fbbd9")
        ax.plot(table.index + 1, table["reference"], label="PyLipID", **_REFERENCE)
        ax.set(title=title, xlabel="Residue, counted from the first", ylabel="Occupancy (%)")
    figure.legend(*axes[0].get_legend_handles_labels(), frameon=False, loc="outside right upper")
    return figure


PICTURES = {
    f"validation-{draw.__name__}": draw for draw in (areas, order, density, diffusion, contacts)
}

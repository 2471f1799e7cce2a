"""Prints the values in ``docs/validation.md``. Name some groups to print those alone."""

import sys

import numpy as np
import timing  # noqa: F401  (for the path to the tests)

import mdakit_membrane as mm
from tests.analyses.area.test_known_bilayers import FLAT, STRIPE
from tests.analyses.morphology import test_morphology as solids
from tests.analyses.phases.builders import BONDS, spliced
from tests.analyses.surface import test_surface as grids
from tests.membranes import builders
from tests.membranes.systems import DATA, load
from tests.support import oracles, references


def numbers(values, digits=1):
    return " / ".join(f"{each:.{digits}f}" for each in np.ravel(values))


def percent(*shares):
    return f"{numbers(100 * np.array(shares))} %"


def span(shares):
    return f"{100 * min(shares):.0f} to {100 * max(shares):.0f} %"


def within(table):
    return f"Within {(table['ours'] - table['reference']).abs().max():.0e}"


def first_frame(u):
    area, thickness = mm.run_together(mm.VoronoiAPL(u), mm.InterpolatedThickness(u), stop=1)
    return area.summary("leaflet"), np.nanmean(thickness.results.thickness)


def flat():
    titles = {
        "m1": "M1, Martini DPPC", "m3": "M3, with protein", "yiip": "YiiP, hexagonal box",
        "amber": "AMBER DPPC", "charmm-gel": "CHARMM gel", "charmm-fluid": "CHARMM fluid",
        "slipids-fluid": "Slipids DPPC", "berger": "Berger POPC",
    }  # fmt: skip
    for name, (_, areas, thickness) in FLAT.items():
        table, found = first_frame(load(name))
        theirs, ours = f"{numbers(areas)}; {thickness}", f"{numbers(table['mean'])}; {found:.1f}"
        yield f"{titles[name]}: areas; thickness", theirs, ours
    table, found = first_frame(m2 := load("m2"))
    yield (
        "M2, with cholesterol: area; thickness",
        "48.6 to 49.6; 43.8",
        f"{table['mean'].mean():.1f}; {found:.1f}",
    )
    stripe = mm.VoronoiAPL(m2, key_atoms="max_density").run().filter(region=STRIPE)
    found = numbers(stripe.summary("species")["mean"][["CHOL", "DPPC"]])
    yield (
        "M2's ordered stripe: cholesterol / DPPC",
        "34.2 / 47.9 (paper, another frame: 32.4 / 45.6)",
        found,
    )
    results = mm.TPIMInsertion(load("m3"), "name P8", offset=1.8).run().results
    yield "M3: the protein's areas", "1026 / 1109", numbers(results.protein_areas[0].sum(0), 0)
    u = builders.universe(builders.bilayer(box := builders.CELLS["hexagonal"]), box)
    heads = u.select_atoms("name PO4").positions[: len(u.residues) // 2, :2].astype(float)
    expected, _ = oracles.voronoi(heads, builders.triclinic_vectors(box, dtype=float)[:2, :2])
    error = np.abs(mm.VoronoiAPL(u).run().results.areas[0, : len(heads)] / expected - 1).max()
    yield "Each cell in a hexagonal box", "Qhull", f"Within {error:.0e}, relative"


def curved():
    table, thickness = first_frame(load("vesicle"))
    yield "Vesicle: outer / inner lipids", "1851 / 1179", numbers(table["count"], 0)
    yield (
        "Vesicle: areas; thickness",
        "79.6 / 49.8; 39.5 (FATSLiM)",
        f"{numbers(table['mean'])}; {thickness:.1f}",
    )
    for name, title, theirs in (
        ("buckled", "Buckled bilayer", "About 64.3; 37 to 42"),
        ("stacked-triclinic", "Two bilayers, triclinic", "67.6; 44.6 (FATSLiM)"),
    ):
        table, thickness = first_frame(load(name))
        yield f"{title}: area; thickness", theirs, f"{table['mean'].mean():.1f}; {thickness:.1f}"
    for radius in (50, 300):
        molecules = builders.vesicle(radius, np.zeros(3), roughness=2)
        table, thickness = first_frame(
            builders.universe(molecules, [2 * radius + 90] * 3 + [90] * 3)
        )
        exact = 4 * np.pi * (radius + np.array([20, -20])) ** 2 / table["count"]
        theirs, ours = f"{numbers(exact)}; 40.0", f"{numbers(table['mean'])}; {thickness:.1f}"
        yield f"Rough sphere of radius {radius}: areas; thickness", theirs, ours


def grid():
    rng, box = np.random.default_rng(0), builders.CELLS["square"]
    rough = builders.sheet(box, rng) + rng.normal(0, 2, (100, 1)) * (0, 0, 1)
    yield (
        "Grid area of a rough flat sheet",
        "6400",
        numbers(grids.surface(rough, box).area["all"], 0),
    )
    found = grids.surface([grids.sinusoid(rng, roughness=2) for _ in range(30)], grids.BOX)
    yield (
        "Grid area of a rough sinusoid",
        f"{grids.sinusoid_area():.0f}",
        f"{found.area['all']:.0f}",
    )
    points = np.mgrid[0:124.77:16j, 0:126.08:16j, 50:51].reshape(3, -1).T
    found = grids.surface(points, [130, 130, 100, 90, 90, 90], method="published")
    yield "Published grid, per lipid", "64.00", f"{found.area_per_lipid['all']:.2f}"


def shapes():
    for title, inside, exact in (
        (
            "Sphere",
            lambda x, y, z: x * x + y * y + z * z < 900,
            4 * np.pi * np.array([9000, 900, 30]),
        ),
        ("Cylinder", lambda x, y, z: y * y + z * z < 900, 120 * np.pi * np.array([900, 60, 1])),
    ):
        got = solids.measure(solids.filled(inside))
        found = [got.volume, got.area, got.mean_curvature]
        yield f"{title} of radius 30: V / A / H", numbers(exact, 0), numbers(found, 0)
    found = [solids.measure(solids.filled(solids.minimal(name))).euler for name in "PGD"]
    yield "χ of the P, gyroid and D surfaces' solids", "-2 / -4 / -8", numbers(found, 0)
    for name, title, theirs in (
        ("dppc_pore", "A pore closes", 27),
        ("dope_assembly", "Stalks form", 32),
    ):
        frame = mm.MinkowskiMorphology(load(name)).run().transitions()["frame"].iloc[-1]
        yield title, f"Frame {theirs}", f"Frame {frame}"


def share(name, label, model=None, select=None, **frames):
    results = mm.LipidPhaseClassifier(load(name), select, model=model).run(**frames).results
    return results.fractions[:, results.labels.index(label)].mean()


def phases():
    runs = {"gel": load("dppc_gel"), "fluid": load("dppc_fluid")}
    model, published = (
        mm.PhaseModel.train(runs, method=each) for each in ("environment", "published")
    )
    found = percent(model.scores.accuracy, published.scores.accuracy)
    yield 'Martini DPPC, held out: default / `"published"`', "Gel or fluid", found
    found = [share(name, "fluid", model) for name in ("m1", "vesicle")]
    yield "That model on M1 / a vesicle", "Fluid", percent(*found)
    found = (
        share("dppc_melting", "gel", model, stop=20),
        share("dppc_melting", "fluid", model, start=86),
    )
    yield "That model on a melting run's ends", "Gel / fluid", percent(*found)
    for title, inside in (
        ("stripes 30 wide", lambda x, y: (x > 40) & (x < 70)),
        ("islands of radius 15", lambda x, y: np.hypot(x - 55, y - 55) < 15),
        ("islands of radius 10", lambda x, y: np.hypot(x - 55, y - 55) < 10),
    ):
        found = []
        for guest, frame in np.ndindex(2, 3):
            pair = list(runs.values())
            u, is_guest = spliced(pair[1 - guest], pair[guest], 80 + 10 * frame, inside)
            labels = mm.LipidPhaseClassifier(u, model=model).run().results.phases[0]
            found.append(np.mean(labels[is_guest] == guest))
        yield f"That model on {title}", "As spliced", span(found)
    recall = mm.PhaseModel.train(runs | {"lo": load("dppc_lo")}).scores.recall
    yield "Three phases, held out", "Gel / fluid / liquid-ordered", percent(*recall.values())
    model = mm.PhaseModel.train({"gel": load("charmm-gel"), "fluid": load("charmm-fluid")})
    found = [share(name, "fluid", model) for name in ("slipids-fluid", "amber")]
    yield "A model of two CHARMM frames on Slipids / AMBER", "Fluid", percent(*found)
    found = [share(name, "ordered") for name in ("dppc_gel", "dppc_lo", "charmm-gel", "charmm-lo")]
    fluids = ("dppc_fluid", "m1", "vesicle", "charmm-fluid", "slipids-fluid", "berger")
    found += [share(name, "disordered") for name in fluids]
    yield "No model: the worst of ten uniform membranes", "The run's phase", percent(min(found))
    found = [share(name, "ordered", select="resname DPPC") for name in ("raft", "dapc-raft")]
    yield "No model: DPPC in two rafts", "Mostly ordered", percent(*found)


def mllpa():
    theirs = np.load(DATA / "mllpa" / "reference.npz")
    features = mm.conformation_features(theirs["fluid_positions"], BONDS, 4)
    error = np.abs(features.coordinates - theirs["fluid_coordinates"]).max()
    yield "Published features", "MLLPA's", f"Within {error:.0e}"
    labels = mm.PhaseModel.load(DATA / "mllpa" / "dppc_martini_rank4.lpm").predict(features)
    yield "Labels from an `.lpm`", "MLLPA's", percent(np.mean(labels == theirs["fluid_phases"]))
    sides = np.where(theirs["fluid_leaflets"][0] == "top", 1, -1)
    centers, ghosts = mm.ghost_lipids(theirs["fluid_positions"][0], sides)
    cells = mm.voronoi_cells(centers, [*theirs["fluid_boxes"][0], 90, 90, 90], ghosts=ghosts)
    error = np.abs(cells.volumes / theirs["fluid_vol3d"][0] - 1).max()
    yield "Cell volumes", "MLLPA's", f"Within {error:.0e}, relative"


def unusual():
    for title, name, expected in (
        ("Oil between two monolayers", "droplet", "65.1; 90.1"),
        ("Bolalipids", "bolalipids", "132.8; 41.0"),
    ):
        table, found = first_frame(load(name))
        yield f"{title}: area; thickness", expected, f"{table['mean'].mean():.1f}; {found:.1f}"
    for title, name, expected in (
        ("A dry layer of skin lipids", "skin", "33.9"),
        ("An alcohol and an acid", "edited/fatty_alcohol", "31.6"),
    ):
        yield f"{title}: area", expected, numbers(first_frame(load(name))[0]["mean"].mean())
    yield (
        "A channel in a bead model: areas",
        "66.7 / 59.3",
        numbers(first_frame(load("channel"))[0]["mean"]),
    )


def structure():
    def mean(analysis):
        return analysis.run().summary(())["mean"].item()

    for title, files in references.GORDER.items():
        table = references.order_beside_gorder(*files)
        yield f"{title}: order at {len(table)} places", "gorder", within(table)
    u = load("berger")
    profile = mm.OrderParameters(u).run().profile().set_index("atoms")["mean"]
    theirs = references.expected("order_berger").groupby("carbon")["S_CH"].mean()
    yield (
        "Berger POPC: each carbon's order",
        "buildH",
        f"Within {(profile - theirs).abs().max():.0e}",
    )
    yield "Berger POPC: tilt of P to N", "77.1", numbers(mean(mm.LipidTilt(u, vector="headgroup")))
    minima = mm.DensityProfile(u).run().minima()["simulation"][:2]
    yield "Berger POPC: form factor minima, 1/Å", "0.286 / 0.440 (NMRlipids)", numbers(minima, 3)


def motion():
    for name, fit, expected in (
        ("berger", (2e3, 12e3), "1.965 / 0.364"),
        ("popc1500", (9.6e3, 100.8e3), "6.05 / 5.82"),
    ):
        runs = [
            mm.LateralDiffusion(load(name), fit=fit, drift=each).run() for each in (None, "leaflet")
        ]
        found = numbers([1e3 * each.results.diffusion[0] for each in runs], 3)
        yield f"`{name}`: D with / without the drift, Å²/ns", expected, found
    runs = [("dppc_fluid", 335), ("popc1500", 323)]
    found = [
        mm.AreaCompressibility(load(name), temperature=at).run().results.modulus
        for name, at in runs
    ]
    yield "Martini DPPC / POPC: K_A, mN/m", "326 / 352", numbers(found, 0)
    modulus = mm.BendingModulus(load("popc1500")).run().results.modulus
    yield "Martini POPC: bending modulus, kT", "30 to 40", numbers(modulus)


def contacts():
    runs = {}
    for title, (system, species) in references.PYLIPID.items():
        runs[system] = references.contacts_with(system, species)
        table = references.occupancy_beside_pylipid(runs[system], system, species)
        theirs, ours = (f"{numbers(table[each].mean(), 2)} %" for each in ("reference", "ours"))
        yield f"{title}: mean occupancy", f"{theirs} (PyLipID)", ours
        yield f"{title}: occupancy of {len(table)} residues, in %", "PyLipID", within(table)
    theirs = references.expected("contact_events_raft_DIPC")
    yield "Helices with DIPC: contacts", str(len(theirs)), str(len(runs["raft"].events()))
    found = runs["yiip"].enrichment().loc[("POPG", "both"), "mean"]
    yield "YiiP with POPG: enrichment", "0.875", numbers(found, 3)


if __name__ == "__main__":
    every = (flat, curved, unusual, grid, shapes, phases, mllpa, structure, motion, contacts)
    groups = {each.__name__: each for each in every}
    print("| Quantity | Reference | Ours | Group |\n|---|---|---|---|")
    for name in sys.argv[1:] or groups:
        for row in groups[name]():
            print(f"| {' | '.join(row)} | `{name}` |", flush=True)

"""Hydrogen bonds against a brute-force search and other programs, and with input that lacks atoms."""

from collections import Counter
from itertools import product

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from MDAnalysis.lib.mdamath import triclinic_vectors

import mdakit_membrane as mm
from mdakit_membrane import HydrogenBonds, MembraneError, MembraneWarning
from mdakit_membrane.analyses.hbonds.search import find_bonds
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders, polar_heads
from tests.membranes.systems import DATA, load
from tests.support import commands
from tests.support.marks import may_warn, thorough
from tests.support.oracles import assert_same

BOX = [28, 28, 100, 90, 90, 90]
PARTNERS = ["water", "lipids", "internal", "protein"]
LIPIDS = "resname SOAP ACID AMID"


@pytest.fixture(scope="module")
def built():
    return polar_heads.bilayer(BOX, n_methanols=40, n_frames=6)


@pytest.fixture(scope="module")
def found(built):
    return HydrogenBonds(built, protein="resname MEOH").run()


def brute_force(u, lipids, distance, angle, others=None):
    """Each (donor, hydrogen, acceptor) with a lipid, over all images. Only oxygens accept here."""
    cell = triclinic_vectors(u.dimensions, dtype=float)
    images = np.array(list(product((-1, 0, 1), repeat=3))) @ cell
    places = u.atoms.positions.astype(float)

    def offsets(atom, ends):
        plain = places[ends] - places[atom]
        tried = (plain - np.rint(plain @ np.linalg.inv(cell)) @ cell)[:, None] + images
        return tried[np.arange(len(ends)), (tried**2).sum(axis=2).argmin(axis=1)]

    atoms = u.atoms if others is None else lipids + others
    oxygens, triples = atoms.select_atoms("name O*").ix, set()
    is_lipid = np.isin(u.atoms.ix, lipids.ix)
    hydrogens = atoms.select_atoms("name H*")
    residues = hydrogens.resindices
    for donor in atoms.select_atoms("name O* N*"):
        own = hydrogens.ix[residues == donor.resindex]
        acceptors = oxygens[(oxygens != donor.ix) & (is_lipid[oxygens] | is_lipid[donor.ix])]
        for hydrogen, arm in zip(own, offsets(donor.ix, own), strict=True):
            if arm @ arm < 1.2**2:
                ways = offsets(donor.ix, acceptors)
                first, second = (arm, ways) if angle < 90 else (-arm, ways - arm)
                cosines = second @ first / np.linalg.norm(second, axis=1) / np.linalg.norm(first)
                angles = np.degrees(np.arccos(cosines))
                is_bond = angles <= angle if angle < 90 else angles >= angle
                is_bond &= np.linalg.norm(ways, axis=1) <= distance
                triples |= {(donor.ix, hydrogen, each) for each in acceptors[is_bond]}
    return triples


def ends_of(u, triples):
    """A row for each end of a bond that is on a lipid."""
    rows = []
    for bond, (donor, _, acceptor) in enumerate(triples):
        for own, other in (u.atoms[[donor, acceptor]], u.atoms[[acceptor, donor]]):
            partner = {"SOL": "water", "MEOH": "protein"}.get(other.resname, "lipids")
            partner = "internal" if own.resindex == other.resindex else partner
            if own.resname in LIPIDS.split():
                rows.append(
                    (
                        bond,
                        own.resindex,
                        own.resname,
                        own.name,
                        partner,
                        other.resname,
                        other.resindex,
                    )
                )
    columns = ["bond", "lipid", "species", "atom", "partner", "other", "residue"]
    return pd.DataFrame(rows, columns=columns)


@pytest.mark.parametrize(
    ("seed", "angles", "rule"),
    [
        (2, (80, 97, 115), (4.5, 85)),
        (3, (84, 82, 70), (4.0, 100)),
        *thorough((0, (90, 90, 90), (3.5, 30)), (1, (90, 90, 60), (3.0, 150))),
    ],
)
def test_the_bonds_are_those_of_a_brute_force_search(seed, angles, rule):
    u = polar_heads.bilayer(
        [28, 33, 102, *angles], seed, polar_heads.FOUR_SITE_WATER, 30, n_frames=1
    )
    bonds = HydrogenBonds(u, "resname ACID AMID", rule=rule, protein="resname MEOH").run()
    triples = brute_force(u, u.select_atoms(LIPIDS), *rule)
    sites, cell = bonds._survey.sites, triclinic_vectors(u.dimensions, dtype=float)
    ours = find_bonds(u.atoms.positions, cell, sites, bonds._rule)
    assert sorted((sites.atoms[d], h, sites.atoms[a]) for d, h, a in ours) == sorted(triples)
    assert len(triples) > 10

    every = ends_of(u, triples)
    ends = every[every["species"] != "SOAP"]
    for partner in PARTNERS:
        counts = Counter(
            ends[ends["partner"] == partner].drop_duplicates(["bond", "lipid"])["lipid"]
        )
        assert bonds.results[partner][0].tolist() == [counts[row] for row in bonds.lipid_rows]
    waters = every[every["partner"] == "water"].groupby("residue")["lipid"].agg(set)
    n_bridges = sum(len(own) > 1 and bool(own & set(bonds.lipid_rows)) for own in waters)
    assert bonds.results.bridges[0] == n_bridges

    n_lipids = Counter(bonds.lipids.resnames)
    counts = ends.value_counts(["species", "atom", "partner"])
    assert len(bonds.by_atom()) == 5 * len(PARTNERS)
    for row in bonds.by_atom().itertuples():
        count = counts.get((row.species, row.atom, row.partner), 0)
        assert row.mean == pytest.approx(count / n_lipids[row.species])
    assert len(bonds.by_pair()) == 2 * 3
    for row in bonds.by_pair().itertuples():
        own = ends[(ends["species"] == row.species) & (ends["other"] == row.partner)]
        own = own[own["partner"] == "lipids"]
        assert row.mean == pytest.approx(len(own) / n_lipids[row.species])
        assert row.per_frame == own["bond"].nunique()


@pytest.mark.parametrize("name", ["order-ua", *thorough("aa-peptide", "pcpepg3")])
def test_each_frame_agrees_with_gromacs_and_mdanalysis(name):
    u, expected = load(name), pd.read_csv(DATA / "expected" / f"hbonds_{name}.csv")
    gromacs, mdanalysis = mm.run_together(HydrogenBonds(u), HydrogenBonds(u, rule="mdanalysis"))
    for prefix, results in (("gmx", gromacs.results), ("mda", mdanalysis.results)):
        ours = {
            "lipid_water": results.water,
            "lipid_lipid_inter": results.lipids / 2,
            "lipid_intra": results.internal,
        }
        for column, values in ours.items():
            theirs = expected[f"{prefix}_{column}"].to_numpy()
            assert values.sum(axis=1) == pytest.approx(theirs, rel=0.002)
    assert gromacs.results.bridges.tolist() == expected["gmx_bridging_waters"].tolist()


@pytest.mark.thorough
def test_a_real_peptides_bonds_and_the_map_around_it():
    u = load("aa-peptide")
    bonds = HydrogenBonds(u).run(stop=2)
    u.trajectory[1]
    triples = brute_force(u, bonds.lipids.atoms, 3.5, 30, u.select_atoms("protein"))
    assert bonds.results.protein[1].sum() == len(triples) > 0
    area = mm.VoronoiAPL(u).run(stop=2)
    assert (bonds.filter(boundary=True).mask == area.results.boundary).all()
    rings = bonds.focus("protein").radial_profile(around="protein")
    assert rings["mean"][rings["distance"] < 20].max() > 0
    assert rings["mean"][rings["distance"] > 30].max() == 0


@pytest.mark.parametrize("axes", [[0, 1, 2], [2, 0, 1]])
def test_a_membrane_across_the_face_or_normal_to_x(built, found, axes):
    places = builders.wrapped(built.trajectory.coordinate_array + np.array([3, 5, 29]), BOX)[
        ..., axes
    ]
    u = builders.with_frames(built, places, [[*np.take(BOX, axes), 90, 90, 90]] * len(places))
    moved = HydrogenBonds(u, protein="resname MEOH").run()
    for name in [*PARTNERS, "bridges"]:
        assert_same(moved.results[name], found.results[name])


def test_it_gives_the_same_however_it_is_run(built):
    mm.check_analysis(HydrogenBonds, built, rule=(3.4, 40), protein="resname MEOH")


def test_tables_of_a_part_of_the_run_and_of_a_saved_file(built, found, tmp_path):
    found.save(tmp_path / "a.h5")
    loaded = mm.load_results(tmp_path / "a.h5")["hbonds"]
    rerun = HydrogenBonds(built, protein="resname MEOH").run(start=2)
    for part in (found.between(found.times[2]), loaded.between(found.times[2])):
        assert part.results.rule == rerun.results.rule
        assert part.by_atom().equals(rerun.by_atom()) and part.by_pair().equals(rerun.by_pair())
    whole = found.by_atom()
    assert loaded.filter(species="AMID").by_atom()["mean"].tolist() == (
        whole["mean"][whole["species"] == "AMID"].tolist()
    )
    with pytest.raises(MembraneError, match="need the trajectory"):
        loaded.filter(leaflet="upper").by_atom()
    joined = mm.load_results(tmp_path / "a.h5", universe=built)["hbonds"]
    assert joined.filter(leaflet="upper").by_pair().equals(found.filter(leaflet="upper").by_pair())


@pytest.mark.parametrize("partner", ["water", "lipids", "protein"])
def test_a_filtered_views_atoms_add_up_to_its_lipids(found, partner):
    view = found.filter(where=np.random.default_rng(0).random(found.mask.shape) < 0.5)
    atoms = view.by_atom().query("partner == @partner").groupby("species")["mean"].sum()
    means = view.focus(partner).summary("species")["mean"]
    assert atoms.to_dict() == pytest.approx(means.to_dict()) and means.max() > 0


@may_warn("NaN", "not finite", "broken")
def test_a_broken_frame_counts_toward_nothing(built):
    places = built.trajectory.coordinate_array.copy()
    places[0, 5] = np.nan
    bonds = HydrogenBonds(builders.with_frames(built, places), protein="resname MEOH").run()
    rest = HydrogenBonds(built, protein="resname MEOH").run(start=1)
    assert all(np.isnan(bonds.results[name][0]).all() for name in [*PARTNERS, "bridges"])
    assert bonds.by_atom().equals(rest.by_atom()) and bonds.by_pair().equals(rest.by_pair())


@pytest.mark.parametrize(
    ("rule", "name"),
    [("gromacs", "GROMACS rule"), ((3, 150), "MDAnalysis rule"), ((3.2, 25), "3.2 Å/25° rule")],
)
def test_every_output_names_the_rule(built, rule, name):
    bonds = HydrogenBonds(built, rule=rule, protein="resname MEOH").run()
    for table in (bonds.summary(), bonds.to_dataframe(), bonds.by_atom(), bonds.by_pair()):
        assert set(table["rule"]) == {name}
    for plot in (bonds.plot, bonds.plot_atoms, bonds.focus("lipids").plot):
        assert name in plot(ax=Figure().add_subplot()).get_ylabel()
    bonds.present(page := Presentation("hbonds", is_comparison=True))
    assert list(page.estimates) == [*PARTNERS, "bridges"]
    assert all(name in each.label and each.tables for each in page.estimates.values())
    assert bonds.results.rule.startswith(name) and "Å" in page.methods[0]


def test_a_study_pools_replicas():
    runs = [HydrogenBonds(polar_heads.bilayer(BOX, seed)).run() for seed in (0, 1)]
    study = mm.Study({"built": runs})
    mean = np.mean([each.results.water.mean() for each in runs])
    assert study.summary("hbonds")["mean"].item() == pytest.approx(mean)
    assert set(study.profile("hbonds")["atom"]) == {"O1", "O2", "N", "OG"}


def without(u, selection):
    kept = u.select_atoms(f"not ({selection})")
    return builders.with_frames(
        mda.Merge(kept), u.trajectory.coordinate_array[:, kept.ix], [BOX] * len(u.trajectory)
    )


@pytest.mark.parametrize(
    ("removed", "cause"),
    [("resname SOL", "hold no water"), ("name HW1 HW2", "water has no hydrogens")],
)
def test_without_water_the_rest_is_measured(built, found, removed, cause):
    bonds = HydrogenBonds(without(built, removed), protein="resname MEOH")
    with pytest.warns(MembraneWarning, match=cause) as caught:
        bonds.run()
    assert len(caught) == 1
    assert np.isnan(bonds.results.water).all() and np.isnan(bonds.results.bridges).all()
    atoms = bonds.by_atom()
    assert (atoms["mean"].isna() == (atoms["partner"] == "water")).all()
    for name in PARTNERS[1:]:
        assert_same(bonds.results[name], found.results[name])
    bonds.present(page := Presentation("hbonds", is_comparison=True))
    assert list(page.estimates) == PARTNERS[1:] and "hbonds_summary.csv" not in page.files


@pytest.mark.parametrize("removed", ["name HN HOG", "name HOG"])
def test_a_species_without_its_polar_hydrogens_is_nan(built, found, removed):
    u = without(built, removed)
    with pytest.warns(MembraneWarning, match="polar hydrogens of AMID are missing"):
        bonds = HydrogenBonds(u, protein="resname MEOH").run()
    expected = np.where(found.lipids.resnames == "AMID", np.nan, found.results.water)
    assert_same(bonds.results.water, expected)
    assert np.isnan(bonds.results.lipids).all() and np.isnan(bonds.results.bridges).all()
    assert bonds.by_pair()["mean"].isna().all()
    with pytest.raises(MembraneError, match="AMID are missing"):
        HydrogenBonds(u, "resname AMID", protein="resname MEOH").run()


@pytest.mark.thorough
def test_a_protein_without_hydrogens_is_nan():
    u = load("aa-peptide")
    residues = u.select_atoms("not (protein and name H*)").split("residue")
    bare = builders.universe([(r[0].resname, r.names, r.positions) for r in residues], u.dimensions)
    with pytest.warns(MembraneWarning, match="the protein has no hydrogens"):
        results = HydrogenBonds(bare).run().results
    assert np.isnan(results.protein).all() and results.water.sum() == 831
    with pytest.warns(MembraneWarning, match="no protein group was chosen"):
        assert np.isnan(HydrogenBonds(u, protein=None).run(stop=1).results.protein).all()


@may_warn("neither lipids nor in a group")
def test_solutes_that_could_bond_are_named(built):
    with pytest.warns(MembraneWarning, match="bonds with 40 MEOH are not counted"):
        bonds = HydrogenBonds(built).run()
    bonds.present(page := Presentation("hbonds", is_comparison=True))
    assert "Bonds with MEOH were not counted." in page.methods


def test_little_water_is_doubted():
    u = polar_heads.bilayer(BOX)
    with pytest.warns(MembraneWarning, match="waters for each lipid"):
        HydrogenBonds(without(u, "resname SOL and resid 150:9999")).run()


def test_more_bonds_than_an_atom_has_room_for_are_distrusted():
    u = polar_heads.bilayer(BOX, n_frames=1)
    places, waters = u.atoms.positions, u.select_atoms("resname SOL").ix.reshape(-1, 3)
    oxygens = u.select_atoms("resname SOAP and name O1").positions
    pointing = np.array([[0, 0, 2.8], [0, 0, 1.84], [0.93, 0, 3.04]])
    places[waters[: 6 * len(oxygens)]] = np.repeat(oxygens, 6, axis=0)[:, None] + pointing
    with pytest.warns(MembraneWarning, match="SOAP O1.* over 5 bonds"):
        assert HydrogenBonds(builders.with_frames(u, [places])).run().about.is_distrusted


@pytest.mark.thorough
@may_warn("do not match the box", "NaN")
def test_coordinates_that_were_turned_in_their_box_are_distrusted():
    u = load("berger")
    u.atoms.rotateby(35, [0, 0, 1])
    turned = builders.with_frames(u, [u.atoms.positions])
    with pytest.warns(MembraneWarning, match="bonds across its faces are lost or false"):
        assert HydrogenBonds(turned).run().about.is_distrusted


def test_beads_are_refused(raft):
    with pytest.raises(MembraneError, match="beads, which have no hydrogen bonds"):
        HydrogenBonds(raft).run()


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("gromax", "use 'gromacs', 'mdanalysis' or a distance"),
        (3.5, "is not known"),
        (("3.5", "30"), "is not known"),
        ((0.35, 30), "in Å"),
        ((30, 3.5), "give it first"),
        ((np.nan, 30), "in Å"),
        ((3.5, 0.52), "in degrees"),
        ((3.5, 90), "in degrees"),
        ((3.5, 180), "in degrees"),
    ],
)
def test_a_bad_rule_is_refused(built, rule, cause):
    with pytest.raises(MembraneError, match=cause):
        HydrogenBonds(built, rule=rule)


@pytest.mark.thorough
@may_warn("Found no information", "Empty box", "missing")
@pytest.mark.parametrize("water", [polar_heads.WATER, None])
def test_the_command(water, tmp_path):
    u = polar_heads.bilayer(BOX, water=water)
    u.atoms.write(tmp_path / "a.gro")
    u.atoms.write(tmp_path / "a.xtc", frames="all")
    files = ["-s", tmp_path / "a.gro", "-f", tmp_path / "a.xtc", "-o", tmp_path / "out"]
    with commands.without_figures():
        outcome = commands.run("analyze", *files, "--only", "hbonds", "--set", "hbonds.rule=3.6,40")
    assert outcome.exit_code == 0 and commands.fits_a_screen(outcome)
    assert "3.6 Å/40° rule" in commands.unwrapped(outcome.stdout)
    assert ("hold no water" in commands.unwrapped(outcome.output)) == (water is None)
    (pairs,) = (tmp_path / "out").rglob("hbonds_pairs.csv")
    assert pd.read_csv(pairs)["per_frame"].sum() > 0

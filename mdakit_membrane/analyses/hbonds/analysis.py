"""Hydrogen bonds of each lipid with water, other lipids, itself and protein."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.shared_outputs.protein import BOUNDARY
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.frame import Frame, read_frame, spread_over, undisturbed
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output.estimates import one_value
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.presentation import MOST_HUES, Panels, Presentation, listed, with_error
from mdakit_membrane.output.statistics.groups import BY_BOTH, GROUPINGS, By
from mdakit_membrane.output.statistics.time_series import series_statistics
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.output.wording import joined
from mdakit_membrane.system.inclusions.proteins import ProteinChoice

from . import tables
from .counting import PARTNERS, WATER, Counts, count_bonds, measurable
from .rule import Rule, rule_of
from .search import find_bonds
from .sites import Kind, survey
from .tables import PARTNER_WORDS

_FEWEST_WATERS = 5
"""For each lipid. A phospholipid's first shell alone has more."""
_MOST_BONDS = 5
"""The mean of one atom, under a program's rule. The busiest have about 3."""
_LABELS = {name: f"H-bonds {words}" for name, words in PARTNER_WORDS.items()}
_LABELS["bridges"] = "Water bridges"


class HydrogenBonds(LipidAnalysis, name="hbonds", frugal=True):
    """Hydrogen bonds of each lipid with water, other lipids, itself and protein.

    A donor D is an N or O with a hydrogen H. An acceptor A is any O, or an N with a free pair. Both
    come from the structure. Each triple of D, H and A that meets the rule is one bond::

        "gromacs":     |DA| ≤ 3.5 Å  and  angle H-D-A ≤ 30°
        "mdanalysis":  |DA| ≤ 3.0 Å  and  angle D-H-A ≥ 150°

    The first finds about a third more bonds, so compare only numbers of one rule. What the files
    cannot tell, such as the bonds with water that was removed, is NaN.

    In the shapes below, F counts frames and L lipids.

    Parameters
    ----------
    rule : {"gromacs", "mdanalysis"} or (float, float), optional
        A program's default, or a distance in Å and an angle in degrees. An angle below 90 is the
        widest H-D-A, and one above 90 the narrowest D-H-A.

    Attributes
    ----------
    results.water, results.protein : (F, L) arrays
        Each lipid's bonds with water, and with the protein groups.
    results.lipids : (F, L) array
        Its bonds with other lipids. Each counts for both, so the sum is twice their number.
    results.internal : (F, L) array
        The bonds within it.
    results.bridges : (F,) array
        The number of waters with bonds to two lipids or more, of which one is reported.
    results.boundary : (F, L) array
        Whether the lipid borders on protein.
    results.rule : str
        The name and the limits of the one that was used.

    References
    ----------
    Luzar and Chandler (1996). Effect of environment on hydrogen bond dynamics in liquid water.
    Phys. Rev. Lett. 76, 928-931. doi:10.1103/PhysRevLett.76.928

    MDAnalysis's rule: Smith, Ziolek, Gazzarrini, Owen and Lorenz (2019). On the interaction of
    hyaluronic acid with synovial fluid lipid membranes. Phys. Chem. Chem. Phys. 21, 9845-9857.
    doi:10.1039/C9CP01532A

    Examples
    --------
    With an all-atom or united-atom model::

        bonds = HydrogenBonds(mda.Universe("md.tpr", "md.xtc")).run()
        bonds.summary(), bonds.by_atom(), bonds.by_pair()
        bonds.focus("lipids").plot_map()
    """

    outputs = {
        "water": Output(("frame", "lipid"), "", _LABELS["water"]),
        "lipids": Output(("frame", "lipid"), "", _LABELS["lipids"], shown=False),
        "internal": Output(("frame", "lipid"), "", _LABELS["internal"], shown=False),
        "protein": Output(("frame", "lipid"), "", _LABELS["protein"], shown=False),
        "bridges": Output(("frame",), "", _LABELS["bridges"], shown=False),
        "boundary": BOUNDARY,
        "rule": Output((), "", "Rule", dtype=str),
        "_by_atom": Output(("frame", "atom", "partner"), "", "Bonds by atom", dtype=np.int32),
        "_by_pair": Output(
            ("frame", "species", "other", "count"), "", "Bonds by pair", dtype=np.int32
        ),
    }
    position, needs, is_default = 190, ("atoms",), False
    topic = "Water, ions and solutes"
    cause_of_nan = ""

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        rule: str | Sequence[float] = "gromacs",
        leaflets: LeafletChoice = "auto",
        protein: ProteinChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self.configure_membrane(protein=protein)
        self._rule = rule_of(rule)
        for name, label in _LABELS.items():
            self.outputs[name] = replace(self.outputs[name], label=f"{label}, {self._rule.name}")

    def _plan(self, frames: np.ndarray) -> None:
        if all(kind.coarse_grained for kind, _ in self.lipids.by_species()):
            raise MembraneError(
                "The lipids are beads, which have no hydrogen bonds: use an all-atom or united-atom "
                "model, or measure their hydration instead."
            )
        setup = self.membrane_setup
        with undisturbed(self._trajectory):
            for number in spread_over(frames):  # the structure is told from a sound frame
                if read_frame(self._trajectory, number).is_finite:
                    break
            self._survey = found = survey(
                self.all_lipids, setup.protein_atoms, setup.protein_groups
            )
        if set(self.lipids.resnames) <= set(found.stripped):
            raise MembraneError(
                f"Atoms or polar hydrogens of {listed(found.stripped)} are missing, so their "
                "hydrogen bonds cannot be found: use files that hold all atoms of the simulation."
            )
        names, species = self.all_lipids.distinct_names
        is_known = measurable(found, names)
        self._is_unknown = ~is_known[:, species]
        self._is_reported = np.isin(np.arange(len(species)), self.lipid_rows)
        self.internal.update(
            is_known=is_known,
            kinds={name: [getattr(each, name) for each in found.kinds] for name in Kind._fields},
            rule=[self._rule.distance, self._rule.angle],
            groups=list(setup.group_names),
            uncounted=list(found.uncounted),
        )
        if found.water_lacks:
            self.outputs["water"] = replace(self.outputs["water"], shown=False)
            self.outputs["lipids"] = replace(self.outputs["lipids"], shown=not found.stripped)
        self._warn_of_the_input()

    def _warn_of_the_input(self) -> None:
        found, of_all = self._survey, f"of all {len(self.lipids)} lipids"
        whole_files = "use a topology and a trajectory that hold all atoms"
        if found.water_lacks:
            self.warn(
                f"{found.water_lacks}, so the bridges and the bonds with water {of_all} are NaN: "
                f"for these, {whole_files}.",
                "skipped",
            )
        elif (per_lipid := found.n_waters / len(self.all_lipids)) < _FEWEST_WATERS:
            self.warn(
                f"the files hold only {per_lipid:.2g} waters for each lipid. If others were "
                f"removed, the bonds with water are too few: {whole_files}."
            )
        if found.stripped:
            self.warn(
                f"atoms or polar hydrogens of {listed(found.stripped)} are missing, so their bonds, "
                f"the bridges and the bonds with other lipids {of_all} are NaN: {whole_files}.",
                "skipped",
            )
        if found.protein_lacks:
            remedy = whole_files if self.membrane_setup.group_names else "leave out protein=None"
            self.warn(
                f"{found.protein_lacks}, so the bonds with protein {of_all} are NaN: for these, "
                f"{remedy}.",
                "skipped",
            )
        if found.uncounted:
            others = listed([f"{count} {name}" for name, count in found.uncounted.items()])
            chosen = f"'resname {' '.join(found.uncounted)}'"
            self.warn(
                f"bonds with {others} are not counted, though these hold N or O: count them as "
                f"protein with protein={{'protein': 'auto', 'solutes': {chosen}}}, or --protein auto "
                f"--protein {chosen}.",
                "skipped",
            )
        if (mismatch := self.membrane_setup.mismatch) and mismatch.is_turned:
            self.distrust(mismatch.refusal("bonds across its faces are lost or false"))

    def _prepare(self) -> None:
        names, _ = self.all_lipids.distinct_names
        self.axes["atom"] = Axis([f"{each.species} {each.atom}" for each in self._survey.kinds])
        self.axes["partner"] = Axis(PARTNERS)
        self.axes["species"], self.axes["other"] = Axis(names), Axis(names)
        self.axes["count"] = Axis(["summed over lipids", "each once"])

    def _single_frame(self) -> None:
        if not self.membrane.frame.is_finite:
            return
        counts = self._count(self.membrane.frame, self._is_reported)
        counts.by_lipid[self._is_unknown] = np.nan
        self.record(
            **dict(zip(PARTNERS, counts.by_lipid, strict=True)),
            bridges=np.nan if self._is_unknown[WATER].any() else float(counts.bridges),
            _by_atom=counts.by_atom,
            _by_pair=counts.by_pair,
        )
        if self.membrane_setup.group_names:
            self.record(boundary=self.membrane.boundary)

    def _count(self, frame: Frame, is_chosen: np.ndarray) -> Counts:
        bonds = find_bonds(frame.positions, frame.cell.vectors, self._survey.sites, self._rule)
        return count_bonds(bonds, self._survey, self.all_lipids, is_chosen)

    def _conclude(self) -> None:
        rule = self._saved_rule()
        self.results.rule = f"{rule.name}: {rule.limits}"
        if rule.program and (crowded := self._crowded_atoms()):
            self.distrust(
                f"{listed(crowded)} have over {_MOST_BONDS} bonds each, which no atom has room for, "
                "so no mean is reliable. Look for overlapping molecules, or a wrong box or length unit."
            )

    def _saved_rule(self) -> Rule:
        return rule_of(self.internal["rule"])

    def _crowded_atoms(self) -> list[str]:
        names, species = self.all_lipids.distinct_names
        n_lipids = np.bincount(species[self.lipid_rows], minlength=len(names))
        n_frames = np.count_nonzero(~self.analyzed().is_lost)
        totals = sum(
            block.internal["by_atom"].sum(axis=(0, 2)) for block in self.analyzed().blocks()
        )
        kinds = [names.index(name) for name in self.internal["kinds"]["species"]]
        return self.axes["atom"].values[totals > _MOST_BONDS * n_frames * n_lipids[kinds]].tolist()

    # Tables and plots

    def summary(self, by: By = BY_BOTH) -> pd.DataFrame:
        """The bonds with water for each species and leaflet, or as ``by`` says, with the ``rule``.

        The other columns are those of `LipidAnalysis.summary`. For another partner, use
        ``focus("lipids").summary()``.
        """
        table = super().summary(by)
        table.insert(table.columns.get_loc("n_independent"), "rule", self._saved_rule().name)
        return table

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each lipid in each frame, with its bonds to each partner and the ``rule``."""
        return super().to_dataframe().assign(rule=self._saved_rule().name)

    def by_atom(self) -> pd.DataFrame:
        """The bonds of each donor and acceptor, per lipid of its species.

        A row has the ``species``, the ``atom``, its ``role`` (``donor``, ``acceptor`` or ``both``),
        the ``partner`` (``water``, ``lipids``, ``internal`` or ``protein``), the ``mean`` with its
        error as in ``summary()``, and the ``rule``. A bond within a lipid counts for both of its
        atoms. A view that is filtered by more than species reads the trajectory again.
        """
        series, (names, _) = self._series(), self.all_lipids.distinct_names
        is_known = np.asarray(self.internal["is_known"])
        table = tables.atom_table(series, names, self.internal["kinds"], is_known)
        return table.assign(rule=self._saved_rule().name)

    def by_pair(self) -> pd.DataFrame:
        """The bonds between lipids, for each ``species`` with each ``partner`` species.

        ``mean`` is per lipid of ``species``, with its error as in ``summary()``. ``per_frame`` is the
        number of such bonds in a frame, each counted once. Filters work as for ``by_atom()``.
        """
        series, (names, _) = self._series(), self.all_lipids.distinct_names
        table = tables.pair_table(series, names, np.asarray(self.internal["is_known"]))
        return table.assign(rule=self._saved_rule().name)

    def _series(self) -> tables.Series:
        analyzed, (names, species) = self.analyzed(), self.all_lipids.distinct_names
        is_of = species[self.lipid_rows, None] == np.arange(len(names))
        is_sound, n_reported = ~analyzed.is_lost[:, None], is_of.sum(axis=0)
        n_lipids = is_sound * (
            analyzed.mask @ is_of.astype(int) if analyzed.is_filtered else n_reported
        )
        by_atom, by_pair = np.array(self.internal["by_atom"]), np.array(self.internal["by_pair"])
        splits_a_species = ((n_lipids > 0) & (n_lipids < n_reported)).any(axis=1)
        if splits_a_species.any():
            if self.universe is None:
                raise MembraneError(
                    "The bonds of these lipids by atom or pair need the trajectory, as a saved file "
                    "holds them only by species: pass the Universe to load_results, as universe=."
                )
            for row, membrane in analyzed.revisit(np.flatnonzero(splits_a_species)):
                is_chosen = np.isin(np.arange(len(species)), self.lipid_rows[analyzed.mask[row]])
                _, by_atom[row], by_pair[row], _ = self._count(membrane.frame, is_chosen)
        by_pair[n_lipids == 0] = 0
        return tables.Series(by_atom, by_pair, n_lipids)

    def plot_atoms(self, ax: Axes | None = None, *, species: str | None = None) -> Axes:
        """The bonds of each atom as a bar, with a part for each partner.

        Parameters
        ----------
        species
            The one to draw. By default all.
        """
        table = self.by_atom()
        if species is not None:
            check_choice("species", species, list(dict.fromkeys(table["species"])))
            table = table[table["species"] == species]
        return tables.plot_atoms(ax, table, f"H-bonds, {self._saved_rule().name}")

    # The command and the report

    def present(self, page: Presentation) -> None:
        rule, partners = self._saved_rule(), self._partners()
        for name in partners:
            label = self.outputs[name].label
            page.add_column(name, f"hbonds_{name}", label, is_essential=False)
            page.add_estimate(name, label, basis=rule.limits, is_headline=name == partners[0])
        super().present(page)
        if "water" not in partners:  # these would be empty
            del page.files[f"{page.name}.xvg"], page.files[f"{page.name}_summary.csv"]
        page.lines["Hydrogen bonds"] = self.results.rule
        self._describe(page, rule)
        if page.is_comparison:
            self._add_means(page, [name for name in partners if not self.outputs[name].shown])
        elif partners:
            texts = {
                PARTNER_WORDS[name]: with_error(self._means(name, "species")) for name in partners
            }
            page.add_table(f"Hydrogen bonds per lipid, {rule.name}", pd.DataFrame(texts).fillna(""))
        if not self.analyzed().is_filtered:
            self._present_bridges(page, rule)
            self._present_atoms(page, rule)

    def _partners(self) -> list[str]:
        """Those that were measured, and with which these molecules can have a bond at all."""
        has_donors = any(role != "acceptor" for role in self.internal["kinds"]["role"])
        can_bond = np.array([True, has_donors, has_donors, len(self.internal["groups"]) > 0])
        is_known = np.asarray(self.internal["is_known"]).any(axis=1) & can_bond
        return [name for name, known in zip(PARTNERS, is_known, strict=True) if known]

    def _means(self, partner: str, by: By) -> pd.DataFrame:
        groups = self.analyzed().groups(partner, by)
        return self._trusted(summary_table({each.key: each.statistics() for each in groups}, by))

    def _trusted(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(reliable=table["reliable"] & (not self.about.is_distrusted))

    def _add_means(self, page: Presentation, partners: list[str]) -> None:
        for name in partners:
            for by in GROUPINGS:
                label, table = self.outputs[name].label, self._means(name, by)
                page.add_estimate(name, label, table)
                if by != ("species",):
                    page.add_means(label, table, None)

    def _present_bridges(self, page: Presentation, rule: Rule) -> None:
        """Per lipid, so that membranes of any size compare."""
        per_lipid = np.asarray(self.results.bridges) / len(self.lipids)
        if np.isfinite(per_lipid).any():
            table = self._trusted(one_value(series_statistics(per_lipid)))
            label = f"Water bridges per lipid, {rule.name}"
            page.add_means(label, table, "bridges", basis=rule.limits)
            if not page.is_comparison:
                page.lines["Water bridges"] = f"{with_error(table).iloc[0]} per lipid, {rule.name}"

    def _present_atoms(self, page: Presentation, rule: Rule) -> None:
        if (page.is_comparison and not page.wants_profiles) or not self._partners():
            return
        atoms = self.by_atom()
        if page.is_comparison:
            table = atoms.loc[atoms["partner"].isin(self._partners())]
            table = table[["species", "partner", "atom", "mean", "sem"]]
            label = f"H-bonds, {rule.name}"
            page.add_profile("atoms", label, table, "atom", "Atom", False, basis=rule.limits)
            page.profiles = {"atoms": page.profiles["atoms"]} | page.profiles
            return
        page.files[f"{page.name}_atoms.csv"] = partial(writers.save_table, self.by_atom)
        if "lipids" in self._partners():
            page.files[f"{page.name}_pairs.csv"] = partial(writers.save_table, self.by_pair)
        names = list(dict.fromkeys(atoms["species"]))[:MOST_HUES]
        panels: Panels = [[partial(self.plot_atoms, species=name)] for name in names]
        if panels:
            page.figures[f"{page.name}_atoms"] = page.pictures["Hydrogen bonds by atom"] = panels

    def _describe(self, page: Presentation, rule: Rule) -> None:
        source = (
            f", as by default in {rule.program} {page.cite(rule.source)}" if rule.source else ""
        )
        uncounted = list(map(str, self.internal["uncounted"]))
        has_bridges = np.asarray(self.internal["is_known"])[WATER].all()
        between_lipids = "A bond between two lipids counted for each of them."
        page.describe(
            f"A hydrogen bond was counted where {rule.in_words}{source}.",
            "Donors were N and O atoms with a hydrogen, and acceptors were all O atoms and the N "
            "atoms with a free electron pair.",
            between_lipids if "lipids" in self._partners() else "",
            "A bridge was a water with bonds to two lipids or more." if has_bridges else "",
            f"Bonds with {joined(uncounted)} were not counted." if uncounted else "",
        )

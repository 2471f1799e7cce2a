"""Which lipids touch which residues of a protein, and for how long."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import compress
from typing import Any, Self

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import (
    MembraneError,
    check_choice,
    check_count,
    check_length,
    name_frames,
)
from mdakit_membrane.geometry.doubtful_times import doubt_about_times
from mdakit_membrane.geometry.frame import Frame, read_frame, spread_over
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.kernels.pbc import reduced_vectors
from mdakit_membrane.output.estimates import curves_table
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.files.pdb import copy_of, write_pdb
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.presentation import Panels, Presentation, listed
from mdakit_membrane.output.statistics.groups import GROUPINGS
from mdakit_membrane.output.statistics.time_series import poisson_interval
from mdakit_membrane.storage.stored_array import some_rows
from mdakit_membrane.system.inclusions.proteins import ProteinChoice, protein_groups
from mdakit_membrane.system.trajectory import time_steps

from . import binding_sites, plots, pooling, residence_time
from . import events as contact_events
from . import tables as contact_tables
from .binding_sites import VISIT, find_sites
from .enrichment import enrichment_table
from .events import near_pairs
from .lipid_parts import PartChoice, part_atoms
from .methods_text import describe
from .protein_residues import ProteinResidues, chosen_chains, protein_residues

_FOR_BEADS, _FOR_ATOMS = (4.75, 7.0), (4.0, 6.0)
_LABELS = {
    "occupancy": "Occupancy",
    "residence_time": "Residence time (ps)",
    "low": "Lower bound of the residence time (ps)",
    "contacts": "Contacts",
}
"""The values of a residue that can be drawn."""
_ENRICHMENT = "Enrichment around the protein"
_MOST_SPECIES_DRAWN, _MOST_EVENTS_WRITTEN = 8, 250_000


class ProteinContacts(LipidAnalysis, name="contacts", frugal=True):
    """Protein-lipid contacts: occupancy, residence times and binding sites.

    It gives each residue's contacts with each species of lipid, and the shell of lipids around the
    protein. A contact begins when any two atoms come within the first cutoff, and lasts until all
    are beyond the second. The ends of a run cut contacts short, so their mean duration would be too
    low. Instead::

        residence_time = time in contact / number of contacts that ended

    With ``pool=True``, a method treats identical chains as samples of the first.

    In the shapes below, F counts frames, L lipids, S species and R residues.

    Parameters
    ----------
    protein : str, AtomGroup or dict, optional
        ``"auto"`` (all proteins, or if there is none the other inclusions), a selection, an
        AtomGroup, or a dict of them.
    cutoffs : (float, float) or float, optional
        In Å, to bind and to let go. By default 4.75 and 7 for beads, and 4 and 6 for atoms. One
        number serves as both.
    part : str or sequence of str, optional
        The atoms of a lipid that count: ``"all"``, ``"tails"``, ``"head"`` (all the rest), or atom
        names.

    Attributes
    ----------
    results.shell : (F, L) array
        Whether the lipid is within the second cutoff of the protein. It fits ``filter(where=)``.
    results.residues, results.species : lists of R and S str
        The residues are in topology order, with labels such as ``A:LYS12``.
    results.occupancy : (R, S) array
        The share of the frames with a lipid of the species within the first cutoff.
    results.residence_time : (R, S) array
        In ps, the time in contact over the number of endings. NaN if none ended.
    results.cutoffs : (2,) array
        Those that were used.

    References
    ----------
    Contacts with two cutoffs: Song, Corey, Ansell, Cassidy, Horrell, Duncan, Stansfeld and Sansom
    (2022). PyLipID: a Python package for analysis of protein-lipid interactions from molecular
    dynamics simulations. J. Chem. Theory Comput. 18, 1188-1201. doi:10.1021/acs.jctc.1c00708

    The survival curve: Kaplan and Meier (1958). Nonparametric estimation from incomplete
    observations. J. Am. Stat. Assoc. 53, 457-481. doi:10.1080/01621459.1958.10501452

    The residence time's interval: Garwood (1936). Fiducial limits for the Poisson distribution.
    Biometrika 28, 437-442. doi:10.1093/biomet/28.3-4.437

    Examples
    --------
    >>> contacts = ProteinContacts(u).run()
    >>> contacts.residue_table(), contacts.sites(), contacts.enrichment()
    >>> contacts.save_pose("site.pdb", 0)
    """

    outputs = {
        "shell": Output(("frame", "lipid"), "", "Share in the shell", dtype=bool, shown=False),
        "occupancy": Output(("residue", "species"), "", "Occupancy", shown=False),
        "residence_time": Output(("residue", "species"), "ps", "Residence time", shown=False),
        "residues": Output(("residue",), "", "Residues", dtype=str),
        "species": Output(("species",), "", "Species", dtype=str),
        "cutoffs": Output(("cutoff",), "Å", "Cutoffs", shown=False),
        "_pairs": Output(("pair",), "", "Near residues and lipids", merge="append"),
        "_n_pairs": Output(("frame",), "", "Their number", dtype=np.int64, fill=-1),
        "_tallies": Output(("frame", "tally"), "", "Lipids by kind and place", dtype=np.int32),
        "_rows": Output(("counted",), "", "The rows that count", dtype=int),
        "_clock": Output(("counted",), "ps", "Their times, or NaN if they cannot be used"),
        "_events": Output(("event",), "", "Contacts, whose ends index the rows that count"),
    }
    position, needs, cause_of_nan = 180, ("protein",), ""
    topic = "Proteins"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        protein: ProteinChoice = "auto",
        cutoffs: tuple[float, float] | float | None = None,
        part: PartChoice = "all",
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        has_beads = any(kind.coarse_grained for kind in self.all_lipids.species)
        usual = _FOR_BEADS if has_beads else _FOR_ATOMS
        self._cutoffs = usual if cutoffs is None else _checked_cutoffs(cutoffs)
        # A protein that is not chosen changes no contact of the others, and needs no warning.
        every = protein_groups(self.universe, "auto", self.all_lipids).values()
        self.configure_membrane(
            protein=protein, accounted=np.concatenate([np.empty(0, int), *every])
        )
        self._chains = chosen_chains(self.all_lipids, protein)
        self._lipid_atoms, self._owners = part_atoms(self.all_lipids, part)

    # The run

    def _plan(self, frames: np.ndarray) -> None:
        self._protein = protein_residues(self.all_lipids, self._chains)
        for number in spread_over(frames):
            if (frame := read_frame(self._trajectory, number)).is_finite:
                half = np.linalg.norm(reduced_vectors(frame.cell.vectors), axis=1).min() / 2
                if self._cutoffs[1] > half:
                    raise MembraneError(
                        f"The cutoff of {self._cutoffs[1]:g} Å is above half the box, {half:.1f} Å "
                        f"in frame {number}: give smaller cutoffs, in Å."
                    )
        self._doubt = doubt_about_times(self._trajectory, frames, self.all_lipids)
        if self._doubt:  # it bears on the residence times alone, and not on the enrichment
            self.note([self._doubt])
        names, species = self.all_lipids.distinct_names
        self._has_part = np.bincount(self._owners, minlength=len(species)) > 0
        self._tally_of, self._n_tallies = 6 * species + 2, 6 * len(names)
        self._reported_as = np.full(len(species), -1)
        self._reported_as[self.lipid_rows] = np.arange(len(self.lipid_rows))

    def _prepare(self) -> None:
        self.axes["residue"] = Axis(self._protein.labels())
        self.axes["species"] = Axis(self.lipids.distinct_names[0])
        self.axes["tally"] = Axis(np.arange(self._n_tallies))

    def _single_frame(self) -> None:
        frame, protein = self.membrane.frame, self._protein
        if not frame.is_finite:
            return
        residues, lipids, is_close = near_pairs(
            frame.positions, frame.cell.vectors, protein.atoms, protein.bounds,
            self._lipid_atoms, self._owners, *self._cutoffs,
        )  # fmt: skip
        shell = self.membrane.blank(False)
        shell[lipids] = True
        tallies = (self._tally_of + 2 * self.membrane.assignment.sides + shell)[self._has_part]
        self.record(shell=shell, _tallies=np.bincount(tallies, minlength=self._n_tallies))
        pairs = np.empty(len(lipids), contact_events.PAIR)
        pairs["residue"], pairs["is_close"] = residues, is_close
        pairs["lipid"] = self._reported_as[lipids]
        pairs = pairs[pairs["lipid"] >= 0]
        self.record(_pairs=pairs, _n_pairs=len(pairs))

    def _before_between(self, whole: Any, rows: slice) -> None:
        if "pairs" not in whole.internal:
            raise self.analyzed().needs_rerun("an earlier release kept no contacts by frame")
        counts = whole.internal["n_pairs"].clip(min=0)
        own = slice(int(counts[: rows.start].sum()), int(counts[: rows.stop].sum()))
        self.internal["pairs"] = some_rows(whole.internal["pairs"], own)
        if self.universe is None:
            self._protein, self._doubt = ProteinResidues(**whole.internal["protein"]), ""
            self._cutoffs = tuple(whole.results.cutoffs.tolist())
            is_searched = np.isfinite(whole.results.occupancy[0])
            self._has_part = np.zeros(len(self.all_lipids), bool)
            self._has_part[self.lipid_rows] = is_searched[self.lipids.distinct_names[1]]

    def _conclude(self) -> None:
        if self.membrane_setup.lacks_lipids:
            self.internal["lacks_lipids"] = True
        pairs, counts = self.internal["pairs"], np.asarray(self.internal["n_pairs"])
        rows, (names, species) = self._counted_rows(counts >= 0), self.lipids.distinct_names
        blocks = partial(contact_events.pair_blocks, pairs, counts.clip(min=0), rows)
        self.internal["rows"], self.internal["clock"] = rows, self._usable_times()[rows]
        self.internal["has_doubtful_times"] = bool(self._doubt)
        self.internal["events"] = contact_events.find_events(blocks())
        self.internal["protein"] = self._protein._asdict()
        results, shape = self.results, (len(self._protein.names), len(names))
        results.residues, results.species = self._protein.labels(), names
        results.cutoffs = np.array(self._cutoffs)
        results.occupancy = contact_events.occupied_frames(blocks(), species, shape) / len(rows)
        is_absent = np.bincount(species, self._has_part[self.lipid_rows]) == 0
        results.occupancy[:, is_absent] = np.nan
        results.residence_time = self._residue_columns(False)["residence_time"]
        if is_absent.any():
            absent = listed(np.array(names)[is_absent].tolist())
            self.warn(
                f"part= has no atom of {absent}: no contacts or shell are looked for there.",
                "skipped",
            )
        if not len(self.internal["events"]):
            self.warn(f"no lipid comes within {self._cutoffs[0]:g} Å of the protein.", "skipped")

    def _counted_rows(self, is_known: np.ndarray) -> np.ndarray:
        """Without repeats at joins, and frames that could not be searched."""
        rows, notes = time_steps.without_repeats(self.frames, self.times)
        if not is_known[rows].any():
            raise MembraneError("No frame has finite coordinates: check the trajectory.")
        for note in notes:
            self.warn(note, "routine")
        if not is_known.all():
            lost = name_frames(self.frames[~is_known])
            self.warn(f"left out {lost}, where {self.analyzed().why_lost}.", "skipped")
        return rows[is_known[rows]]

    def _usable_times(self) -> np.ndarray:
        """In ps, or NaN with a warning."""
        try:
            time_steps.check_several(self.frames)
            if not (fault := time_steps.unknown_times(self.about.time_unit)):
                time_steps.even_steps(self.frames, self.times)
                return np.asarray(self.times, float)
        except MembraneError as error:
            fault = str(error)
        self.warn(f"the residence times are NaN. {fault}", "skipped")
        return np.full(len(self.frames), np.nan)

    # What the tables and plots are made of

    def _require_unfiltered(self) -> None:
        if self.analyzed().is_filtered:
            raise MembraneError(
                "filter() applies to the shell alone: for the contacts of some lipids, "
                "use select= or species=."
            )

    def _residues(self) -> ProteinResidues:
        self._require_unfiltered()
        return ProteinResidues(**self.internal["protein"])

    def _events(self, species: str | None = None) -> np.ndarray:
        events = self.internal["events"][:]
        if species is None:
            return events
        return events[(self.lipids.resnames == species)[events["lipid"]]]

    def _species(self, species: str | Sequence[str] | None) -> list[str]:
        self._require_unfiltered()
        if species is None:
            return list(self.results.species)
        names = [species] if isinstance(species, str) else list(species)
        for name in names:
            check_choice("species", name, self.results.species)
        return names

    def _places(self, pool: bool) -> tuple[np.ndarray, np.ndarray]:
        """The residues that tables list, and for each residue the one of those that it counts in."""
        place_of = self.internal["protein"]["place_of"]
        return np.unique(place_of if pool else np.arange(len(place_of)), return_inverse=True)

    def _residence_columns(
        self, stays: np.ndarray, groups: np.ndarray, n_groups: int
    ) -> dict[str, np.ndarray]:
        columns = residence_time.residence_columns(stays, self.internal["clock"], groups, n_groups)
        columns["reliable"] &= not self.internal.get("has_doubtful_times")
        return columns

    def _residue_columns(self, pool: bool) -> dict[str, np.ndarray]:
        """Each is shaped (listed residues, species)."""
        (shown, places), events = self._places(pool), self._events()
        shape = (len(shown), len(self.results.species))
        occupancy = np.zeros(shape)
        np.add.at(occupancy, places, np.asarray(self.results.occupancy))
        species = self.lipids.distinct_names[1][events["lipid"]]
        groups = places[events["residue"]] * shape[1] + species
        columns = self._residence_columns(events, groups, occupancy.size)
        return {"occupancy": occupancy / np.bincount(places)[:, None]} | {
            name: values.reshape(shape) for name, values in columns.items()
        }

    def _listed_values(self, value: str, names: list[str], pool: bool) -> dict[str, np.ndarray]:
        """For each named species, the value of each listed residue."""
        check_choice("value", value, list(_LABELS))
        values = self._residue_columns(pool)[value]
        return {name: values[:, self.results.species.index(name)] for name in names}

    def _residue_values(self, value: str, species: str, pool: bool) -> np.ndarray:
        """(R,). With ``pool``, each copy of a residue has their common value."""
        return self._listed_values(value, [species], pool)[species][self._places(pool)[1]]

    def _residue_labels(self, indices: np.ndarray) -> dict[str, np.ndarray]:
        protein = self._residues()
        return {
            "residue": indices,
            "chain": protein.chains[indices],
            "resname": protein.names[indices],
            "resid": protein.numbers[indices],
        }

    # Tables

    def residue_table(
        self, species: str | Sequence[str] | None = None, *, pool: bool = False
    ) -> pd.DataFrame:
        """One row for each residue and species, with its ``occupancy`` and ``residence_time`` in ps.

        ``low`` and ``high`` bound the time's interval of 95 %. Of the ``contacts``,
        ``n_independent`` ended, and ten make it ``reliable``. If none did, there is only ``low``.
        """
        wanted, names = self._species(species), self.results.species
        shown = self._places(pool)[0]
        table = pd.DataFrame(
            self._residue_labels(np.repeat(shown, len(names)))
            | {"species": np.tile(names, len(shown))}
            | {name: values.ravel() for name, values in self._residue_columns(pool).items()}
        )
        return table[table["species"].isin(wanted)].reset_index(drop=True)

    def residence_summary(self) -> pd.DataFrame:
        """For each species, how long a lipid stays in contact with any residue at all.

        The columns are as in ``residue_table()``.
        """
        names, visits = self._species(None), contact_events.whole_visits(self._events())
        groups = self.lipids.distinct_names[1][visits["lipid"]]
        columns = self._residence_columns(visits, groups, len(names))
        return pd.DataFrame(columns, index=pd.Index(names, name="species"))

    def events(self) -> pd.DataFrame:
        """One row for each contact of a residue with a lipid, in order of time.

        ``residue`` indexes ``results.residues``, and ``lipid`` indexes ``lipids``. ``start`` and
        ``end`` are its first and last trajectory frames. ``duration`` is in ps, up to the frame in
        which it is gone. It is a lower bound if the contact is ``cut_at_start`` or ``cut_at_end``.
        """
        self._require_unfiltered()
        events, frames = self._events(), self.frames[self.internal["rows"]]
        lengths, has_ended = residence_time.observed_durations(events, self.internal["clock"])
        return pd.DataFrame(
            self._residue_labels(events["residue"])
            | {
                "lipid": events["lipid"],
                "species": self.lipids.resnames[events["lipid"]],
                "lipid_resid": self.lipids.resids[events["lipid"]],
                "start": frames[events["first"]],
                "end": frames[events["last"]],
                "n_frames": events["last"] - events["first"] + 1,
                "duration": lengths,
                "cut_at_start": events["first"] == 0,
                "cut_at_end": ~has_ended,
            }
        )

    def enrichment(self) -> pd.DataFrame:
        """Each species' ``shell_share`` over its ``leaflet_share``, in each leaflet and in ``both``.

        ``mean`` is that ratio, with ``sem`` as in ``summary()``. ``in_shell`` is lipids per frame.
        Lipids outside the selection count in the shares.
        """
        names, every = self._species(None), self.all_lipids.distinct_names[0]
        tallies = np.asarray(self.internal["tallies"])[self.internal["rows"]]
        species = {name: every.index(name) for name in names}
        if self.internal.get("lacks_lipids"):  # the leaflets' shares are not known
            species = {}
        return enrichment_table(tallies.reshape(len(tallies), len(every), 3, 2), species)

    def sites(
        self,
        species: str | Sequence[str] | None = None,
        *,
        pool: bool = False,
        min_residues: int = 3,
    ) -> pd.DataFrame:
        """Groups of residues that hold the same lipid at the same time, the fullest first.

        A lipid is in a site while it is in contact with two of its ``residues``. ``occupancy`` is
        the share of the frames with one in it, and the times are as in ``residue_table()``. The
        trajectory's ``frame`` and the ``lipid`` give a typical pose. A site has the same number
        whichever ``species`` are shown.
        """
        wanted, protein, rows = self._species(species), self._residues(), self.internal["rows"]
        check_count("min_residues", min_residues, 1)
        copy_of, place_of = (protein.copy_of, protein.place_of) if pool else (None, None)
        found = [
            site
            for name in self.results.species
            for site in find_sites(self._events(name), len(rows), copy_of, place_of, min_residues)
        ]
        found.sort(key=lambda site: -site.occupancy)
        visits = np.concatenate([np.empty(0, VISIT), *(site.visits for site in found)])
        groups = np.repeat(np.arange(len(found)), [len(site.visits) for site in found])
        lipids, labels = np.array([site.lipid for site in found], int), self.results.residues
        table = pd.DataFrame(
            {
                "species": self.lipids.resnames[lipids],
                "residues": [", ".join(labels[each] for each in site.residues) for site in found],
                "occupancy": np.array([site.occupancy for site in found], float),
                "frame": self.frames[rows[[site.row for site in found]]],
                "lipid": lipids,
                "lipid_resid": self.lipids.resids[lipids],
            }
            | self._residence_columns(visits, groups, len(found))
        )
        return table[table["species"].isin(wanted)].rename_axis("site")

    # Plots

    def plot(self, ax: Axes | None = None) -> Axes:
        """``plot_sequence()``, or on a filtered view the share in the shell."""
        return super().plot(ax) if self.analyzed().is_filtered else self.plot_sequence(ax)

    def plot_sequence(
        self,
        ax: Axes | None = None,
        *,
        value: str = "occupancy",
        species: str | Sequence[str] | None = None,
        pool: bool = False,
    ) -> Axes:
        """``"occupancy"``, ``"residence_time"``, ``"low"`` or ``"contacts"`` along the chains."""
        values = self._listed_values(value, self._species(species), pool)
        labels = self._residue_labels(self._places(pool)[0])
        return plots.plot_sequence(
            ax, labels["chain"], labels["resid"], values, _LABELS[value], self.results.species
        )

    def plot_survival(
        self,
        ax: Axes | None = None,
        *,
        species: str | Sequence[str] | None = None,
        residues: str | Sequence[str] | None = None,
        pool: bool = False,
    ) -> Axes:
        """The Kaplan–Meier curve of each species' contacts. A bend parts fast from slow ones.

        ``residues`` limits it to some of ``results.residues``, such as those of a site.
        """
        stays = {name: self._events(name) for name in self._species(species)}
        if not self._has_clock:
            raise MembraneError(
                "Survival needs several evenly spaced frames with known times: see the warning of "
                "the run."
            )
        if residues is not None:
            labels = residues.split(", ") if isinstance(residues, str) else list(residues)
            if unknown := sorted(set(labels) - set(self.results.residues), key=str):
                raise MembraneError(f"There is no residue {unknown[0]!r}: see results.residues.")
            places = self._places(pool)[1]
            is_wanted = np.isin(places, places[np.isin(self.results.residues, labels)])
            stays = {name: own[is_wanted[own["residue"]]] for name, own in stays.items()}
        return plots.plot_survival(ax, stays, self.internal["clock"])

    @property
    def _has_clock(self) -> bool:
        return len(self.internal["clock"]) > 1 and np.isfinite(self.internal["clock"]).all()

    # Files

    def save_residues(
        self,
        path: writers.PathLike,
        *,
        value: str | np.ndarray = "occupancy",
        species: str | None = None,
        pool: bool = False,
        frame: int = -1,
    ) -> None:
        """Write the protein, made whole, as a PDB file with a value of each residue as the B-factor.

        ``value`` is as for ``plot_sequence``, and needs ``species`` if there are several. It may
        also be any (R,) array. NaN gets an occupancy of 0. ``frame`` is a row of the results.
        """
        protein, names = self._residues(), self._species(species)
        if not isinstance(value, str):
            values, title = np.asarray(value, float), "value"
        elif len(names) > 1:
            raise MembraneError(f"A file holds one species: give species= from {listed(names)}.")
        else:
            values = self._residue_values(value, names[0], pool)
            title = f"{value} of {names[0]}"
        if values.shape != protein.names.shape:
            raise MembraneError(
                f"value has the shape {values.shape}: give one number for each of the "
                f"{len(protein.names)} residues."
            )
        for _, membrane in self.analyzed().revisit([frame]):
            points = self._whole_protein(membrane.frame, 0)
            by_atom = np.repeat(values, np.diff(protein.bounds))
            self._write_atoms(path, protein.atoms, points, by_atom, title)

    def save_pose(
        self, path: writers.PathLike, site: int | pd.Series, *, pool: bool = False
    ) -> None:
        """Write the protein and a site's typical lipid as a PDB file, whole and beside each other.

        ``site`` is a number in ``sites(pool=pool)``, or a row of any table of sites. The B-factor is
        each residue's occupancy by that species, and 1 for the lipid.
        """
        protein, rows = self._residues(), self.internal["rows"]
        pose = site if isinstance(site, pd.Series) else self._site(site, pool)
        lipid, events = int(pose["lipid"]), self._events()
        place = np.flatnonzero(self.frames[rows] == pose["frame"])[0]
        is_on = (events["lipid"] == lipid) & (events["first"] <= place) & (place <= events["last"])
        holder, own = events["residue"][is_on][0], self.lipids.subset(np.array([lipid]))
        occupancy = self._residue_values("occupancy", pose["species"], pool)
        values = np.append(np.repeat(occupancy, np.diff(protein.bounds)), np.ones(own.sizes[0]))
        for _, membrane in self.analyzed().revisit([rows[place]]):
            frame, vectors = membrane.frame, membrane.frame.cell.vectors
            points = self._whole_protein(frame, holder)
            anchor = points[protein.bounds[holder] : protein.bounds[holder + 1]]
            guest = binding_sites.unbroken(frame.positions[own.atom_indices], vectors)
            points = np.vstack([points, binding_sites.beside(guest, anchor, vectors)])
            atoms = np.append(protein.atoms, own.atom_indices)
            self._write_atoms(path, atoms, points, values, f"occupancy of {pose['species']}")

    def _site(self, number: Any, pool: bool) -> pd.Series:
        table = self.sites(pool=pool)
        if check_count("site", number, 0) >= len(table):
            raise MembraneError(f"There is no site {number} among the {len(table)}: see sites().")
        return table.loc[number]

    def _whole_protein(self, frame: Frame, residue: int) -> np.ndarray:
        """Its positions, gathered around the chain of one residue."""
        if not frame.is_finite:
            raise MembraneError(f"Frame {frame.number} is broken: choose another with frame=.")
        protein = self._residues()
        chains = np.unique(protein.chains, return_inverse=True)[1]
        by_atom = np.repeat(chains, np.diff(protein.bounds))
        points = frame.positions[protein.atoms]
        return binding_sites.gathered(points, by_atom, chains[residue], frame.cell.vectors)

    def _write_atoms(
        self,
        path: writers.PathLike,
        atoms: np.ndarray,
        points: np.ndarray,
        values: np.ndarray,
        title: str,
    ) -> None:
        universe = self.analyzed().universe
        copy = copy_of(universe.atoms[atoms])
        copy.atoms.positions, copy.dimensions = points, universe.dimensions
        copy.add_TopologyAttr("chainIDs", self._residues().chain_letters(copy.atoms))
        with writers.atomic(path) as scratch:
            write_pdb(scratch, copy.atoms, values, title)

    def present(self, page: Presentation) -> None:
        super().present(page)
        page.add_column("shell", "shell", "In the protein's shell", is_essential=False)
        for by in GROUPINGS if page.is_comparison else ():
            page.add_estimate("shell", self.outputs["shell"].label, self.summary(by))
        if self.analyzed().is_filtered:
            return
        inner, outer = self.results.cutoffs
        page.lines["Contacts"] = f"begin within {inner:g} Å and end beyond {outer:g} Å"
        enrichment, stays = self.enrichment(), self.residence_summary()
        page.add_means(_ENRICHMENT, enrichment, None)
        mean = stays["residence_time"] * contact_tables.NS_PER_PS
        means = stays.assign(mean=mean, sem=mean / np.sqrt(stays["n_independent"]))
        page.add_means("Residence time at the protein (ns)", means, None)
        describe(page, inner, outer, self.about.parameters.get("part", "all"), stays, enrichment)
        if page.is_comparison:
            self._add_for_study(page, enrichment, stays)
            return
        sites = self.sites()
        contact_tables.add_tables(
            page, self.residue_table(), self.results.residues, enrichment, stays, sites
        )
        page.pictures["Contacts along the sequence"] = page.figures[page.name] = self._panels()
        if self._has_clock and self._events()["first"].any():
            page.pictures["Survival of contacts"] = [[self.plot_survival]]
            page.figures[f"{page.name}_survival"] = [[self.plot_survival]]
        tables = {
            "residues": self.residue_table,
            "sites": lambda: sites,
            "enrichment": lambda: enrichment,
            "residence": lambda: stays,
        }
        if len(self.internal["events"]) <= _MOST_EVENTS_WRITTEN:
            tables["events"] = self.events
        for name, make in tables.items():
            page.files[f"{page.name}_{name}.csv"] = partial(writers.save_table, make)

    def _panels(self) -> Panels:
        """One for each of the species that touch most, as their lines would hide each other."""
        totals = np.nansum(self.results.occupancy, axis=0)
        n_drawn = min(int(np.count_nonzero(totals)), _MOST_SPECIES_DRAWN)
        if n_drawn < 2:
            return [[self.plot]]
        drawn = np.sort(np.argsort(-totals, kind="stable")[:n_drawn])
        panels: list[Any] = [
            partial(self.plot_sequence, species=self.results.species[each]) for each in drawn
        ]
        return [panels[start : start + 2] for start in range(0, len(panels), 2)]

    # In a study

    @classmethod
    def _among_replicas(cls, replicas: Iterable[Self]) -> dict[str, Any]:
        """One label for each residue, as separately built systems may name and number them anew."""
        return pooling.chain_labels(
            ProteinResidues(**each.internal["protein"]) for each in replicas
        )

    @classmethod
    def _pooled_tables(cls, replicas: Iterable[Self]) -> dict[str, pd.DataFrame]:
        """Binding sites, and residence times that count the contacts which never ended."""
        return pooling.pooled_tables(
            lambda: (each._as_run() for each in replicas if not each.analyzed().is_filtered)
        )

    def _as_run(self) -> pooling.Run:
        has_part = np.isfinite(self.results.occupancy).any(axis=0)
        events = {name: self._events(name) for name in compress(self.results.species, has_part)}
        is_doubtful = bool(self.internal.get("has_doubtful_times"))
        return pooling.Run(
            self._residues(), events, np.asarray(self.internal["clock"]), is_doubtful
        )

    def _add_for_study(
        self, page: Presentation, enrichment: pd.DataFrame, stays: pd.DataFrame
    ) -> None:
        basis = "cutoffs of {:g} and {:g} Å".format(*self.results.cutoffs)
        page.estimates["shell"].basis = basis
        add = partial(page.add_estimate, basis=basis)
        is_both = enrichment.index.get_level_values("leaflet") == "both"
        why = "lipids are missing from the files" if self.internal.get("lacks_lipids") else ""
        overall = enrichment[is_both].droplevel("leaflet")
        add("enrichment", _ENRICHMENT, overall, is_headline=len(overall) > 1, why_absent=why)
        add("enrichment", _ENRICHMENT, enrichment[~is_both])

        add = partial(add, is_distrusted=bool(self.internal.get("has_doubtful_times")))
        time, endings = stays["residence_time"], stays["n_independent"]
        why = "no contact ended" if self._has_clock else "the times of the frames cannot be used"
        table = stays.assign(mean=time, sem=time / np.sqrt(endings))
        label = "Residence time at the protein ({})"
        in_print = label.format("ns"), contact_tables.NS_PER_PS
        add("residence_time", label.format("ps"), table, why_absent=why, in_print=in_print)

        watched = stays["low"] * poisson_interval(endings.to_numpy())[:, 1]
        rates = {"mean": endings / watched, "sem": np.sqrt(endings.where(endings > 0)) / watched}
        table = stays.assign(events=endings, exposure=watched, **rates)
        why = "no lipid touches the protein" if self._has_clock else why
        label = "Rate of leaving the protein ({})"
        in_print = label.format("ns⁻¹"), 1 / contact_tables.NS_PER_PS
        add("off_rate", label.format("ps⁻¹"), table, why_absent=why, in_print=in_print)

        if not page.wants_profiles:
            return
        labels = pooling.common_labels(self._residues(), page.agreed)
        curves = dict(zip(self.results.species, np.asarray(self.results.occupancy).T, strict=True))
        table = curves_table("species", "residue", labels, curves)
        page.add_profile(
            "occupancy", "Occupancy", table, "residue", "Residue", is_binned=False, basis=basis
        )


def _checked_cutoffs(cutoffs: Any) -> tuple[float, float]:
    given = list(cutoffs) if isinstance(cutoffs, tuple | list | np.ndarray) else [cutoffs]
    if len(given) not in (1, 2):
        raise MembraneError(f"cutoffs={cutoffs!r} is no pair: give two lengths in Å, as in (4, 6).")
    inner, outer = check_length("cutoffs", given[0]), check_length("cutoffs", given[-1])
    if inner > outer:
        raise MembraneError(
            f"The cutoffs are in the wrong order: give the one to bind first, ({outer:g}, {inner:g})."
        )
    return inner, outer

"""Contacts over several replicas, whose chains and residues may have other names and numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.statistics.replicas import FEWEST_REPLICAS, pooled_mean, pooled_rate

from . import binding_sites
from .events import whole_visits
from .protein_residues import ProteinResidues
from .residence_time import FEWEST_ENDINGS, observed_durations

ChainLabels = Mapping[str, list[str]]
"""The labels of each chain's residues, by its sequence and its number among its copies."""
_FEWEST_RESIDUES = 3
_TIME_COLUMNS = ("residence_time", "residence_time_sem", "low", "high", "endings", "reliable")
_SITE_COLUMNS = ("species", "residues", "occupancy", "occupancy_sem", "n_replicas", *_TIME_COLUMNS)


class Run(NamedTuple):
    """The contacts of one replica."""

    protein: ProteinResidues
    events: dict[str, np.ndarray]
    """By species."""
    clock: np.ndarray
    has_doubtful_times: bool


class Stays(NamedTuple):
    """What one replica adds to a residence time."""

    endings: int
    time: float
    is_doubtful: bool

    @classmethod
    def of(cls, visits: np.ndarray, run: Run) -> Stays:
        lengths, has_ended = observed_durations(visits, run.clock)
        return cls(int(has_ended.sum()), float(lengths.sum()), run.has_doubtful_times)


class Site(NamedTuple):
    """With an entry for each replica that has the species and the residues."""

    species: str
    residues: list[str]
    occupancies: list[float]
    stays: list[Stays]


# Matching residues


def _chains(protein: ProteinResidues) -> Iterator[tuple[str, np.ndarray]]:
    """Each chain's key in `ChainLabels`, and its residues."""
    copies = Counter[str]()
    for chain in dict.fromkeys(protein.chains):
        own = np.flatnonzero(np.asarray(protein.chains) == chain)
        sequence = " ".join(np.asarray(protein.names)[own])
        copies[sequence] += 1
        yield f"{copies[sequence]}: {sequence}", own


def chain_labels(proteins: Iterable[ProteinResidues]) -> dict[str, list[str]]:
    """Those of the first replica that has the chain."""
    found: dict[str, list[str]] = {}
    for protein in proteins:
        labels = protein.labels()
        for key, own in _chains(protein):
            found.setdefault(key, [labels[each] for each in own])
    return found


def common_labels(protein: ProteinResidues, known: ChainLabels) -> list[str]:
    """Each residue's label in the study. It keeps its own, should two come to share one."""
    labels = np.array(protein.labels(), object)
    for key, own in _chains(protein):
        labels[own] = known.get(key, labels[own])
    return labels.tolist() if len(set(labels)) == len(labels) else protein.labels()


# The tables


def pooled_tables(runs: Callable[[], Iterable[Run]]) -> dict[str, pd.DataFrame]:
    """``runs`` starts a pass over the replicas."""
    known = chain_labels(run.protein for run in runs())
    sites, at_protein = _find_sites(runs(), known), dict[str, list[Stays]]()
    for run in runs():
        _visit(sites, run, common_labels(run.protein, known))
        for species, events in run.events.items():
            at_protein.setdefault(species, []).append(Stays.of(whole_visits(events), run))
    rows = [(name, len(own), *_residence_time(own)) for name, own in at_protein.items()]
    times = pd.DataFrame(rows, columns=["species", "n_replicas", *_TIME_COLUMNS])
    tables = {"Binding sites": _site_table(sites), "Residence times": times}
    for table in tables.values():
        table.insert(list(table).index("endings"), "time_unit", "ps")
    return tables


def _find_sites(runs: Iterable[Run], known: ChainLabels) -> list[Site]:
    """From the poses per frame that two residues share, so that each replica counts alike."""
    shared: dict[str, pd.DataFrame] = {}
    order: dict[str, None] = {}
    for run in runs:
        labels = np.array(common_labels(run.protein, known), object)
        order |= dict.fromkeys(labels)
        for species, events in run.events.items():
            if len(events):
                residues, counts = binding_sites.shared_poses(events, len(run.clock))
                own = pd.DataFrame(counts / len(run.clock), labels[residues], labels[residues])
                shared[species] = (
                    own.add(shared[species], fill_value=0) if species in shared else own
                )
    sites = []
    for species, table in shared.items():
        names = [label for label in order if label in table.index]
        for members in binding_sites.residue_clusters(table.loc[names, names].fillna(0).to_numpy()):
            if len(members) >= _FEWEST_RESIDUES:
                sites.append(Site(species, [names[each] for each in members], [], []))
    return sites


def _visit(sites: list[Site], run: Run, labels: list[str]) -> None:
    """Add one replica's occupancy and stays to each site."""
    index_of = {label: index for index, label in enumerate(labels)}
    for site in sites:
        residues = [index_of[label] for label in site.residues if label in index_of]
        if site.species in run.events and len(residues) == len(site.residues):
            events = run.events[site.species]
            occupancy, visits = binding_sites.visits_to(residues, events, len(run.clock))
            site.occupancies.append(occupancy)
            site.stays.append(Stays.of(visits, run))


def _site_table(sites: list[Site]) -> pd.DataFrame:
    rows = []
    for site in sites:
        if site.occupancies:
            unknown = np.full(len(site.occupancies), np.nan)
            share = pooled_mean(np.array(site.occupancies), unknown, unknown)
            own = (site.species, ", ".join(site.residues), share.mean, share.sem, share.n_replicas)
            rows.append((*own, *_residence_time(site.stays)))
    table = pd.DataFrame(rows, columns=list(_SITE_COLUMNS))
    return table.sort_values("occupancy", ascending=False, kind="stable", ignore_index=True)


def _residence_time(stays: list[Stays]) -> tuple[Any, ...]:
    """`_TIME_COLUMNS`, in ps: all time in contact over all endings. With none there is only ``low``."""
    timed = [each for each in stays if each.time > 0]
    if not timed:
        return np.nan, np.nan, np.nan, np.nan, 0, False
    endings, times, is_doubtful = map(np.array, zip(*timed, strict=True))
    rate = pooled_rate(endings, times)
    time = 1 / rate.mean if rate.mean else np.nan
    is_enough = len(timed) >= FEWEST_REPLICAS and endings.sum() >= FEWEST_ENDINGS
    high = 1 / rate.low if rate.low else np.inf
    is_reliable = bool(is_enough and not is_doubtful.any())
    return time, rate.sem * time**2, 1 / rate.high, high, int(endings.sum()), is_reliable

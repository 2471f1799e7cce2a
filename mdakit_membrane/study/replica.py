"""One run of a study. Its results are opened when needed, and only their means and curves are kept."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mdakit_membrane.catalog import load_results
from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.collection import Analyses, by_name, read_results
from mdakit_membrane.errors import MembraneError, unless_damaged
from mdakit_membrane.output.estimates import VALUES, Estimate, Profile
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.report.methods_text.account import Account, account_of
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.loading import results_file
from mdakit_membrane.system.trajectory.identity import without_paths

from .orientation import asymmetry_of, turned

Source = Analyses | PathLike
Labels = tuple[Any, ...]


class Value(NamedTuple):
    """One run's mean of one group. The fields are the columns of an `Estimate`."""

    mean: float
    sem: float = np.nan
    n_independent: float = np.nan
    reliable: bool = False
    events: float = np.nan
    exposure: float = np.nan

    def times(self, factor: float) -> "Value":
        """In another unit."""
        mean, sem, exposure = self.mean * factor, self.sem * factor, self.exposure / factor
        return self._replace(mean=mean, sem=sem, exposure=exposure)


class Values(NamedTuple):
    """An `Estimate` in the unit of papers. Its DataFrames are many times the size of their numbers."""

    label: str
    factor: float
    """From the unit of the analysis's own summary."""
    about: Estimate
    """Without its tables."""
    groups: dict[tuple[str, ...], dict[Labels, Value]]
    """By the names of the labels, and then by the labels."""

    @property
    def kind(self) -> tuple[str, str]:
        """Only values of one kind are pooled or subtracted."""
        return self.label, self.about.basis


class Described(NamedTuple):
    """One analysis of a run, without its results."""

    cls: Any
    settings: dict[str, Any]
    is_distrusted: bool
    digest: str
    """Of its numbers, to tell a copy."""
    trajectory: str
    """Empty if that was in memory."""


class Replica:
    def __init__(self, name: str, source: Source) -> None:
        self.name = name
        self.path = results_file(source) if isinstance(source, str | os.PathLike) else None
        self._in_memory = {} if isinstance(source, str | os.PathLike) else _one_run(name, source)
        analyses = load_results(self.path, lazy=True) if self.path else self._in_memory
        self.analyses = _described(analyses)
        self.asymmetry = asymmetry_of(analyses.values())
        self.is_upside_down = False
        self.is_closed = any(each.about.is_closed for each in analyses.values())
        self.skipped = _skipped_in(self.path) if self.path else {}
        """The analyses that the command left out, each with the reason."""
        self.values: dict[str, dict[str, Values]] = {}
        self.profiles: dict[str, dict[str, Profile]] = {}
        """As ``values``: by analysis and by quantity, for those that have been read."""
        self.found: dict[str, str] = {}
        self.warnings: list[str] = []
        self.account: Account
        """With ``found`` and ``warnings``, once all analyses have been read."""

    def open(self, names: Collection[str]) -> dict[str, Any]:
        """Those of these analyses that it has."""
        if self.path is None:
            return {name: each for name, each in self._in_memory.items() if name in names}
        analyses = read_results(self.path, lazy=True, again=names)
        for analysis in analyses.values():
            if analysis.has_lipid_views:
                analysis.freeze()
        return analyses

    def is_distrusted(self, name: str, key: str) -> bool:
        """Whether the quantity failed a sanity check, or rests on doubtful times."""
        return self.analyses[name].is_distrusted or self.values[name][key].about.is_distrusted

    def read(self, names: Sequence[str], agreed: Mapping[str, Mapping[str, Any]]) -> None:
        """Keep what these analyses declare, given what the condition's replicas have agreed on."""
        if not (named := self.open(names)):
            return
        overview = Overview(named, is_comparison=True, agreed=agreed)
        for name, page in overview.pages.items():
            self._keep(name, page)
        if len(named) == len(self.analyses):
            self.found, self.warnings = overview.found(), overview.warnings()
            self.account = account_of(overview)

    def _keep(self, name: str, page: Presentation) -> None:
        self.values[name] = {key: self._values(each) for key, each in page.estimates.items()}
        self.profiles[name] = {key: self._profile(each) for key, each in page.profiles.items()}

    def _values(self, estimate: Estimate) -> Values:
        label, factor = estimate.in_print or (estimate.label, 1.0)
        groups: dict[tuple[str, ...], dict[Labels, Value]] = {}
        for by, table in estimate.tables.items():
            columns = {name: table[name].tolist() for name in table}
            if self.is_upside_down:
                columns |= {name: list(map(turned, columns[name])) for name in by}
            given = [name for name in VALUES if name in columns]
            groups[by] = {
                tuple(columns[name][row] for name in by): Value(
                    **{name: columns[name][row] for name in given}
                ).times(factor)
                for row in range(len(table))
            }
        return Values(label, factor, replace(estimate, tables={}), groups)

    def _profile(self, profile: Profile) -> Profile:
        if not self.is_upside_down:
            return profile
        table = profile.table.copy()
        for column in table.columns.difference(["mean", "sem", profile.x]):
            table[column] = table[column].map(turned)
        if profile.is_across:
            table[profile.x] = -table[profile.x]
        return profile._replace(table=table)


class EachReplica:
    """One analysis of several replicas. Every pass opens them anew, one at a time."""

    def __init__(self, replicas: Iterable[Replica], name: str) -> None:
        self._replicas, self._name = [each for each in replicas if name in each.analyses], name

    def __iter__(self) -> Iterator[Any]:
        return (each.open([self._name])[self._name] for each in self._replicas)


def _skipped_in(path: Path) -> dict[str, str]:
    with unless_damaged(str(path)), tree.open_file(path) as file:
        reasons = tree.read_json(file, "command")["skipped"] if "command" in file else {}
    return {name: reason.rstrip(".") for name, reason in reasons.items()}


def _one_run(name: str, analyses: Analyses) -> dict[str, Any]:
    try:
        named = by_name(analyses)
    except MembraneError as error:
        raise MembraneError(f"{name}: {error}") from None
    if repeated := from_several_runs(named):
        raise MembraneError(
            f"{name} holds {repeated[0]} of several trajectories: list each as a replica of its "
            "own, as in {'fluid': [a, b, c]}."
        )
    return named


def from_several_runs(named: Mapping[str, MembraneAnalysis]) -> list[str]:
    """The names that analyses of different trajectories share."""
    sources: dict[str, set[Any]] = {}
    for each in named.values():
        if sum(other.about.name == each.about.name for other in named.values()) > 1:
            source = _trajectory_of(each) or id(each.universe or each)
            sources.setdefault(each.about.name, set()).add(source)
    return [name for name, own in sources.items() if len(own) > 1]


def _trajectory_of(analysis: MembraneAnalysis) -> str:
    files = without_paths(analysis.inputs()["trajectories"])
    return json.dumps(files, sort_keys=True) if all(files) else ""


def settings_of(analysis: MembraneAnalysis) -> dict[str, Any]:
    """What should agree between runs. The class is among it, as a user's may have one of our names."""
    about = analysis.about
    found = {"geometry": analysis.results.get("geometry"), "class": about.lineage[0]}
    return {"atoms": "all"} | about.parameters | found


def _described(analyses: Mapping[str, MembraneAnalysis]) -> dict[str, Described]:
    """The trajectory of analyses that share a reader is identified once, as that reads its files."""
    trajectories: dict[int, str] = {}
    found = {}
    for name, each in analyses.items():
        if (source := id(each.about.inputs or each._trajectory)) not in trajectories:
            trajectories[source] = _trajectory_of(each)
        found[name] = Described(
            type(each),
            settings_of(each),
            each.about.is_distrusted,
            _digest(each),
            trajectories[source],
        )
    return found


def _digest(analysis: MembraneAnalysis) -> str:
    """Empty for results that could be equal by chance, such as counts that never change."""
    digest, n_distinct = hashlib.sha256(np.asarray(analysis.times).tobytes()), 0
    for name, output in analysis.outputs.items():
        values = analysis.results.get(name)
        if getattr(getattr(values, "dtype", None), "kind", "") == "f" and np.ndim(values):
            is_large = output.axes[:1] == ("frame",) and len(output.axes) > 1
            sample = np.asarray(values[len(values) - 1] if is_large else values[:], np.float32)
            digest.update(sample.tobytes())
            n_distinct = max(n_distinct, len(pd.unique(sample.ravel())))
    return digest.hexdigest() if n_distinct > 3 else ""


def names_of(paths: Sequence[PathLike]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    parts = [Path(path).absolute().parts for path in paths]
    for length in range(1, max(map(len, parts), default=0) + 1):
        if len(set(names := ["/".join(each[-length:]) for each in parts])) == len(parts):
            return names
    return [f"{each[-1]} ({number})" for number, each in enumerate(parts, 1)]

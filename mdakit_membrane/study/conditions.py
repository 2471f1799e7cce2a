"""A study's arguments, checked: its conditions with their replicas, and its variables."""

import os
from collections.abc import Mapping, Sequence
from itertools import combinations
from numbers import Real
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from mdakit_membrane.errors import MembraneError, counted
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.storage.loading import results_file

from .orientation import upside_down
from .replica import Replica, Source, names_of

Conditions = Mapping[str, Sequence[Source]]
Variables = Mapping[str, Sequence[float] | Mapping[str, float]]
_EXAMPLE = "as in {'pure': ['out/a', 'out/b'], 'mixed': ['out/c', 'out/d']}"


def checked_variables(names: list[str], variables: Variables | None) -> dict[str, dict[str, float]]:
    """By variable, and then by condition."""
    if not isinstance(variables, Mapping | None):
        raise MembraneError("variables is a dict, as in {'temperature (K)': [300, 310]}.")
    found = {}
    for variable, given in (variables or {}).items():
        values: list[Any] = [given] if isinstance(given, str | Real) else list(given)
        if isinstance(given, Mapping):
            if missing := [name for name in names if name not in given]:
                raise MembraneError(f"The variable {variable!r} lacks {missing[0]!r}: give it one.")
            values = [given[name] for name in names]
        if len(values) != len(names):
            raise MembraneError(
                f"The variable {variable!r} has {counted(len(values), 'value')} for "
                f"{counted(len(names), 'condition')}: give one for each, in their order."
            )
        for name, value in zip(names, values, strict=True):
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise MembraneError(
                    f"The variable {variable!r} is {value!r} for {name!r}: give a number."
                )
        found[str(variable)] = dict(zip(names, map(float, values), strict=True))
    return found


def condition_names(conditions: Conditions) -> list[str]:
    if not isinstance(conditions, Mapping) or not conditions:
        raise MembraneError(f"A study takes a dict of conditions, {_EXAMPLE}.")
    for name, sources in conditions.items():
        if isinstance(sources, str | Mapping) or not hasattr(sources, "__len__"):
            raise MembraneError(
                f"The condition {name!r} is no list of replicas: write it {_EXAMPLE}."
            )
        if not len(sources):
            raise MembraneError(f"The condition {name!r} has no replicas: give it at least one.")
    if len(set(names := [str(name) for name in conditions])) < len(names):
        raise MembraneError("Two conditions have the same name as text: rename one.")
    return names


def open_replicas(conditions: Conditions) -> dict[str, list[Replica]]:
    """All files are looked for before the first is read."""
    paths = [each for own in conditions.values() for each in own if _is_path(each)]
    files = list(dict.fromkeys(_shown_path(each) for each in paths))
    names = dict(zip(files, names_of(files), strict=True))
    for name, sources in conditions.items():
        keys = [results_file(each).resolve() if _is_path(each) else id(each) for each in sources]
        if repeats := [number for number, key in enumerate(keys) if key in keys[:number]]:
            run = sources[repeats[0]] if _is_path(sources[repeats[0]]) else "one run"
            raise MembraneError(
                f"The condition {name!r} lists {run} twice, which would shrink its errors: "
                "list each run once."
            )
    opened = {
        str(name): [
            Replica(names[_shown_path(each)] if _is_path(each) else f"{name} {number}", each)
            for number, each in enumerate(sources, 1)
        ]
        for name, sources in conditions.items()
    }
    runs = [each for own in opened.values() for each in own]
    for replica, is_turned in zip(
        runs, upside_down([each.asymmetry for each in runs]), strict=True
    ):
        replica.is_upside_down = is_turned
    return opened


def _is_path(source: Any) -> TypeGuard[PathLike]:
    return isinstance(source, str | os.PathLike)


def _shown_path(source: Any) -> Path:
    file = results_file(source).absolute()
    return file.parent if Path(source).is_dir() or file.stem == "results" else file


def copies_among(replicas: Sequence[Replica], name: str) -> list[tuple[Replica, Replica, bool]]:
    """Pairs that are not independent in one analysis, and whether their numbers are even the same."""
    pairs = []
    for a, b in combinations([each for each in replicas if name in each.analyses], 2):
        one, other = a.analyses[name], b.analyses[name]
        is_copy = bool(one.digest) and one.digest == other.digest
        if is_copy or (one.trajectory and one.trajectory == other.trajectory):
            pairs.append((a, b, is_copy))
    return pairs


def unlike_settings(runs: Mapping[str, Mapping[str, Mapping[str, Any]]]) -> list[str]:
    """A line for each setting in which a run differs from the first that has the analysis.

    ``runs`` holds the settings by run and then by analysis.
    """
    firsts: dict[str, str] = {}
    others: dict[tuple[str, str], dict[str, None]] = {}
    for run, analyses in runs.items():
        for name, own in analyses.items():
            first = firsts.setdefault(name, run)
            base = runs[first][name]
            for key in own:
                if key in base and (own[key] or None) != (base[key] or None):
                    fault = f"differ in {key}: {own[key]!r} against {base[key]!r}."
                    others.setdefault((first, fault), {})[run] = None
    return [f"{listed(list(own))} and {first} {fault}" for (first, fault), own in others.items()]

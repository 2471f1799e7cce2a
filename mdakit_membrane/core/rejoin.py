"""Loaded results get their Universe back: the class is made and planned again, and not run."""

import inspect
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from MDAnalysis import Universe

from mdakit_membrane.errors import MembraneError, MembraneWarning, warn
from mdakit_membrane.geometry import landmarks
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.system.arrays import ranges
from mdakit_membrane.system.trajectory.identity import input_identity, without_paths

from .base import MembraneAnalysis, describe
from .run.run import Run

_DESCRIBED = re.compile(
    r"a group of \d+ atoms|an array of shape .*|\d+ values|a [A-Za-z_]\w*|<.*|\w+\(.*"
)
"""An argument that ``parameters`` only describes."""


class _UnknownArgumentError(Exception):
    """The file does not say enough to make the class again."""


def with_universe(loaded: dict[str, Any], universe: Universe) -> dict[str, Any]:
    """An analysis that cannot be made again stays as it was loaded, and a warning names it."""
    if not (isinstance(universe, Universe) and hasattr(universe, "trajectory")):
        raise MembraneError("universe= takes the Universe that was analyzed, with its trajectory.")
    checked: list[Any] = []
    for saved in loaded.values():
        if (source := (saved.about.landmarks, saved.about.inputs)) not in checked:
            _check_universe(saved, universe)
            checked.append(source)
    found, causes = dict(loaded), []
    for name, saved in loaded.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MembraneWarning)  # the results hold them
                found[name] = _made_again(saved, universe, loaded)
        except _UnknownArgumentError as error:
            causes.append(f"{name} ({error})")
    if causes:
        warn(f"Loaded without the Universe: {listed(causes)}. Run again for calls that need it.")
    return found


def rejoined(saved: MembraneAnalysis, fresh: MembraneAnalysis) -> Any:
    """``fresh``, which has the options of ``saved`` and has not run, with the results of ``saved``."""
    ours, theirs = saved.all_lipids, fresh.all_lipids
    if ours is not None and theirs is not None:
        are_same = ours.species == theirs.species and np.array_equal(
            ours.atom_indices, theirs.atom_indices
        )
        if not (are_same and np.array_equal(saved.lipid_rows, fresh.lipid_rows)):
            raise _refusal(
                "its lipids differ, as when define_lipid or --lipid was used for the run"
            )
    return Run([fresh]).adopt(saved.findings())


def _refusal(cause: str) -> MembraneError:
    return MembraneError(
        f"The Universe is not the one that was analyzed: {cause}. Open it as for the run, "
        "or leave out universe=."
    )


def _check_universe(saved: MembraneAnalysis, universe: Universe) -> None:
    about, trajectory = saved.about, universe.trajectory
    now, before = without_paths([input_identity(universe, trajectory), about.inputs])
    if now["n_atoms"] != before["n_atoms"]:
        raise _refusal(f"it has {now['n_atoms']} atoms, and not {before['n_atoms']}")
    if about.landmarks is not None:
        if cause := landmarks.difference(about.landmarks, universe):
            raise _refusal(cause)
    elif now != before or None in now["trajectories"] or trajectory.transformations:
        raise _refusal(
            "results of an earlier release know it by the content of its files alone, and it has "
            "other files, a transformation or frames in memory"
        )


def _made_again(saved: MembraneAnalysis, universe: Universe, loaded: dict[str, Any]) -> Any:
    cls, about = type(saved), saved.about
    if describe(cls).lineage[0] != (about.unconcluded or {}).get("class", about.lineage[0]):
        raise _UnknownArgumentError("its class is not imported, or it was saved from focus()")
    given = dict(about.parameters)
    for name, runs in about.atom_arguments.items():
        given[name] = _with_atoms(runs, universe)
    source = given.pop("atoms", universe)
    if isinstance(source, str):  # in a file of an earlier release
        if saved.lipids is None or source != f"a group of {len(saved.lipids.atom_indices)} atoms":
            raise _UnknownArgumentError("the file lacks its atoms")
        source = universe.atoms[saved.lipids.atom_indices]
    if given.get("leaflets") is not None:
        given["leaflets"] = _leaflets_again(saved, given["leaflets"])
    for name in given.keys() & loaded.keys() & {*cls.needs, *cls.takes}:
        if given[name] is not None and np.isin(saved.frames, loaded[name].frames).all():
            given[name] = loaded[name]
    before, given = given, saved._arguments_again(given)
    if unknown := [name for name, value in given.items() if _is_described(value)]:
        raise _UnknownArgumentError(f"the file lacks its {unknown[0]}=")
    try:
        inspect.signature(cls).bind(source, **given)
    except TypeError:
        raise _UnknownArgumentError("its constructor takes other arguments") from None
    joined = rejoined(saved, cls(source, **given))
    lacking = tuple(name for name in before if given.get(name) is not before[name])
    joined._mdakit = replace(joined._mdakit, lacking=lacking)
    return joined


def _leaflets_again(saved: MembraneAnalysis, described: Any) -> Any:
    """Given leaflets are those in the results. Lipids that are not reported get the automatic ones."""
    if not _is_described(described):
        return described
    are_codes = str(described).startswith("an array") or str(described).endswith("values")
    sizes = re.findall(r"\d+", str(described))
    if are_codes and not (saved.has_lipid_views and int(sizes[-1]) == len(saved.lipids)):
        return described
    return np.asarray(saved.results["leaflets"]) if saved.has_lipid_views else "auto"


def _with_atoms(value: Any, universe: Universe) -> Any:
    """Atoms are saved as a list of the first and the number of each run of them."""
    if isinstance(value, dict):
        return {key: _with_atoms(item, universe) for key, item in value.items()}
    if isinstance(value, list):
        return universe.atoms[ranges(*np.array(value, np.int64).reshape(-1, 2).T)]
    return value


def _is_described(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_is_described, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and _DESCRIBED.fullmatch(value) is not None

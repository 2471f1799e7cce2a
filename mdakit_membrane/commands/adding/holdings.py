"""What a finished folder holds, and how that differs from what is asked for."""

from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.catalog import load_results
from mdakit_membrane.commands import choices
from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.request import Request
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.experiment import read_experiments
from mdakit_membrane.system.trajectory.identity import without_paths

CHOICES = ("only", "skip", "add", "extras", "settings")
"""The fields of a request that choose analyses, or that speak of single ones."""
FOR_SOME = {"temperature": "temperature", "models": "model", "fixed": "fixed"}
"""The fields that matter only to the analyses with a certain keyword."""
_FLAGS = {
    "topology": "-s",
    "trajectories": "-f",
    "index": "-n",
    "begin": "-b",
    "end": "-e",
    "models": "--model",
    "lipids": "--lipid",
    "experiments": "--experiment",
}


def flag_of(field: str) -> str:
    return _FLAGS.get(field, f"--{field.replace('_', '-')}")


@dataclass(frozen=True)
class Holdings:
    record: Record
    classes: dict[str, Any]
    """Of each analysis that it holds. For one of ``--with`` that is not imported, a base class."""
    class_names: dict[str, str]
    """As they were saved, like ``my_module:MyAnalysis``."""
    frames: np.ndarray
    lipids: tuple[np.ndarray, np.ndarray] | None
    """Their head atoms and names."""

    @classmethod
    def of(cls, output: Path) -> "Holdings":
        if not (record := Record.of(output)).request:
            raise MembraneError(
                f"The results in {output} were saved from Python, so their options are not known: "
                "choose another folder with -o, or add to them with save_results."
            )
        if record.request.keys() - {"version", *(each.name for each in fields(Request))}:
            raise MembraneError(
                f"The results in {output} have options that this release lacks: upgrade mdakit-membrane."
            )
        saved = load_results(output, lazy=True)
        lipids = next((each.all_lipids for each in saved.values() if each.all_lipids), None)
        return cls(
            record,
            {name: type(each) for name, each in saved.items()},
            {name: each.about.lineage[0] for name, each in saved.items()},
            next(iter(saved.values())).frames,
            (lipids.head_atoms, lipids.resnames) if lipids else None,
        )

    @property
    def options(self) -> dict[str, Any]:
        """Its request's identity. An option that its release did not have is at its default."""
        defaults: dict[str, Any] = {
            each.name: [] if each.default == () else each.default
            for each in fields(Request)
            if each.default is not MISSING
        }
        return defaults | self.record.request

    def users_own(self) -> list[str]:
        """The analyses that came from ``--with``."""
        names = self.class_names.items()
        return [name for name, each in names if not each.startswith("mdakit_membrane:")]

    def conflict(self, request: Request) -> str:
        """Why the analyses that it holds are not those of ``request``, or an empty string.

        The text goes on from "The folder's results were made".
        """
        before, now = self.options, request.identity()
        for field in (each.name for each in fields(Request) if each.name not in CHOICES):
            differs = without_paths(before[field]) != without_paths(now[field])
            if differs and self._depends_on(field, request):
                return _difference(flag_of(field), before[field], now[field])
        old, new = (choices.by_option(each["settings"]) for each in (before, now))
        for name, option in old | new:
            values = old.get((name, option)), new.get((name, option))
            if name in self.classes and values[0] != values[1]:
                return _difference(f"--set {name}.{option}", *values, joint="=")
        for name, cls in choices.known_classes(request.extras).items():
            if name in self.classes and request.is_extra(cls) and cls is not self.classes[name]:
                return f"with another class for {name} than {cls.__name__} of --with"
        return ""

    def changed_source(self, request: Request, names: list[str]) -> str:
        """As `conflict`, for the code of ``--with`` and the files in ``--set`` of these analyses."""
        before, now = without_paths([self.record.sources, request.sources()])
        for name in names:
            if before is not None and name in self.classes and before.get(name) != now.get(name):
                return f"with other code of --with, or another file in --set, for {name}"
        return ""

    def _depends_on(self, field: str, request: Request) -> bool:
        """Whether an analysis that it holds would be given this option's new value."""
        if field == "experiments":
            before, now = without_paths([self.options[field], request.identity()[field]])
            files = zip(request.experiments, now, strict=True)
            new = read_experiments([path for path, each in files if each not in before])
            compared = {cls.compares_with for cls in self.classes.values()}
            return any(each not in now for each in before) or any(
                each.kind in compared for each in new
            )
        return field not in FOR_SOME or any(
            FOR_SOME[field] in choices.keywords_of(cls) for cls in self.classes.values()
        )


def _difference(flag: str, before: Any, now: Any, joint: str = " ") -> str:
    if before in (None, []):
        return f"without {flag}"
    if _shown(before) == _shown(now):
        return f"before {_shown(now)} of {flag} changed"
    other = "" if now in (None, []) else f", not {_shown(now)}"
    return f"with {flag}{joint}{_shown(before)}{other}"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(_shown, value))
    if isinstance(value, dict):
        return str(value["path"])
    return f"{value:.12g}" if isinstance(value, float) else str(value)

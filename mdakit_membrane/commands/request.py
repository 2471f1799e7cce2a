"""The options of ``analyze``, and the analyses that they stand for."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from MDAnalysis import AtomGroup, Universe

from mdakit_membrane import __version__
from mdakit_membrane.catalog import own_classes
from mdakit_membrane.errors import MembraneError, warn
from mdakit_membrane.geometry.broken_frames import move_to_sound_frame
from mdakit_membrane.output.experiment import read_experiments
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.system.inclusions.proteins import ProteinChoice, protein_groups
from mdakit_membrane.system.lipids.selection import Selection
from mdakit_membrane.system.recognition.find_lipids import recognizing_once
from mdakit_membrane.system.trajectory.identity import file_identity
from mdakit_membrane.system.trajectory.index_file import read_index
from mdakit_membrane.system.trajectory.open_files import atoms_named, open_universe

from . import choices, needs, text
from .terminal.screen import Screen

Say = Callable[[str], None]


@dataclass(frozen=True)
class Request:
    """All that the results depend on."""

    topology: Path
    trajectories: Sequence[Path] = ()
    select: str | None = None
    index: Path | None = None
    protein: Sequence[str] = ()
    key_atoms: str = "simple"
    geometry: str = "auto"
    box: Sequence[float] | None = None
    begin: float | Literal["auto"] | None = None
    end: float | None = None
    step: int = 1
    models: Sequence[Path] = ()
    fixed: Sequence[tuple[str, str]] = ()
    skip: Sequence[str] = ()
    lipids: Sequence[Sequence[str]] = ()
    only: Sequence[str] = ()
    add: Sequence[str] = ()
    """Analyses to run beside the others, or ``"all"``."""
    extras: Sequence[str] = ()
    settings: Sequence[str] = ()
    experiments: Sequence[Path] = ()
    temperature: float | None = None
    timestep: float | None = None
    """In ps."""
    length_unit: float | None = None
    """In Å."""
    frame_interval: float | None = None
    """In ps."""

    def identity(self) -> dict[str, Any]:
        """The options as plain JSON values. A file becomes its path, size and digest."""
        sets = {name: sorted(set(getattr(self, name))) for name in ("skip", "only", "add")}
        last = {each.partition("=")[0].strip(): each for each in self.settings}
        sets["settings"] = [last[key] for key in sorted(last)]
        return _plain(asdict(self) | sets | {"version": __version__})

    def code_and_files(self) -> dict[str, Any]:
        """What else must be the same for a run to go on: the code of ``--with``, and files in ``--set``."""
        modules = [inspect.getmodule(choices.imported_class(each)) for each in self.extras]
        values = [each.partition("=")[2].split(",") for each in sorted(self.settings)]
        files = [file_identity(word) for words in values for word in words if len(word) < 255]
        code = [file_identity(getattr(module, "__file__", None)) for module in modules]
        return {"code_in_--with": code, "files_in_--set": list(filter(None, files))}

    def sources(self) -> dict[str, Any]:
        """The identities of those files, by the analysis that each is for."""
        found: dict[str, Any] = {}
        for name, cls in choices.known_classes(self.extras).items():
            own = [text for key, text in choices.by_option(self.settings).items() if key[0] == name]
            files = [word for text in sorted(own) for word in text.split(",") if len(word) < 255]
            if self.is_extra(cls):
                files.append(getattr(inspect.getmodule(cls), "__file__", ""))
            if identities := list(filter(None, map(file_identity, files))):
                found[name] = identities
        return found

    @classmethod
    def from_identity(cls, identity: dict[str, Any]) -> "Request":
        return cls(
            **{name: _with_paths(value) for name, value in identity.items() if name != "version"}
        )

    def open(self) -> Universe:
        universe = open_universe(
            self.topology,
            self.trajectories,
            self.box,
            self.lipids,
            self.timestep,
            self.length_unit,
            self.frame_interval,
        )
        move_to_sound_frame(universe)
        return universe

    @cached_property
    def chosen(self) -> dict[str, tuple[Any, dict[str, Any]]]:
        """Each analysis's class and its options from ``--set``. Wrong names are refused here."""
        classes = choices.known_classes(self.extras)
        extras = [name for name, cls in classes.items() if self.is_extra(cls)]
        names = choices.chosen_names(classes, self.only, self.skip, self.add, extras)
        settings = choices.settings_of(classes, names, self.settings)
        return {name: (classes[name], settings.get(name, {})) for name in names}

    def asked(self, finished: Sequence[Any] = ()) -> list[str]:
        """The analyses that were given options, a class or an experiment. They may not be skipped.

        An experiment may also be for one of the classes that have ``finished`` already.
        """
        classes = [*finished, *(cls for cls, _ in self.chosen.values())]
        measured = {each.kind: each.name for each in read_experiments(list(self.experiments))}
        for kind, file in measured.items():
            if not any(kind == cls.compares_with for cls in classes):
                raise MembraneError(
                    f"No analysis that is run compares with {file}: change --only or --skip."
                )
        return [
            name
            for name, (cls, own) in self.chosen.items()
            if own or self.is_extra(cls) or cls.compares_with in measured
        ]

    def is_routine(self, name: str) -> bool:
        """Whether it runs with no one having asked for it by name."""
        if self.only and choices.ALL not in self.add:
            return False
        return name not in (*self.only, *self.add)

    def is_extra(self, cls: type) -> bool:
        return cls in map(choices.imported_class, self.extras)

    @recognizing_once()
    def analyses(
        self, universe: Universe, say: Say, skipped: dict[str, str], met: list[str] | None = None
    ) -> dict[str, Any]:
        """Construct the chosen analyses, by name.

        Those that cannot run go into ``skipped``, and the needs that the system meets into ``met``.
        """
        screen = Screen.of(say)
        screen.classes = {name: cls for name, (cls, _) in self.chosen.items()}
        atoms, protein = self.atoms_and_protein(universe, say)
        selection = Selection.resolve(atoms, None)
        groups = protein_groups(universe, protein, selection.everything)
        text.show_found(selection, groups, screen)
        if self.key_atoms != "simple":
            warn(
                f"With --key-atoms {self.key_atoms}, the thickness is that between those atoms: "
                "leave it out for the thickness from head to head."
            )
        met = [] if met is None else met
        met[:] = needs.met_by(selection.everything, bool(groups))
        analyses: dict[str, Any] = {}
        for name, (cls, own) in self.chosen.items():
            # Whether the membrane is flat shows only when the run is planned.
            has = dict.fromkeys([*met, "flat"], True) | {"protein": own.get("protein", groups)}
            lacking = [each for each in cls.needs if not has.get(each, each in analyses)]
            required = [
                option
                for option, keyword in choices.keywords_of(cls).items()
                if keyword.default is keyword.empty and option not in own
            ]
            if self.temperature is not None and "temperature" in required:
                required.remove("temperature")
            if lacking:
                skipped[name] = self._why_lacking(lacking[0])
            elif required:
                option = required[0]
                flag = (
                    "--temperature" if option == "temperature" else f"--set {name}.{option}=VALUE"
                )
                skipped[name] = f"It needs {flag}."
            else:
                others = {
                    each: analyses[each] for each in cls.needs + cls.takes if each in analyses
                }
                analyses[name] = self.build(name, cls, atoms, {"protein": protein} | others, own)
                analyses[name].about.name, analyses[name].is_routine = name, self.is_routine(name)
            if name in skipped and self.is_extra(cls):
                raise MembraneError(f"{name} cannot run: {skipped[name]}")
        return analyses

    def _why_lacking(self, need: str) -> str:
        if need in self.chosen and need in own_classes() and self.is_extra(self.chosen[need][0]):
            return f"It needs the package's {need}, which a class of --with replaces."
        return needs.WHY_LACKING.get(need, f"It needs {need}, which is not run.")

    def build(
        self, name: str, cls: Any, atoms: AtomGroup, shared: dict[str, Any], own: Mapping[str, Any]
    ) -> Any:
        """Construct ``cls`` with its ``own`` options, and the shared ones that it has a keyword for."""
        shared = shared | {"geometry": self.geometry, "key_atoms": self.key_atoms}
        if self.models or self.fixed:
            shared |= {"model": list(self.models) or None, "fixed": dict(self.fixed)}
        if self.temperature is not None:
            shared["temperature"] = self.temperature
        if self.experiments:
            shared["experiment"] = list(self.experiments)
        keywords = choices.keywords_of(cls)
        options = {key: value for key, value in shared.items() if key in keywords} | dict(own)
        try:
            return cls(atoms if cls.selects_lipids else atoms.universe, **options)
        except (TypeError, ValueError) as error:
            if not own:
                raise
            raise MembraneError(f"--set for {name}: {error}") from None

    def atoms_and_protein(self, universe: Universe, say: Say) -> tuple[AtomGroup, ProteinChoice]:
        groups = read_index(self.index, len(universe.atoms)) if self.index else None
        if groups is not None and self.select is None and not self.protein:
            say(
                f"No index group is used: name one of {listed(list(groups))} with --select or --protein."
            )
        atoms = (
            universe.atoms if self.select is None else atoms_named(universe, self.select, groups)
        )
        if list(self.protein) in ([], ["auto"]):
            return atoms, "auto"
        if list(self.protein) == ["none"]:
            return atoms, None
        return atoms, {
            name: name if name == "auto" else atoms_named(universe, name, groups)
            for name in self.protein
        }


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return file_identity(value) if isinstance(value, Path) else value


def _with_paths(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_paths(item) for item in value]
    return Path(value["path"]) if isinstance(value, dict) else value

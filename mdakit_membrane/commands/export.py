"""``export``: one file from saved results."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mdakit_membrane.catalog import load_results
from mdakit_membrane.commands import choices
from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.request import Request, Say
from mdakit_membrane.core.running import Run
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.system.files import check_present
from mdakit_membrane.system.identity import without_paths

_METHODS = {
    ".gif": ("save_movie", {"value": "color", "max_frames": "max_frames"}),
    ".mp4": ("save_movie", {"value": "color", "max_frames": "max_frames"}),
    ".pdb": ("save_pdb", {"value": "value", "frame": "frame"}),
    ".txt": ("save_key_atoms", {"frame": "frame", "leaflet": "leaflet"}),
    ".xml": ("save_key_atoms", {"frame": "frame", "leaflet": "leaflet"}),
}
"""By suffix: the method, and its argument for each option that applies."""
_NEED_COORDINATES = ("save_pdb", "save_key_atoms")


def export(
    source: Path, output: Path, name: str | None, files: dict[str, Any], say: Say, **options: Any
) -> None:
    """``files`` says where the topology or the trajectories are, if they have moved."""
    saved, suffix = load_results(source, lazy=True), output.suffix.lower()
    measured = [
        key
        for key, each in saved.items()
        if any(own.shown and own.axes == ("frame", "lipid") for own in each.outputs.values())
    ]
    if name is None:
        name = output.stem if output.stem in saved else [*measured, *saved][0]
    check_choice("--analysis", name, list(saved))
    method, arguments = _METHODS.get(suffix, ("save", {}))
    given = {option: value for option, value in options.items() if value is not None}
    if unused := [option for option in given if option not in arguments]:
        flag = unused[0].replace("_", "-")
        raise MembraneError(f"--{flag} does not apply to a {suffix} file: leave it out.")
    if not hasattr(saved[name], method):
        raise MembraneError(
            f"{name} cannot be written as {suffix}: use --analysis {' or '.join(measured) or 'of lipids'}."
        )
    analysis = saved[name]
    if method in _NEED_COORDINATES:
        analysis = _with_trajectory(analysis, name, Record.of(source), files)
    getattr(analysis, method)(output, **{arguments[option]: given[option] for option in given})
    say(f"Wrote {name} to {output}")


def _with_trajectory(saved: Any, name: str, record: Record, files: dict[str, Any]) -> Any:
    """The analysis as it stood at the end of its run."""
    if not record.request:
        raise MembraneError(
            "These results were saved from Python, and this format needs their trajectory: "
            "call save() on the analysis that was run."
        )
    request = replace(
        Request.from_identity(record.request), **{k: v for k, v in files.items() if v}
    )
    for path in (request.topology, *request.trajectories):
        if not path.is_file():
            raise MembraneError(f"There is no file {path}: say where it is with -s and -f.")
    check_present(request.index, *request.models)
    now, before = without_paths([request.identity(), record.request])
    for field in ("topology", "trajectories", "index", "models"):
        if now[field] != before[field]:
            raise MembraneError(f"The {field} changed since the run: use the files that it read.")
    atoms, protein = request.atoms_and_protein(request.open(), lambda _: None)
    cls = type(saved)  # never one that the file names, as that would import it
    keys = tuple(f"{name}.{option}=" for option in choices.keywords_of(cls))
    texts = [each for each in request.settings if each.startswith(keys)]
    own = choices.settings_of({name: cls}, [name], texts).get(name, {})
    return Run([request.build(name, cls, atoms, {"protein": protein}, own)]).adopt(saved.findings())

"""``analyze --add`` on a finished folder, which supplies the options that are not given."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mdakit_membrane.commands import choices, text
from mdakit_membrane.commands.checkpointed_run import NoneLeftError
from mdakit_membrane.commands.request import Request, Say
from mdakit_membrane.commands.terminal.screen import Screen
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.storage.loading import FILE_NAME, UNFINISHED
from mdakit_membrane.system.trajectory.open_files import check_present

from .addition import Addition, finish_assembled
from .holdings import Holdings, flag_of


def has_results(output: Path) -> bool:
    return (output / FILE_NAME).is_file()


def add(
    given: dict[str, Any], output: Path, say: Say, workers: int = 1, scheduler: str | None = None
) -> None:
    """``given`` holds those fields of a `Request` that the user gave."""
    classes = choices.known_classes(given.get("extras", ()))  # so that results load as these
    was_resumed = finish_assembled(output, say, workers, only_page=False)
    if not (has_results(output) or (output / UNFINISHED).is_dir()):
        raise MembraneError(f"{output} holds no results to add to: give -s and -f for a new run.")
    held = Holdings.of(output)
    request = _completed(given, held)
    _refuse(held.conflict(request), output)
    wanted = _wanted(request, classes, held)
    missing = [name for name in wanted if name not in held.classes]
    if was_resumed:
        missing = [name for name in missing if name not in held.record.skipped]
    there = [name for name in request.add if name in held.classes]
    if not was_resumed and (there or not missing):
        say(f"{output} already holds {', '.join(there) or 'all analyses'}.")
    if not missing:
        return
    addition = Addition(request, held, missing, output)
    imported = [name for name in held.users_own() if name not in addition.unimported]
    _refuse(held.changed_source(request, [*addition.names, *imported]), output)
    addition.check_no_other_is_unfinished()
    if addition.unimported:
        say(
            f"Note: The page shows {', '.join(addition.unimported)} with the usual tables and plots "
            "only: give --with beside --add for those of your own class."
        )
    try:
        addition.run(say, workers, scheduler, only_page=False)
    except NoneLeftError:
        lines = text.skipped_lines({name: addition.record.skipped[name] for name in missing})
        if any(name in missing for name in request.add):
            raise MembraneError(f"Nothing was added. {' '.join(lines)}") from None
        reworded = map(Screen.of(say).reworded, lines)
        say("\n".join([f"{output} already holds all analyses that apply.", *reworded]))


def _completed(given: dict[str, Any], held: Holdings) -> Request:
    """The folder's options, and over them those given. Its choice of analyses no longer counts."""
    own = replace(Request.from_identity(held.options), only=(), skip=(), add=(), extras=())
    kept = [each for each in own.settings if each.partition(".")[0].strip() in held.classes]
    changes: dict[str, Any] = given | {"settings": [*kept, *given.get("settings", ())]}
    request = replace(own, **changes)
    for field in ("topology", "trajectories", "index", "models", "experiments"):
        value = getattr(request, field)
        for path in [value] if isinstance(value, Path) else value or ():
            if field not in given and not path.is_file():
                raise MembraneError(
                    f"There is no file {path} any more: say where it is with {flag_of(field)}."
                )
    check_present(request.topology, *request.trajectories, request.index, *request.models)
    return request


def _wanted(request: Request, classes: choices.Classes, held: Holdings) -> list[str]:
    """What the request names. The defaults are not implied, as the folder may have left them out."""
    known = classes | {name: cls for name, cls in held.classes.items() if name not in classes}
    extras = [name for name, cls in classes.items() if request.is_extra(cls)]
    named = [name for name in request.add if name != choices.ALL]
    for name in named:
        check_choice("--add", name, list(known))
    return choices.chosen_names(known, request.only or named, request.skip, request.add, extras)


def _refuse(conflict: str, output: Path) -> None:
    if conflict:
        raise MembraneError(
            f"The results in {output} were made {conflict}: add to them with their own files and "
            "options, choose another folder with -o, or run all anew with --force."
        )

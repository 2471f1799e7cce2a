"""Whether a folder has the results that a request asks for, and the least work that gives it them."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

from mdakit_membrane.commands import choices
from mdakit_membrane.commands.analyze import analyze
from mdakit_membrane.commands.checkpointed_run import NoneLeftError
from mdakit_membrane.commands.request import Request, Say
from mdakit_membrane.engine.checkpoint import Checkpoint
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.trajectory.identity import without_paths

from .add import has_results
from .addition import Addition, finish_assembled, unimported
from .holdings import FOR_SOME, Holdings


class Standing(NamedTuple):
    state: Literal["new", "current", "lacking", "stale"]
    """It has no results yet, is up to date, needs only additions, or must be redone."""
    reason: str = ""
    """If it is stale. Like "it was made with --step 2, not 1"."""
    missing: tuple[str, ...] = ()
    """The analyses that it lacks. With none, a stop left only its files to be written."""


def standing_of(request: Request, output: Path) -> Standing:
    """How the folder stands to ``request``, which is whole: a default in it means that default.

    This changes nothing, and opens no trajectory. Files count by their content, so they may move.
    A folder stays current if it holds further analyses, or is of an earlier release.
    """
    chosen = request.chosen  # which imports the classes of --with, and refuses wrong names
    if not has_results(output):
        return Standing("new")
    try:
        held = Holdings.of(output)
    except MembraneError:
        return Standing("stale", "its results are damaged, or were not made by this command")
    if conflict := held.conflict(request) or held.changed_source(request, list(chosen)):
        return Standing("stale", f"it was made {conflict}")
    for name in (name for name in unimported(request, held) if name in chosen):
        return Standing("stale", f"its {name} is of a class of --with")
    missing = tuple(
        name for name in chosen if name not in held.classes and _may_apply(name, request, held)
    )
    for name, cls in held.classes.items():
        for taken in (each for each in cls.takes if each in missing and name in chosen):
            return Standing("stale", f"its {name} was run without {taken}")
    is_lacking = missing or Checkpoint(output).is_assembled
    return Standing("lacking", missing=missing) if is_lacking else Standing("current")


def _may_apply(name: str, request: Request, held: Holdings) -> bool:
    """Whether it was never tried, or was skipped with other options than it has now."""
    if name not in held.record.skipped:
        return True
    cls, _ = request.chosen[name]
    before, now = without_paths([held.options, request.identity()])
    is_named_now = name in (*now["only"], *now["add"])
    was_named = name in (*before["only"], *before["add"])
    needs = [each for each in cls.needs if each in request.chosen and each not in held.classes]
    return (
        _own_options(name, cls, before) != _own_options(name, cls, now)
        or (is_named_now and not was_named)
        or any(_may_apply(each, request, held) for each in needs)
    )


def _own_options(name: str, cls: type, options: dict[str, Any]) -> dict[Any, Any]:
    """Those that may change while the folder's other analyses stay current."""
    keywords, settings = choices.keywords_of(cls), choices.by_option(options["settings"])
    shared = {field: options[field] for field, keyword in FOR_SOME.items() if keyword in keywords}
    return shared | {key: value for key, value in settings.items() if key[0] == name}


def bring_up_to_date(
    request: Request,
    output: Path,
    say: Say,
    workers: int = 1,
    scheduler: str | None = None,
    only_page: bool = False,
) -> None:
    """Do what `standing_of` calls for, resuming any stopped run. Stale results are replaced."""
    standing = standing_of(request, output)
    if standing.state == "lacking" and finish_assembled(output, say, workers, only_page):
        standing = standing_of(request, output)
    if standing.state in ("new", "stale"):
        analyze(request, output, say, workers, scheduler, force=True, only_page=only_page)
    elif standing.missing:
        addition = Addition(request, Holdings.of(output), standing.missing, output)
        try:
            addition.run(say, workers, scheduler, only_page)
        except NoneLeftError:
            addition.note_skipped(say, workers, only_page)

"""``methods``: the methods text of a run's or a study's folder."""

from collections.abc import Sequence
from pathlib import Path

from mdakit_membrane.report.methods_text.files import save_methods
from mdakit_membrane.study.write_methods import methods_for

from . import choices
from .request import Say
from .study.record import RECORD, open_study


def methods(results: Path, output: Path | None, extras: Sequence[str], say: Say) -> None:
    """``extras`` are imported, so that a user's classes write their own sentences."""
    for each in extras:
        choices.imported_class(each)
    text = methods_for(open_study(results) if (results / RECORD).is_file() else results)
    if output is None:
        say(text.as_text(100).rstrip())
    else:
        say(f"Wrote {' and '.join(map(str, save_methods(text, output)))}")

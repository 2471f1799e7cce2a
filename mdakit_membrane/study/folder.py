"""The files of `Study.save`."""

import csv
from pathlib import Path

import pandas as pd

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files.writers import as_text, atomic
from mdakit_membrane.output.plots.figures import as_png

from . import paper_tables
from .latex import as_latex
from .page import study_page
from .plots.figures import figures
from .pool import Pool
from .text import KEY

_FIGURE_LIST = ".study-figures"
"""Names the figures of the last save, so that the next removes those and none of the user's."""


def save_study(pool: Pool, folder: Path) -> list[Path]:
    """All is made before anything is written, so a fault leaves an earlier save as it was."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MembraneError(
            f"Cannot make the folder {folder} ({error.strerror}): choose another."
        ) from None
    pictures = {stem: as_png(panels) for stem, panels in figures(pool).items()}
    methods = pool.methods()
    texts = {
        "study.html": study_page(pool, folder),
        "table.csv": _as_csv(pool.table()),
        "table.tex": _latex_table(pool),
        "differences.csv": _as_csv(paper_tables.differences(pool)),
        "methods.md": methods.as_markdown(),
        "methods.bib": methods.bibtex,
    }
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    files |= {f"{stem}.png": png for stem, png in pictures.items()}
    _remove_figures_but(list(pictures), folder)
    for name, data in files.items():
        _write(folder / name, data)
    return [folder / name for name in files]


def _write(path: Path, data: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(data)


def _remove_figures_but(stems: list[str], folder: Path) -> None:
    record = folder / _FIGURE_LIST
    earlier = record.read_text("utf-8", "replace").splitlines() if record.is_file() else []
    for path in list(folder.glob("*.png")):
        if path.stem in earlier and path.stem not in stems:
            path.unlink()
    _write(record, "\n".join(stems).encode())


def _as_csv(table: pd.DataFrame) -> str:
    """All text is quoted, to tell a name such as 007 from a number."""
    safe = table.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def _latex_table(pool: Pool) -> str:
    main = paper_tables.main_quantities(pool)
    notes = [f"{name}, {what}: {why}." for name, what, why in paper_tables.remarks(pool, main)]
    return as_latex(paper_tables.value_texts(pool, main), [KEY, *notes, *pool.doubts()])

"""A methods text on disk, with its BibTeX file."""

from pathlib import Path

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files.writers import atomic

from .formats import Methods

_FORMATS = {".md": Methods.as_markdown, ".txt": Methods.as_text, ".tex": Methods.as_latex}


def save_methods(methods: Methods, path: Path) -> list[Path]:
    """The suffix names the format. It returns the text's path and that of the references."""
    if path.suffix.lower() not in _FORMATS or path.is_dir():
        raise MembraneError(f"{path} is no file for a text: end its name with .md, .txt or .tex.")
    texts = {path: _FORMATS[path.suffix.lower()](methods), path.with_suffix(".bib"): methods.bibtex}
    for target, text in texts.items():
        with atomic(target) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace")
    return list(texts)

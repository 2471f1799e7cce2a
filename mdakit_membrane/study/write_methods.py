"""``write_methods``, for a run or a study."""

import os
from pathlib import Path

from mdakit_membrane.catalog import load_results
from mdakit_membrane.core.collection import Analyses, by_name
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.report.methods_text.account import methods_of
from mdakit_membrane.report.methods_text.files import save_methods
from mdakit_membrane.report.methods_text.formats import Methods
from mdakit_membrane.report.overview import Overview

from .study import Study


def write_methods(analyses: Analyses | Study | PathLike, path: PathLike | None = None) -> str:
    """Write the methods paragraphs for a paper, with the values that were really used.

    Parameters
    ----------
    analyses : MembraneAnalysis, or list or dict of them, or Study, or path
        The finished analyses of one run, the folder or file that holds them, or a study.
    path : str or path, optional
        A ``.md``, ``.txt`` or ``.tex`` file. The references go beside it, as ``.bib``.

    Returns
    -------
    str
        The paragraphs and the references, as plain text.

    Examples
    --------
    >>> text = write_methods([apl, thickness], "methods.md")
    """
    methods = methods_for(analyses)
    if path is not None:
        save_methods(methods, Path(path))
    return methods.as_text()


def methods_for(source: Analyses | Study | PathLike) -> Methods:
    if isinstance(source, Study):
        return source._pool.methods()
    analyses = load_results(source, lazy=True) if isinstance(source, str | os.PathLike) else source
    return methods_of(Overview(by_name(analyses)))

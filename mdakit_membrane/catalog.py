"""The package's own analyses, and loading results into them."""

import pkgutil
from importlib import import_module
from typing import Any

from MDAnalysis import Universe

from mdakit_membrane import analyses
from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.collection import read_results
from mdakit_membrane.core.rejoin import with_universe
from mdakit_membrane.output.files.writers import PathLike


def own_classes() -> dict[str, type[MembraneAnalysis]]:
    """Our analyses, by name and in the order of their ``position``.

    Each is in a file of ``analyses``, or in the ``analysis.py`` of a folder there.
    """
    found: list[type[MembraneAnalysis]] = []
    for home in pkgutil.iter_modules(analyses.__path__, f"{analyses.__name__}."):
        module = import_module(f"{home.name}.analysis" if home.ispkg else home.name)
        for member in vars(module).values():
            is_analysis = isinstance(member, type) and issubclass(member, MembraneAnalysis)
            if is_analysis and member.__module__ == module.__name__:
                found.append(member)
    return {cls.name: cls for cls in sorted(found, key=lambda cls: cls.position)}


def load_results(
    path: PathLike, *, lazy: bool = False, universe: Universe | None = None
) -> dict[str, Any]:
    """Load the analyses that ``analyze``, `save_results` or ``save("x.h5")`` wrote.

    They summarize, plot, save and report without the trajectory. Loading runs and imports nothing
    that the file names. A user's analysis comes back as its class if that has been imported, and
    otherwise as the nearest base class, with the usual tables and plots of its outputs.

    Parameters
    ----------
    path
        The file, or the folder of ``analyze``.
    lazy
        Leave per-lipid arrays on disk, for results larger than the memory. Indexing them by frame
        then reads those frames alone, and summaries and plots work through them in blocks.
    universe
        The one that was analyzed, or a copy of it. It brings back the calls that need the
        trajectory, such as maps of any frame and PDB files. Any other is refused.

    Returns
    -------
    dict
        The analyses by name: ``"area"``, ``"thickness"``, ``"phases"`` and so on.

    Examples
    --------
    >>> load_results("out")["area"].summary()
    """
    own_classes()  # a class is known once it is imported
    loaded = read_results(path, lazy)
    return loaded if universe is None else with_universe(loaded, universe)

"""Several analyses in one pass over the trajectory."""

from typing import Any

from MDAnalysis.analysis.base import AnalysisBase

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.errors import MembraneError

from .run import Run


def run_together(*analyses: AnalysisBase, **options: Any) -> tuple[Any, ...]:
    """Run several analyses of one Universe in one pass over its trajectory.

    Leaflets, normals and tessellations are computed once per frame and shared. The results equal
    those of separate runs.

    Parameters
    ----------
    *analyses
        Those of this package, and any other ``AnalysisBase`` objects, such as MDAnalysis's ``RMSD``.
    **options
        The arguments of ``run()``.

    Returns
    -------
    tuple
        The analyses, finished.

    Examples
    --------
    >>> apl, thickness = run_together(VoronoiAPL(u), InterpolatedThickness(u), step=2)
    """
    if len(analyses) == 1 and isinstance(analyses[0], list | tuple):
        analyses = tuple(analyses[0])
    if not analyses or not all(isinstance(each, AnalysisBase) for each in analyses):
        raise MembraneError(
            "run_together takes one or more analyses, as in run_together(apl, thickness, step=2)."
        )
    distinct = list({id(each): each for each in analyses}.values())
    members = [each for each in distinct if isinstance(each, MembraneAnalysis)]
    Run(members, [each for each in distinct if each not in members]).execute(**options)
    return analyses

"""The imaging method that an analysis's arguments stand for."""

from mdakit_membrane.analyses.morphology.point_clouds import CloudMethod
from mdakit_membrane.analyses.morphology.smooth_density import DensityMethod
from mdakit_membrane.errors import MembraneError, check_choice, check_count, check_length


def choose_method(
    name: str, spacing: float | None, radius: float | None, threshold: float | None, n_points: int
) -> CloudMethod | DensityMethod:
    check_choice("method", name, ("smooth", "published"))
    spacing = None if spacing is None else check_length("spacing", spacing)
    if name == "published":
        radius = 4.0 if radius is None else check_length("radius", radius, may_be_zero=True)
        if threshold is not None and not threshold > 0:
            raise MembraneError(
                f"threshold={threshold!r} fills the box: give a positive count of points."
            )
        n_points = check_count("n_points", n_points, 1)
        return CloudMethod(spacing or 5.0, radius, threshold or n_points**3 / 8, n_points)
    radius = max(4.0, spacing or 0) if radius is None else check_length("radius", radius)
    if threshold is not None and not 0 < threshold < 1:
        raise MembraneError(
            f"threshold={threshold!r} is no share of the bulk density: use 0.5 or near it."
        )
    if spacing and spacing > 1.5 * radius:
        raise MembraneError(
            f"spacing={spacing} cannot resolve radius={radius}: use {1.5 * radius} or less."
        )
    return DensityMethod(spacing or radius, radius, threshold or 0.5)

"""The sentences on morphology for a paper's methods."""

from collections.abc import Mapping
from typing import Any

from mdakit_membrane.output import sources
from mdakit_membrane.output.presentation import Presentation

from .imaging import choose_method
from .point_clouds import CloudMethod

_OF_THE_METHOD = ("method", "spacing", "radius", "threshold", "n_points")


def describe(page: Presentation, options: Mapping[str, Any]) -> None:
    page.describe(
        "The morphology of the aggregate was characterized by its Minkowski functionals (volume, "
        "area, integrated mean curvature and Euler characteristic) "
        f"{page.cite(sources.MICHIELSEN_2001, sources.FUHRMANS_2011)}, and was classified by the "
        "periodic connectivity of the regions inside and outside its surface."
    )
    if options.keys() >= set(_OF_THE_METHOD):
        page.describe(_on_the_surface(options), _on_cleaning(options))


def _on_the_surface(options: Mapping[str, Any]) -> str:
    method = choose_method(*(options[name] for name in _OF_THE_METHOD))
    atoms = _named(options.get("select") or options.get("atoms")) or "the lipid tails"
    if against := _named(options.get("negative")):
        atoms += f", less that of {against}"
    if (window := options.get("window", 1)) > 1:
        atoms += f", averaged over {window} frames"
    if isinstance(method, CloudMethod):
        return (
            f"This surface enclosed the voxels of about {method.spacing:g} Å that held at least "
            f"{method.threshold:g} points of a cloud ({method.n_points**3} points within "
            f"{method.radius:g} Å of each atom) of {atoms}."
        )
    return (
        f"This surface was drawn at {100 * method.threshold:g} % of the bulk value of the density of "
        f"{atoms}, smoothed with a Gaussian (standard deviation {method.radius:g} Å) on a grid of "
        f"about {method.spacing:g} Å."
    )


def _named(atoms: str | None) -> str:
    """From a selection, or from the words that the results keep for an AtomGroup."""
    if not atoms or atoms.startswith("a group of "):
        return atoms or ""
    return f'the atoms selected by "{atoms}"'


def _on_cleaning(options: Mapping[str, Any]) -> str:
    if (least := options.get("min_cluster")) is None:
        return "Aggregates and voids of the size of a few lipids or less were removed."
    return f"Aggregates and voids of fewer than {least} voxels were removed." if least > 1 else ""

"""The sentences on phases for a paper's methods."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdakit_membrane.output import sources
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.wording import joined

from .labeller import RADIUS
from .models.model import PhaseModel


def model_text(model: PhaseModel) -> str:
    """What it is and what it was trained on, to keep with the results, which do not hold the model."""
    kind = "a logistic regression on the packing of each lipid's chains and those around them"
    if model.method == "published":
        kind = (
            "a vote of four classifiers on each lipid's coordinates and intramolecular distances "
            f"of rank {model.rank}"
        )
    text = f"{kind}, trained on {model.species} in the {joined(model.labels)} phases"
    if model.scores.confusion_matrix.any():
        text += f" (accuracy {100 * model.scores.accuracy:.1f} % on held-out samples)"
    return text


def describe(page: Presentation, results: Any, options: Mapping[str, Any], models: str) -> None:
    if not np.isfinite(results.fractions).any():
        return
    if "order" in results:
        page.describe(
            "Each lipid was classified as ordered or disordered by the distance-weighted nematic "
            f"order parameter of the tail segments within {RADIUS:g} Å of it.",
            f"Lipids counted as ordered above a threshold of {results.threshold:.2f}, which was "
            "chosen from the distribution of this parameter in the run.",
        )
    else:
        page.describe(
            "The phase of each lipid was assigned by supervised machine learning "
            f"{page.cite(sources.WALTER_2021)}, using "
            f"{models or 'a model that was trained on simulations of known phase'}."
        )
    if fixed := options.get("fixed"):
        labels = joined(f"{species} as {label}" for species, label in fixed.items())
        page.describe(f"Labels were fixed by species for {labels}.")

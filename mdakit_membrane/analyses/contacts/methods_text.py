"""The sentences on protein contacts for a paper's methods."""

from __future__ import annotations

from collections.abc import Sequence

from mdakit_membrane.output import sources
from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.wording import joined

from .binding_sites import LEAST_SIMILARITY

_PARTS = {"all": "a lipid", "tails": "a lipid's tails", "head": "a lipid's head group"}


def describe(
    page: Presentation,
    inner: float,
    outer: float,
    part: str | Sequence[str],
    stays: pd.DataFrame,
    enrichment: pd.DataFrame,
) -> None:
    names = part.split() if isinstance(part, str) else list(part)
    atoms = _PARTS.get(" ".join(names)) or f"a lipid, of those named {joined(names)},"
    page.describe(
        f"A contact began when any atom of {atoms} came within {inner:g} Å of a protein residue, and "
        f"lasted until the distance exceeded {outer:g} Å {page.cite(sources.SONG_2022)}."
    )
    if not stays["contacts"].any():
        return
    if stays["low"].notna().any():
        page.describe(
            "Residence times were the total time in contact divided by the number of contacts that "
            f"ended, with exact 95 % Poisson confidence intervals {page.cite(sources.GARWOOD_1936)}."
        )
    page.describe(
        "Binding sites were groups of at least three residues that held the same lipid at the same "
        "time, found by average-linkage clustering down to a cosine similarity of "
        f"{LEAST_SIMILARITY:g}."
    )
    if enrichment.index.get_level_values(0).nunique() > 1:
        page.describe(
            f"The enrichment of a species was its share of the lipids within {outer:g} Å of the "
            "protein divided by its share of the leaflet."
        )

"""The tables of protein contacts as text, for the command and the report."""

from __future__ import annotations

from typing import Any

import numpy as np

from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.presentation import Presentation, listed, with_error

NS_PER_PS = 1e-3
_TIME = "residence time (ns, 95 %)"


def add_tables(
    page: Presentation,
    results: Any,
    enrichment: pd.DataFrame,
    stays: pd.DataFrame,
    sites: pd.DataFrame,
) -> None:
    if len(enrichment):
        in_shell = enrichment["in_shell"].map("{:.1f}".format)
        columns = {"lipids in the shell": in_shell, "enrichment": with_error(enrichment)}
        page.add_table("Around the protein", pd.DataFrame(columns))
    texts = stays[["contacts"]].astype(str)
    texts[_TIME] = residence_texts(stays, NS_PER_PS)
    page.add_table("Stays at the protein", texts)
    if len(sites):
        page.add_table("Fullest binding sites", fullest_sites(sites))
    if len(residues := fullest_residues(results)):
        page.add_table("Residues touched most", residues)


def fullest_sites(sites: pd.DataFrame, most: int = 12) -> pd.DataFrame:
    """The sites with the highest occupancy, as text. ``sites`` is sorted by falling occupancy.

    A last row counts those that tie with the last one shown.
    """
    shown = sites.head(most)
    texts = shown[["species"]].rename(index=str)
    texts["occupancy"] = [_as_text(share) for share in shown["occupancy"]]
    texts[_TIME] = residence_texts(shown, NS_PER_PS)
    texts["residues"] = [_in_short(labels.split(", ")) for labels in shown["residues"]]
    if n_tied := _n_tied(sites["occupancy"].to_numpy(), most):
        texts.loc[f"and {n_tied} more"] = ["", texts["occupancy"].iloc[-1], "", ""]
    return texts


def fullest_residues(results: Any, most: int = 10) -> pd.DataFrame:
    """The pairs of residue and species with the highest ``occupancy``, if it is over 0.

    A last row counts those that tie with the last one shown.
    """
    occupancy = np.nan_to_num(results.occupancy)
    order = np.argsort(-occupancy, axis=None, kind="stable")[: np.count_nonzero(occupancy)]
    shares = occupancy.ravel()[order]
    rows, columns = np.unravel_index(order[:most], occupancy.shape)
    residues = [results.residues[row] for row in rows]
    species = [results.species[column] for column in columns]
    texts = [_as_text(share) for share in shares[:most]]
    if n_tied := _n_tied(shares, most):
        residues.append(f"and {n_tied} more")
        species.append("")
        texts.append(texts[-1])
    index = pd.MultiIndex.from_arrays([residues, species], names=["residue", "species"])
    return pd.DataFrame({"occupancy": texts}, index)


def _as_text(share: float) -> str:
    return f"{share:.2f}"


def _n_tied(shares: np.ndarray, n_shown: int) -> int:
    """How many of the falling shares are cut off, but would read the same as the last one shown."""
    return sum(_as_text(share) == _as_text(shares[n_shown - 1]) for share in shares[n_shown:])


def _in_short(labels: list[str]) -> str:
    """The first residues of a site, with a chain named only where it changes."""
    texts, before = [], ""
    for label in labels:
        chain, _, residue = label.rpartition(":")
        texts.append(residue if chain == before else label)
        before = chain
    return listed(texts)


def residence_texts(table: pd.DataFrame, factor: float) -> list[str]:
    """Each row's time with its interval, or its lower bound."""
    texts = []
    for time, low, high in factor * table[["residence_time", "low", "high"]].to_numpy(float):
        if np.isfinite(time):
            texts.append(f"{time:.4g} ({low:.3g} to {high:.3g})")
        else:
            texts.append(f"> {low:.3g}" if np.isfinite(low) else "")
    return texts

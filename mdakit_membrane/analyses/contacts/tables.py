"""The tables of protein contacts as text, for the command and the report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.number_text import number_text
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.wording import marked, with_error_or_mark, with_interval

NS_PER_PS = 1e-3
_TIME = "residence time (ns, 95 % interval)"
_MOST_IN_ONE_TABLE, _N_BEST = 15, 10


def add_tables(
    page: Presentation,
    residues: pd.DataFrame,
    labels: Sequence[str],
    enrichment: pd.DataFrame,
    stays: pd.DataFrame,
    sites: pd.DataFrame,
) -> None:
    """``residues`` is the ``residue_table()``, and ``labels`` are the names of its residues."""
    if len(enrichment):
        in_shell = enrichment["in_shell"].map("{:.1f}".format)
        columns = {"lipids in the shell": in_shell, "enrichment": with_error_or_mark(enrichment)}
        page.add_table("Around the protein", pd.DataFrame(columns))
    texts = stays[["contacts"]].astype(str)
    texts[_TIME] = residence_texts(stays, NS_PER_PS)
    page.add_table("Stays at the protein", texts)
    add_sites(page, sites)
    if len(fullest := fullest_residues(residues, labels)):
        page.add_table("Residues touched most", fullest)


def add_sites(page: Presentation, sites: pd.DataFrame) -> None:
    """All of them, the fullest first. Of many, only the best are a finding, and the rest follow."""
    if not len(sites):
        return
    texts = sites[["species"]].rename(index=str).assign(**_values(sites))
    texts["residues"] = [_in_short(labels.split(", ")) for labels in sites["residues"]]
    n_best = len(sites) if len(sites) <= _MOST_IN_ONE_TABLE else _N_BEST
    page.add_table("Fullest binding sites", texts[:n_best])
    page.findings.append("Fullest binding sites")
    if n_best < len(sites):
        page.add_table("Further binding sites", texts[n_best:])


def fullest_residues(residues: pd.DataFrame, labels: Sequence[str]) -> pd.DataFrame:
    """The ten pairs of residue and species with the highest occupancy, and all that tie with them."""
    touched = residues[residues["occupancy"] > 0]
    shown = touched.nlargest(_N_BEST, "occupancy", keep="all")
    shown = shown.sort_index().sort_values("occupancy", ascending=False, kind="stable")
    names = [[labels[each] for each in shown["residue"]], shown["species"].tolist()]
    return pd.DataFrame(
        _values(shown), pd.MultiIndex.from_arrays(names, names=["residue", "species"])
    )


def _values(table: pd.DataFrame) -> dict[str, list[str]]:
    """Few endings make an occupancy as uncertain as the time, so both are marked."""
    shares = [f"{share:.2f}" if share >= 0.005 else "< 0.01" for share in table["occupancy"]]
    return {
        "occupancy": marked(shares, table["reliable"]),
        _TIME: residence_texts(table, NS_PER_PS),
    }


def _in_short(labels: list[str]) -> str:
    """The residues of a site, with a chain named only where it changes."""
    texts, before = [], ""
    for label in labels:
        chain, _, residue = label.rpartition(":")
        texts.append(residue if chain == before else label)
        before = chain
    return ", ".join(texts)


def residence_texts(table: pd.DataFrame, factor: float) -> list[str]:
    """Each row's time with its interval, or its lower bound."""
    texts = []
    for time, low, high in factor * table[["residence_time", "low", "high"]].to_numpy(float):
        if np.isfinite(time):
            texts.append(with_interval(time, low, high))
        else:
            texts.append(f"> {number_text(low, 2)}" if np.isfinite(low) else "")
    return marked(texts, table["reliable"])

"""What was found and the summary tables, as text for the page and the terminal."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mdakit_membrane import citations
from mdakit_membrane.analysis.collection import first_of, kind_of, system_lipids
from mdakit_membrane.analysis.leaflets import Leaflets
from mdakit_membrane.analysis.mapped_base import MappedAnalysis
from mdakit_membrane.analysis.minkowski_morphology import MinkowskiMorphology
from mdakit_membrane.analysis.saving import versions

DOMAIN_RESULTS = {
    "largest": "lipids in the largest",
    "n_domains": "number",
    "boundary_length": "boundary (Å)",
}
_MOST_LISTED = 8
_NO_BILAYERS = ("inverted_hexagonal", "bicontinuous", "inverted_micellar")


def listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def title(named: Mapping[str, Any]) -> str:
    inputs = next(iter(named.values()))._inputs()
    files = [each for each in (*inputs["trajectories"], inputs["topology"]) if each]
    return "/".join(Path(files[0]["path"]).parts[-2:]) if files else "Membrane report"


def found(named: Mapping[str, Any]) -> dict[str, str]:
    """A line for each topic."""
    lines, times = {}, next(iter(named.values())).times
    if lipids := system_lipids(named):
        names, index = lipids.distinct_names
        lines["Lipids"] = listed(
            [f"{n} {name}" for n, name in zip(np.bincount(index), names, strict=True)]
        )
    if (mapped := first_of(named, MappedAnalysis)) is not None:
        if not mapped._selection.is_complete:
            lines["Lipids"] += f"; {len(mapped.lipids)} of them are reported"
        lines["Protein"] = listed(mapped._internal["protein_names"]) or "none"
    if (leaflets := first_of(named, Leaflets)) is not None and (shapes := leaflets._last_shapes()):
        lines["Membrane"] = "; ".join(shape.describe() for shape in shapes)
        if any(shape.is_closed for shape in shapes):
            lines["Membrane"] += " (upper means outer, and lower means inner)"
    if mapped is not None:
        lines["Geometry"] = mapped._internal["geometry"]
    if (morphology := first_of(named, MinkowskiMorphology)) is not None:
        changes = [
            f"turns {each.after} at {each.time:.10g} ps (frame {each.frame})"
            for each in morphology.transitions().itertuples()
        ]
        lines["Shape"] = listed([morphology._steady_names(None)[0], *changes])
    span = f"from {times[0]:.10g} to" if len(times) > 1 else "at"
    return lines | {"Frames": f"{len(times)}, {span} {times[-1]:.10g} ps"}


def warnings_of(named: Mapping[str, Any]) -> list[str]:
    """What several analyses say alike stands once."""
    speakers: dict[str, list[str]] = {}
    for line in dict.fromkeys(line for each in named.values() for line in each._warnings):
        speaker, _, message = line.partition(": ")
        speakers.setdefault(message, []).append(speaker)
    lines = [
        f"{', '.join(names)}: {text}".removeprefix("Input: ") for text, names in speakers.items()
    ]
    if (shapes := other_shapes(named)) and first_of(named, MappedAnalysis) is not None:
        lines.insert(
            0,
            f"The aggregate is {listed(shapes)}: leaflets, areas and thickness there describe "
            "only the patches that resemble a bilayer.",
        )
    return lines


def other_shapes(named: Mapping[str, Any]) -> list[str]:
    """The lasting shapes that are not made of bilayers, each with its frames."""
    morphology = first_of(named, MinkowskiMorphology)
    names = [] if morphology is None else morphology._steady_names(None).tolist()
    return [
        f"{name.replace('_', ' ')} in {count} frame{'s' * (count > 1)}"
        for name, count in Counter(names).items()
        if name in _NO_BILAYERS
    ]


def with_error(
    table: pd.DataFrame, digits: int = 2, column: str = "mean", error: str = "sem"
) -> pd.Series:
    texts = [
        f"{mean:.{digits}f}".replace("nan", "")
        + (f" ± {sem:.{digits}f}" if np.isfinite(sem) else "")
        for mean, sem in zip(table[column], table[error], strict=True)
    ]
    return pd.Series(texts, index=table.index, dtype=object)


def by_species_then_all(analysis: Any) -> pd.DataFrame:
    table = analysis.summary()
    if len(analysis.lipids.distinct_names[0]) == 1:
        return table
    return pd.concat([table, pd.concat({"all": analysis.summary("leaflet")}, names=["species"])])


def tables(named: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """By title. The cells are text."""
    found, lipids = {}, _lipid_table(named)
    if lipids is not None:
        found["Lipids"] = lipids
    for name, analysis in named.items():
        if (kind := kind_of(analysis)) in _TABLES:
            heading, table = _TABLES[kind](analysis)
            found[heading + f" ({name})" * (name != kind)] = table
    return {heading: table.fillna("") for heading, table in found.items() if len(table)}


def _lipid_table(named: Mapping[str, Any]) -> pd.DataFrame | None:
    """Counts are those of the leaflets, or else of the lipids that have a value."""
    columns: dict[str, pd.Series] = {}
    for kind, digits in (("leaflets", 0), ("area", 2), ("thickness", 2), ("neighbors", 1)):
        for name, each in named.items():
            if kind_of(each) == kind:
                table = by_species_then_all(each)
                columns.setdefault("lipids", table["count"].map("{:.1f}".format))
                if digits:
                    heading = each._quantity._replace(label=each._quantity.column).axis_label()
                    columns[heading + f", {name}" * (name != kind)] = with_error(table, digits)
    return pd.concat(columns, axis=1, sort=False) if columns else None


def _protein_table(insertion: Any) -> tuple[str, pd.DataFrame]:
    table = insertion.summary()
    columns = {"count": table["count"].map("{:.1f}".format), "area (Å²)": with_error(table)}
    return "Protein atoms and the lipids around them", pd.DataFrame(columns)


def _surface_table(surface: Any) -> tuple[str, pd.DataFrame]:
    names = {"area_per_lipid": "area per lipid (Å²)", "flat_area_per_lipid": "from the box (Å²)"}
    table = surface.summary()[list(names)].rename(columns=names).map("{:.2f}".format)
    return f"Time-averaged surface of membrane {surface._parameters['membrane']}", table


def _phase_table(phases: Any) -> tuple[str, pd.DataFrame]:
    source = "local order" if "order" in phases.results else "the model"
    shares = with_error(100 * phases.summary("species"), digits=1).unstack(sort=False)
    return f"Phases by {source}, in % of each species", shares


def _domain_table(domains: Any) -> tuple[str, pd.DataFrame]:
    table = domains.summary().dropna(subset="mean").rename(index=DOMAIN_RESULTS, level=0)
    return "Domains", pd.DataFrame({"mean": with_error(table)})


def _morphology_table(morphology: Any) -> tuple[str, pd.DataFrame]:
    table = morphology.summary()
    columns = {
        "frames": table["frames"].map("{:.0f}".format),
        "χ": table["euler"].map("{:.3g}".format),
        "aggregates": table["n_aggregates"].map("{:.3g}".format),
        "area (Å²)": with_error(table, 0, "area", "area_sem"),
    }
    has_holes = "lamellar" in table.index and table["euler"]["lamellar"] < -0.5
    return "Morphology" + " (each hole that protein fills lowers χ by 1)" * bool(
        has_holes
    ), pd.DataFrame(columns)


_TABLES = {
    "insertion": _protein_table,
    "surface": _surface_table,
    "phases": _phase_table,
    "domains": _domain_table,
    "morphology": _morphology_table,
}


def as_page_table(heading: str, table: pd.DataFrame) -> dict[str, Any]:
    labels = table.index.to_frame().to_numpy(str).tolist()
    return {
        "title": heading,
        "columns": [*map(str, table.index.names), *map(str, table.columns)],
        "rows": [a + b for a, b in zip(labels, table.to_numpy(str).tolist(), strict=True)],
        "nLabels": table.index.nlevels,
    }


def about(named: Mapping[str, Any]) -> dict[str, Any]:
    first = next(iter(named.values()))
    inputs = first._inputs()
    files = {each["path"]: each for each in (inputs["topology"], *inputs["trajectories"]) if each}
    papers = [*(each._paper for each in named.values() if each._paper), *citations.MDANALYSIS]
    return {
        "versions": first._saved_versions or versions(),
        "files": {Path(path).name: f"{each['bytes']:,} bytes" for path, each in files.items()},
        "parameters": {name: _as_call(each) for name, each in named.items()},
        "papers": [paper._asdict() for paper in dict.fromkeys(papers)],
    }


def _as_call(analysis: Any) -> str:
    parameters = analysis._parameters.items()
    call = (
        f"{type(analysis).__name__}({', '.join(f'{name}={value!r}' for name, value in parameters)})"
    )
    return call + ", filtered" * (getattr(analysis, "_mask", None) is not None)

"""What ``analyze`` prints."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mdakit_membrane.system.recognition import describe_lipids


def found(analyses: Mapping[str, Any]) -> str:
    areas = analyses["area"]
    lines = ["Lipids:", *(f"  {line}" for line in describe_lipids(areas.all_lipids))]
    if not areas._selection.is_complete:
        lines.append(f"  {len(areas.lipids)} of them are reported. All take up area.")
    if areas._selection.named.any():
        lines.append(f"  The selection names the key atoms of {areas._selection.named.sum()}.")
    protein = areas._membranes
    sizes = np.bincount(protein.protein_groups)
    groups = [
        f"{name} ({size} atoms)" for name, size in zip(protein.group_names, sizes, strict=True)
    ]
    more = f" and {len(groups) - 6} more" if len(groups) > 6 else ""
    return "\n".join([*lines, f"Protein: {', '.join(groups[:6]) or 'none'}{more}"])


def outcome(analyses: Mapping[str, Any], skipped: Mapping[str, str]) -> str:
    times = next(iter(analyses.values())).times
    parts = [f"Frames: {len(times)}, from {times[0]:.10g} to {times[-1]:.10g} ps"]
    if "leaflets" in analyses:
        parts += _bilayer_parts(analyses)
    if "morphology" in analyses:
        parts.append(_morphology_lines(analyses["morphology"]))
    for reason in dict.fromkeys(skipped.values()):
        parts.append(
            f"Skipped {', '.join(name for name in skipped if skipped[name] == reason)}: {reason}"
        )
    return "\n\n".join(parts) + "\n"


def _bilayer_parts(analyses: Mapping[str, Any]) -> list[str]:
    assignments = analyses["leaflets"]._internal["assignments"]
    shapes = next(each.shapes for each in assignments[::-1] if each.shapes).values()
    lines = [
        f"Membrane: {'; '.join(shape.describe() for shape in shapes)}",
        f"Geometry: {analyses['area'].results.geometry}",
    ]
    if any(shape.is_closed for shape in shapes):
        lines.append("In a closed membrane, upper means outer and lower means inner.")
    parts = ["\n".join(lines), _lipid_table(analyses["area"], analyses["thickness"])]
    if "insertion" in analyses:
        parts.append(_protein_table(analyses["insertion"]))
    if "surface" in analyses:
        parts.append(_surface_lines(analyses["surface"].results, len(shapes)))
    if "phases" in analyses:
        parts.append(_phase_lines(analyses["phases"], analyses.get("domains")))
    return parts


def _phase_lines(phases: Any, domains: Any) -> str:
    shares = _with_error(100 * phases.summary("species"), digits=1).unstack(sort=False)
    source = "by local order" if "order" in phases.results else "by the model"
    lines = [f"Phases {source}, in % of each species:", _aligned(shares)]
    if domains is not None:
        means = domains.summary()["mean"]
        sizes = ", ".join(f"{label} {size:.0f}" for label, size in means["largest"].items())
        lines.append(f"Lipids in the largest domain: {sizes}")
        if np.isfinite(registration := means["registration", "all"]):
            lines.append(f"Registration of the leaflets: {registration:.2f}")
    return "\n".join(lines)


def _morphology_lines(morphology: Any) -> str:
    lines = ["Morphology:"]
    for name, row in morphology.summary().iterrows():
        count = f"{row.frames:.0f} frame{'s' * int(row.frames > 1)}"
        lines.append(f"  {name} in {count}: χ {row.euler:.3g}, aggregates {row.n_aggregates:.3g}")
    for change in morphology.transitions().head(10).itertuples():
        lines.append(
            f"  {change.before} turns {change.after} at {change.time:.10g} ps (frame {change.frame})"
        )
    return "\n".join(lines)


def _surface_lines(results: Any, n_membranes: int) -> str:
    lines = [f"Time-averaged surface{' of membrane 0' * (n_membranes > 1)}:"]
    for name, area in results.area_per_lipid.items():
        flat = results.flat_area_per_lipid[name]
        lines.append(f"  {name}: {area:.2f} Å² per lipid, against {flat:.2f} from the box")
    return "\n".join(lines)


def _with_error(table: pd.DataFrame, digits: int = 2) -> pd.Series:
    texts = [
        f"{mean:.{digits}f}" + (f" ± {error:.{digits}f}" if np.isfinite(error) else "")
        for mean, error in zip(table["mean"], table["sem"], strict=True)
    ]
    return pd.Series(texts, index=table.index, dtype=object)


def _by_species_then_all(analysis: Any) -> pd.DataFrame:
    table = analysis.summary()
    if len(set(analysis.lipids.resnames)) == 1:
        return table
    return pd.concat([table, pd.concat({"all": analysis.summary("leaflet")}, names=["species"])])


def _lipid_table(areas: Any, thickness: Any) -> str:
    area = _by_species_then_all(areas)
    columns = {
        "lipids": area["count"].round(1),
        "area (Å²)": _with_error(area),
        "thickness (Å)": _with_error(_by_species_then_all(thickness)).reindex(area.index),
    }
    return _aligned(pd.DataFrame(columns))


def _protein_table(insertion: Any) -> str:
    table = insertion.summary().loc[lambda rows: rows.index.isin(insertion.results.groups, level=0)]
    return _aligned(
        pd.DataFrame({"atoms": table["count"].round(1), "area (Å²)": _with_error(table)})
    )


def _aligned(table: pd.DataFrame) -> str:
    if table.empty:
        return "None of the reported lipids has a value."
    return table.reset_index().to_string(index=False, col_space=9, max_rows=40)

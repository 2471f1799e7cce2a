"""A per-lipid analysis as rows: of a table, of a PDB file, and of APL@Voro's key atoms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.core.views.lipid_maps import for_all_lipids, leaflets_in
from mdakit_membrane.errors import check_choice
from mdakit_membrane.geometry.frame import read_frame, undisturbed
from mdakit_membrane.geometry.surfaces.thickness import thickness_at_points
from mdakit_membrane.output.files.apl_voro import KeyAtomLayer
from mdakit_membrane.output.files.pdb import write_pdb
from mdakit_membrane.output.files.text_rows import Coded
from mdakit_membrane.output.lazy import pd


def coded_columns(analysis: Any) -> dict[str, np.ndarray | Coded]:
    """Those of the table, with a row for each entry of the mask."""
    kept = slice(None) if analysis._mask is None else np.ravel(analysis.mask)
    rows, lipids = np.indices(analysis.mask.shape).reshape(2, -1)[:, kept]
    names, species = analysis.lipids.distinct_names
    columns = {
        "frame": analysis.frames[rows],
        "time": Coded(analysis.times, rows),
        "lipid": lipids,
        "resname": Coded(np.array(names, object), species[lipids]),
        "resid": analysis.lipids.resids[lipids],
        "leaflet": np.ravel(analysis.results.leaflets)[kept],
    }
    columns |= {name: np.ravel(values)[kept] for name, values in analysis._columns().items()}
    for view in analysis._lipid_views():
        if view.output.categories:
            labels = np.array([*analysis.results[view.output.categories], None], object)
            codes = np.arange(len(labels))[columns[view.quantity.column]]
            columns[view.quantity.column] = Coded(labels, codes)
    return columns


def table(analysis: Any) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: column.values[column.codes] if isinstance(column, Coded) else column
            for name, column in coded_columns(analysis).items()
        }
    )


def write_values(
    analysis: Any, path: Path, frame: int = -1, value: str | None = None, protein: bool = False
) -> None:
    analysis.require_same_frames()
    trajectory, row = analysis._require_universe().trajectory, analysis._row(frame)
    inserted = _inserted_in(analysis, row) if protein else np.empty(0, int)
    with undisturbed(trajectory):
        read_frame(trajectory, analysis.frames[row])
        one = analysis._window(slice(row, row + 1))
        columns = one._columns()
        value = next(iter(columns), "") if value is None else value
        check_choice("value", value, list(columns))
        values = np.where(one.mask[0], columns[value][0], np.nan)
        by_atom = np.append(
            np.repeat(values, analysis.lipids.sizes), np.full(len(inserted), np.nan)
        )
        write_pdb(path, analysis.lipids.atoms + analysis.universe.atoms[inserted], by_atom, value)


def _inserted_in(analysis: Any, row: int) -> np.ndarray:
    """The indices of the protein atoms that are in any leaflet."""
    inserted = [each.inserted for each in leaflets_in(analysis, row)]
    return analysis.membrane_setup.protein_atoms[
        np.unique(np.concatenate([np.empty(0, int), *inserted]))
    ]


def layers(
    analysis: Any, rows: Iterable[int], sides: Sequence[int], protein: bool
) -> Iterator[KeyAtomLayer]:
    analysis.require_same_frames()
    for row, membrane in analysis._revisit(rows):
        setup, frame = analysis.membrane_setup, membrane.frame
        sites, positions = setup.key_atoms, setup.site_positions(frame)
        is_kept = np.isfinite(for_all_lipids(analysis, row, 0.0))
        thickness = {id(each): values for each, values in thickness_at_points(setup, frame)}
        for each in (each for each in membrane.surfaces if each.side in sides):
            inserted = setup.protein_atoms[each.inserted]
            atoms = np.append(sites.atoms[sites.bounds[each.sites]], inserted)
            places = np.vstack([positions[each.sites], frame.positions[inserted]])
            heights = thickness.get(id(each), np.full(len(atoms), np.nan))
            kept = np.append(is_kept[each.owners], np.full(len(inserted), protein))
            yield KeyAtomLayer(
                frame.number, analysis.times[row], each.membrane, each.name,
                analysis.universe.atoms[atoms[kept]], places[kept],
                each.cells.areas[kept], heights[kept],
            )  # fmt: skip

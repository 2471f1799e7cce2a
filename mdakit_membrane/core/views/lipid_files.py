"""A per-lipid analysis as rows: of a table, of a PDB file, and of APL@Voro's key atoms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from mdakit_membrane.errors import check_choice
from mdakit_membrane.geometry.frame import read_frame, undisturbed
from mdakit_membrane.geometry.surfaces.thickness import thickness_at_points
from mdakit_membrane.output.files.apl_voro import KeyAtomLayer
from mdakit_membrane.output.files.pdb import write_pdb
from mdakit_membrane.output.files.text_rows import Coded
from mdakit_membrane.output.lazy import pd

from .lipid_maps import for_all_lipids, leaflets_in
from .lipid_values import LipidValues


def coded_columns(analyzed: LipidValues) -> dict[str, np.ndarray | Coded]:
    """Those of the table, with a row for each entry of the mask."""
    kept = np.ravel(analyzed.mask) if analyzed.is_filtered else slice(None)
    rows, lipids = np.indices(analyzed.mask.shape).reshape(2, -1)[:, kept]
    names, species = analyzed.lipids.distinct_names
    columns = {
        "frame": analyzed.frames[rows],
        "time": Coded(analyzed.times, rows),
        "lipid": lipids,
        "resname": Coded(np.array(names, object), species[lipids]),
        "resid": analyzed.lipids.resids[lipids],
        "leaflet": np.ravel(analyzed.results.leaflets)[kept],
    }
    columns |= {name: np.ravel(values)[kept] for name, values in analyzed.columns().items()}
    for view in analyzed.lipid_views():
        if view.output.categories not in ("", view.name):
            labels = np.array([*analyzed.results[view.output.categories], None], object)
            codes = np.arange(len(labels))[columns[view.quantity.column]]
            columns[view.quantity.column] = Coded(labels, codes)
    return columns


def table(analyzed: LipidValues) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: column.values[column.codes] if isinstance(column, Coded) else column
            for name, column in coded_columns(analyzed).items()
        }
    )


def write_values(
    analyzed: LipidValues,
    path: Path,
    frame: int = -1,
    value: str | None = None,
    protein: bool = False,
) -> None:
    analyzed.check_frames()
    trajectory, row = analyzed.universe.trajectory, analyzed.row(frame)
    inserted = _inserted_in(analyzed, row) if protein else np.empty(0, int)
    with undisturbed(trajectory):
        read_frame(trajectory, analyzed.frames[row])
        one = analyzed.block(slice(row, row + 1))
        columns = one.columns()
        value = next(iter(columns), "") if value is None else value
        check_choice("value", value, list(columns))
        values = np.where(one.mask[0], columns[value][0], np.nan)
        by_atom = np.append(
            np.repeat(values, analyzed.lipids.sizes), np.full(len(inserted), np.nan)
        )
        write_pdb(path, analyzed.lipids.atoms + analyzed.universe.atoms[inserted], by_atom, value)


def _inserted_in(analyzed: LipidValues, row: int) -> np.ndarray:
    """The indices of the protein atoms that are in any leaflet."""
    inserted = [each.inserted for each in leaflets_in(analyzed, row)]
    return analyzed.analysis.membrane_setup.protein_atoms[
        np.unique(np.concatenate([np.empty(0, int), *inserted]))
    ]


def layers(
    analyzed: LipidValues, rows: Iterable[int], sides: Sequence[int], protein: bool
) -> Iterator[KeyAtomLayer]:
    analyzed.check_frames()
    for row, membrane in analyzed.revisit(rows):
        setup, frame = analyzed.analysis.membrane_setup, membrane.frame
        sites, positions = setup.key_atoms, setup.site_positions(frame)
        is_kept = np.isfinite(for_all_lipids(analyzed, row, 0.0))
        thickness = {id(each): values for each, values in thickness_at_points(setup, frame)}
        for each in (each for each in membrane.surfaces if each.side in sides):
            inserted = setup.protein_atoms[each.inserted]
            atoms = np.append(sites.atoms[sites.bounds[each.sites]], inserted)
            places = np.vstack([positions[each.sites], frame.positions[inserted]])
            heights = thickness.get(id(each), np.full(len(atoms), np.nan))
            kept = np.append(is_kept[each.owners], np.full(len(inserted), protein))
            yield KeyAtomLayer(
                frame.number, analyzed.times[row], each.membrane, each.name,
                analyzed.universe.atoms[atoms[kept]], places[kept],
                each.cells.areas[kept], heights[kept],
            )  # fmt: skip

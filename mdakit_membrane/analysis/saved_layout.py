"""What each analysis must hold in a file of results.

Checksums tell of damage, but not of another program's edits. Without this check, arrays that no
longer agree would fail in some later call, or label values wrongly.
"""

from collections.abc import Iterator
from typing import Any

import h5py

from mdakit_membrane.storage import tree

_KINDS = {"float": "fiu", "int": "iu", "bool": "b", "text": "S", "table": "V"}

# An entry gives a type and the sizes. A letter is the same size throughout one analysis, and _ is
# any size. In a path, * stands for each child, and a final ? for an entry that may be absent.
_EVERY = {"frames": "int F", "times": "float F", "lipid_rows?": "int L", "mask?": "bool F L"}
_BY_LIPID = {"lipid_rows": "int L", "results/leaflets": "int F L", "internal/status": "int F"}
_MAPPED = _BY_LIPID | {
    "maps": "text",
    "internal/geometry": "text",
    "internal/protein_names": "text _",
}
_AROUND_PROTEIN = _MAPPED | {
    "results/boundary": "bool F L",
    "results/geometry": "text",
    "results/groups": "text G",
}
_AREAS = _AROUND_PROTEIN | {"results/areas": "float F L", "results/protein_areas": "float F G 2"}
_LAYOUTS = {
    "Leaflets": _BY_LIPID
    | {"results/membranes": "int F L", "internal/nearby": "int F _", "internal/shapes": "table _"},
    "VoronoiAPL": _AREAS
    | {
        "results/n_neighbors": "int F L",
        "results/normals?": "float F L 3",
        "results/mean_curvature?": "float F L",
    },
    "InterpolatedThickness": _AROUND_PROTEIN
    | {"results/thickness": "float F L", "results/protein_thickness": "float F G 2"},
    "TPIMInsertion": _AREAS
    | {
        "results/inserted": "int F P",
        "internal/protein/atoms": "int P",
        "internal/protein/groups": "int P",
    },
    "GridSurfaceArea": {
        "results/area/*": "float",
        "results/area_per_lipid/*": "float",
        "results/empty_area/*": "float",
        "results/flat_area/*": "float",
        "results/flat_area_per_lipid/*": "float",
        "results/empty/*": "bool _ _",
        "results/heights/*": "float _ _",
        "results/n_lipids/*": "int F",
        "internal/faces": "float F",
        "internal/maps/*/area": "float",
        "internal/maps/*/empty_area": "float",
        "internal/maps/*/flat_area": "float",
        "internal/maps/*/heights": "float _ _",
        "internal/maps/*/origin": "float 2",
        "internal/maps/*/periodic": "bool",
        "internal/maps/*/steps": "float 2 2",
        "internal/plane/axes": "float 3 3",
        "internal/plane/axis": "int",
        "internal/plane/outward/*": "int",
    },
    "MinkowskiMorphology": {
        "results/volume": "float F",
        "results/area": "float F",
        "results/mean_curvature": "float F",
        "results/gaussian_curvature": "float F",
        "results/euler": "float F",
        "results/n_aggregates": "int F",
        "results/n_compartments": "int F",
        "results/morphology": "text F",
        "internal/surfaces/*/points": "float *N 3",
        "internal/surfaces/*/areas": "float *N",
        "internal/surfaces/*/mean_curvature": "float *N",
        "internal/surfaces/*/gaussian_curvature": "float *N",
        "internal/surfaces/*/vertices": "float *V 3",
        "internal/surfaces/*/point_of_vertex": "int *V",
        "internal/surfaces/*/faces": "int _ _",
    },
    "LipidPhaseClassifier": _MAPPED
    | {
        "results/labels": "text K",
        "results/phases": "int F L",
        "results/probabilities": "float F L K",
        "results/fractions": "float F K",
        "results/order?": "float F L",
        "results/threshold?": "float",
    },
    "PhaseDomains": _MAPPED
    | {
        "results/labels": "text K",
        "results/domains": "int F L",
        "results/phases": "int F L",
        "results/n_domains": "int F K",
        "results/largest": "int F K",
        "results/boundary_length": "float F K",
        "results/registration": "float F",
        "results/overlap": "float F",
    },
    "VoronoiNeighbors": _BY_LIPID
    | {
        "results/labels": "text K",
        "results/volumes": "float F L",
        "results/counts": "int F L K",
        "results/boundary": "bool F L",
        "results/geometry": "text",
        "internal/own_labels": "int F L",
        "internal/populations": "int F K",
        "internal/overall": "float F 3 K",
    },
}
_PARAMETERS = {
    "GridSurfaceArea": ("cell_width", "membrane", "method"),
    "VoronoiNeighbors": ("mode", "phases"),
}
"""Those that tables and plots read."""
_LIPIDS = {
    "resids": "int L",
    "species_index": "int L",
    "atom_runs": "int _ 3",
    "resids_tell_apart": "bool",
    "species": "text",
}
_MAPS = {"frames": "int _", "sheets": "table _", "points": "table _"}


def check_layout(file: h5py.File) -> None:
    """Raises ValueError or KeyError, as reading a damaged file does."""
    if "lipids" in file:
        _check_group(file["lipids"], _LIPIDS)
    for maps in file["maps"].values():
        _check_group(maps, _MAPS)
        if maps["sheets"]["n_points"].sum() != len(maps["points"]):
            raise ValueError(f"the tables of {maps.name} disagree")
    for group in file["analyses"].values():
        name = tree.text_of(group.attrs["class"])
        _check_group(group, _EVERY | _LAYOUTS[name])
        _check_about(tree.read_json(group, "about"), name)
        if "lipid_rows" in _LAYOUTS[name] and "lipids" not in file:
            raise ValueError("it lacks the lipids")


def _check_group(group: h5py.Group, layout: dict[str, str]) -> None:
    known: dict[Any, Any] = {}
    for path, entry in layout.items():
        if path.endswith("?") and path[:-1] not in group:
            continue
        kind, *sizes = entry.split()
        for child, node in _matches(group, path.rstrip("?"), known):
            is_sound = isinstance(node, h5py.Dataset) and node.ndim == len(sizes)
            if not is_sound or (node.size and node.dtype.kind not in _KINDS[kind]):
                raise ValueError(f"{node.name} is of the wrong type")
            for size, found in zip(sizes, node.shape, strict=True):
                key = size.replace("*", child)
                expected = int(size) if size.isdigit() else known.setdefault(key, found)
                if size != "_" and found != expected:
                    raise ValueError(f"{node.name} has the wrong size")


def _matches(group: h5py.Group, path: str, known: dict[Any, Any]) -> Iterator[tuple[str, Any]]:
    """All paths with a star in one layout have the same children."""
    parent, star, rest = path.partition("/*")
    if not star:
        yield "", group[path]
        return
    children = sorted(group[parent].keys())
    if known.setdefault("children", children) != children:
        raise ValueError(f"{group[parent].name} is not whole")
    for child in children:
        yield child, group[f"{parent}/{child}{rest}"]


def _check_about(about: dict[str, Any], name_of_class: str) -> None:
    inputs, texts = about["inputs"], [*about["warnings"], *about["versions"].values()]
    files = [each for each in (inputs["topology"], *inputs["trajectories"]) if each is not None]
    texts += [each[name] for each in files for name in ("path", "digest")]
    kinds = {"parameters": dict, "warnings": list}
    if not (
        all(isinstance(about[name], kind) for name, kind in kinds.items())
        and all(isinstance(inputs[name], int) for name in ("n_atoms", "n_frames"))
        and all(isinstance(each, str) for each in texts)
        and all(name in about["parameters"] for name in _PARAMETERS.get(name_of_class, ()))
    ):
        raise ValueError("an analysis's description is of the wrong type")

"""``export``: one file from saved results."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mdakit_membrane.catalog import load_results
from mdakit_membrane.core.rejoin import rejoined
from mdakit_membrane.errors import MembraneError, check_choice, nearest_hint
from mdakit_membrane.output.files.writers import atomic, save_table
from mdakit_membrane.output.plots.paper.sheet import save_sheet
from mdakit_membrane.output.plots.paper.style import Style
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.system.trajectory.identity import without_paths
from mdakit_membrane.system.trajectory.open_files import check_present

from . import choices
from .figures import NamedFigure, figures_of, with_time_of
from .record import Record
from .request import Request, Say

_PICTURES = (".png", ".jpg", ".tiff", ".svg", ".pdf")
_FLAGS = {"width": "stripe-width", "protein_colors": "protein-color"}
"""The flags that are spelled differently from their parameters."""


class _Format(NamedTuple):
    method: str
    arguments: dict[str, str]
    """The method's argument for each option that applies."""
    needs_coordinates: bool = False


def _takes(*same: str, **renamed: str) -> dict[str, str]:
    return {option: option for option in same} | renamed


def _format_of(suffix: str, given: dict[str, Any]) -> _Format:
    if "stripes" in given:
        if suffix not in (".csv", *_PICTURES):
            raise MembraneError("Stripes are a table or a plot: end the name in .csv or .png.")
        shared = _takes("width", "membrane", "max_frames", "leaflet", stripes="axis")
        if suffix == ".csv":
            return _Format("stripe_profile", shared)
        return _Format("plot_stripe_profile", shared | _takes("value"))
    of_maps = _takes("membrane", "protein_colors", value="color")
    if suffix in _PICTURES:
        return _Format("plot_map", of_maps | _takes("frame", "leaflet"))
    if suffix in (".gif", ".mp4"):
        return _Format("save_movie", of_maps | _takes("max_frames"))
    if suffix == ".pdb":
        return _Format("save_pdb", _takes("value", "frame", "protein"), True)
    if suffix in (".txt", ".xml"):
        return _Format("save_key_atoms", _takes("frame", "leaflet", "protein"), True)
    if suffix == ".csv" and "protein" in given:
        return _Format("save_inserted_atoms", _takes("frame", "leaflet", "protein"))
    return _Format("save", {})


def export(
    source: Path, output: Path, name: str | None, files: dict[str, Any], say: Say, **options: Any
) -> None:
    """Write one analysis to ``output``. ``files`` holds the new paths of input that has moved."""
    saved, suffix = load_results(source, lazy=True), output.suffix.lower()
    given = {option: value for option, value in options.items() if value is not None}
    form = _format_of(suffix, given)
    if unused := [option for option in given if option not in form.arguments]:
        flag = _FLAGS.get(unused[0], unused[0].replace("_", "-"))
        fix = "give --stripes too" if unused[0] == "width" else "leave it out"
        raise MembraneError(f"--{flag} does not apply to a {suffix} file: {fix}.")
    is_picture = form.method == "plot_map"
    figures = _figures_named_like(output.stem, saved) if is_picture else {}
    figure = figures.get(output.stem)
    if figure and name in (None, figure.name) and not (given and _is_of_maps(figure)):
        _write_figure(figure, output, given)
        say(f"Wrote the figure {output.stem} to {output}")
        return
    name = _chosen_name(saved, name or (figure.name if figure else None), output, form.method)
    analysis = saved[name]
    groups = analysis.maps.protein_names if analysis.maps else []
    if "protein" in given and not groups:
        raise MembraneError(f"{name} has no protein, so none is inserted: leave out --protein.")
    if form.needs_coordinates:
        analysis = _with_trajectory(analysis, name, Record.of(source), files)
    _write(analysis, form.method, output, {form.arguments[each]: given[each] for each in given})
    say(f"Wrote {'a map of ' * is_picture}{name} to {output}")
    if figures and not figure and (hint := nearest_hint(output.stem, figures)):
        say(f"No figure has the name {output.stem!r}.{hint}")
    if form.method == "save_key_atoms" and groups and "protein" not in given:
        say("It holds the lipids alone: --protein adds the inserted protein atoms.")


def _figures_named_like(stem: str, saved: dict[str, Any]) -> dict[str, NamedFigure]:
    """None for the bare name of an analysis that has a map."""
    if hasattr(saved.get(stem), "plot_map"):
        return {}
    for analysis in saved.values():
        if analysis.has_lipid_views:
            analysis.freeze()
    return figures_of(Overview(saved))


def _is_of_maps(figure: NamedFigure) -> bool:
    """Options such as ``--leaflet`` then choose one map of its analysis."""
    method = getattr(figure.rows[0][0], "func", None)
    return getattr(method, "__name__", "") == "plot_map"


def _write_figure(figure: NamedFigure, path: Path, given: dict[str, Any]) -> None:
    if given:
        option = next(iter(given))
        raise MembraneError(
            f"--{_FLAGS.get(option, option)} does not apply to the figure {path.stem}: leave it "
            "out, or give the file another name for a map."
        )
    panels = [panel for row in figure.rows for panel in row]
    style = Style.of("8.5cm" if len(panels) <= 3 else "17.8cm", None, None)
    style = with_time_of(figure.analysis, style)
    save_sheet(panels, path, path.stem, style, with_table=False)


def _chosen_name(saved: dict[str, Any], name: str | None, output: Path, method: str) -> str:
    able = [key for key, each in saved.items() if hasattr(each, method)]
    measured = [
        key
        for key in able
        if any(own.shown and own.axes == ("frame", "lipid") for own in saved[key].outputs.values())
    ]
    if method == "save_inserted_atoms":
        if not able:
            raise MembraneError(
                "The table of inserted atoms comes from the analysis insertion, which these "
                "results lack: run it on a system with protein."
            )
        name = name or able[0]
    if name is None:
        name = output.stem if output.stem in saved else [*measured, *able, *saved][0]
    check_choice("--analysis", name, list(saved))
    if name not in able:
        others = " or ".join(measured or able) or "of lipids"
        raise MembraneError(
            f"{name} cannot be written as {output.suffix.lower()}: use --analysis {others}."
        )
    return name


def _write(analysis: Any, method: str, output: Path, arguments: dict[str, Any]) -> None:
    if "axis" in arguments and "leaflet" in arguments:
        analysis = analysis.filter(leaflet=arguments.pop("leaflet"))
    if method == "save_inserted_atoms":
        del arguments["protein"]
    call = partial(getattr(analysis, method), **arguments)
    if method == "stripe_profile":
        save_table(call, output)
    elif method.startswith("plot"):
        _save_picture(call, output)
    else:
        call(output)


def _save_picture(draw: Callable[..., Any], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    draw(figure.subplots())
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=300, bbox_inches="tight")


def _with_trajectory(saved: Any, name: str, record: Record, files: dict[str, Any]) -> Any:
    """The saved analysis, joined to its Universe again, for formats that need coordinates."""
    if not record.request:
        raise MembraneError(
            "These results were saved from Python, and this format needs their trajectory: "
            "write it from Python, after load_results(path, universe=u)."
        )
    request = replace(
        Request.from_identity(record.request), **{k: v for k, v in files.items() if v}
    )
    for path in (request.topology, *request.trajectories):
        if not path.is_file():
            raise MembraneError(f"There is no file {path}: say where it is with -s and -f.")
    check_present(request.index, *request.models)
    now, before = without_paths([request.identity(), record.request])
    for field in ("topology", "trajectories", "index", "models"):
        if now[field] != before[field]:
            raise MembraneError(f"The {field} changed since the run: use the files that it read.")
    atoms, protein = request.atoms_and_protein(request.open(), lambda _: None)
    cls = type(saved)  # never one that the file names, as that would import it
    keys = tuple(f"{name}.{option}=" for option in choices.keywords_of(cls))
    texts = [each for each in request.settings if each.startswith(keys)]
    own = choices.settings_of({name: cls}, [name], texts).get(name, {})
    return rejoined(saved, request.build(name, cls, atoms, {"protein": protein}, own))

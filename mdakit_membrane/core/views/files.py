"""The formats that ``save`` writes for any analysis."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from mdakit_membrane.core.interface import Analysis, Writers
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.tables import Quantity
from mdakit_membrane.storage import saving, tree

from .analyzed import Analyzed


def usual_writers(analysis: Analysis) -> Writers:
    return {
        ".csv": lambda path: writers.write_csv(path, [analysis.to_dataframe()]),
        ".npz": partial(_write_npz, analysis),
        ".xvg": partial(_write_xvg, Analyzed(analysis)),
        ".h5": partial(_write_h5, analysis),
    }


def _write_npz(analysis: Analysis, path: Path) -> None:
    arrays = {"analysis": analysis.about.class_name}
    arrays |= {"frames": analysis.frames, "times": analysis.times}
    arrays |= {f"axis_{name}": axis.values for name, axis in analysis.axes.items()}
    writers.write_npz(path, arrays | dict(analysis.results) | analysis._npz_arrays())


def _write_xvg(analyzed: Analyzed, path: Path) -> None:
    if (own := analyzed.analysis._xvg_lines()) is not None:
        x, lines, label, unit = own
        writers.write_xvg(path, x, lines, Quantity("", label, unit))
    elif (view := analyzed.main_view()).kind in ("series", "profile"):
        x = view.axis(0 if view.kind == "series" else -1)
        writers.write_xvg(path, x, view.lines(), view.quantity)
    else:
        raise MembraneError(f"{view.name} is no time series or profile: save it as .csv or .npz.")


def _write_h5(analysis: Analysis, path: Path) -> None:
    about = replace(analysis.about, inputs=analysis.inputs())
    with tree.new_file(path) as file:
        saving.write_into(file, {about.name: replace(analysis.findings(to_save=True), about=about)})

"""The ``train`` command."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mdakit_membrane.analyses.phases.models.model import PhaseModel
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files.writers import check_writable
from mdakit_membrane.system.trajectory.lost_frames import frames_between
from mdakit_membrane.system.trajectory.open_files import open_universe


def train(
    say: Callable[[str], None],
    *,
    phases: Sequence[Sequence[str]],
    output: Path,
    box: Sequence[float] | None,
    lipids: Sequence[Sequence[str]],
    begin: float | None,
    end: float | None,
    timestep: float | None = None,
    length_unit: float | None = None,
    frame_interval: float | None = None,
    **options: Any,
) -> None:
    """Each of ``phases`` is a name, a topology and any trajectories. A name may come again."""
    if len({name for name, *_ in phases}) < 2:
        raise MembraneError(
            "Training needs two or more phases: give each like --phase gel cold.tpr cold.xtc."
        )
    if output.is_dir() or output.suffix.lower() == ".lpm":
        raise MembraneError(f"{output} cannot hold the model: name a file like dppc.phasemodel.")
    check_writable(output.parent)
    systems: dict[str, list] = {}
    for name, topology, *trajectories in phases:
        paths = [Path(each) for each in trajectories]
        universe = open_universe(
            Path(topology), paths, box, lipids, timestep, length_unit, frame_interval
        )
        frames = frames_between(universe.trajectory, begin, end, 1)
        systems.setdefault(name, []).append((universe, frames))
    model = PhaseModel.train(systems, **options)
    model.save(output)
    say(f"{model.species}, by the {model.method} method\n{model.scores}")
    if model.method == "published":
        say(_voters_text(model))
    say(f"Use it with: mdakit-membrane analyze --model {output} ...")


def _voters_text(model: PhaseModel) -> str:
    scores = 100 * model.voter_scores()
    table = scores.iloc[:, ::2].map("{:.1f} ± ".format)
    table += scores.iloc[:, 1::2].map("{:.1f}".format).to_numpy()
    return (
        "Mean and standard deviation over MLLPA's ten shuffled splits, which flatter them, in %:\n"
        + table.rename_axis(None).to_string()
    )

"""The ``mdakit-membrane`` command. Heavy imports wait until a subcommand runs."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from mdakit_membrane import __version__
from mdakit_membrane.cli.options import (
    ManyFilesCommand,
    PhasesCommand,
    box_dimensions,
    fixed_label,
    phase_words,
    time_in_ps,
)
from mdakit_membrane.errors import MembraneError, MembraneWarning

_PATH = click.Path(path_type=Path)
_output = click.option("-o", "--output", type=_PATH, required=True, help="Folder for the results.")
_box = click.option(
    "--box", type=box_dimensions, metavar="A,B,C", help="In Å, for files that hold none."
)
_begin = click.option(
    "-b", "--begin", type=time_in_ps, metavar="TIME", help="First time: ps, or like 20ns."
)
_end = click.option("-e", "--end", type=time_in_ps, metavar="TIME", help="Last time, included.")
_OPTIONAL = ("surface", "insertion", "morphology", "phases", "domains", "neighbors")


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Each distinct warning once, and faults of the input, as single lines."""
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        line = " ".join(str(message).split())
        if line not in shown:
            shown.add(line)
            click.echo(f"Warning: {line}", err=True)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that cannot show Å
    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", MembraneWarning)
        warnings.filterwarnings("ignore", ".*(offset|no dt information)")
        try:
            yield
        except MembraneError as error:
            raise click.ClickException(str(error)) from None
        except (OSError, EOFError) as error:
            cause = " ".join(str(error).split())
            raise click.ClickException(f"{cause}: check the files and the free space.") from None


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Analyze lipid membrane simulations, straight from the engine's files."""


@main.command(cls=ManyFilesCommand)
@click.option(
    "-s", "--topology", type=_PATH, required=True, help="Such as md.tpr, a .gro or a .psf."
)
@click.option(
    "-f", "--trajectory", "trajectories", type=_PATH, multiple=True, help="One or several."
)
@_output
@click.option("--select", help="The lipids to report: a selection or an index group.")
@click.option("-n", "--index", type=_PATH, help="A GROMACS index file, for --select and --protein.")
@click.option(
    "--protein",
    multiple=True,
    help="A selection or index group, once for each protein; or 'none'. By default, each chain.",
)
@click.option(
    "--key-atoms",
    type=click.Choice(["simple", "boundary", "chain", "max_density"]),
    default="simple",
    help="The points that stand for a lipid. By default, its phosphorus or hydroxyl.",
)
@click.option(
    "--geometry",
    type=click.Choice(["auto", "planar", "curved"]),
    default="auto",
    help="Project on the box, or follow the surface. By default, as the membrane needs.",
)
@click.option(
    "--model",
    "models",
    type=_PATH,
    multiple=True,
    help="A phase model or .lpm, once for each species. By default, phases go by local order.",
)
@click.option(
    "--fixed", type=fixed_label, multiple=True, metavar="SPECIES=LABEL", help="Like DOPC=fluid."
)
@click.option(
    "--skip", type=click.Choice(_OPTIONAL), multiple=True, help="Leave an analysis out; repeatable."
)
@_box
@_begin
@_end
@click.option(
    "--step", type=click.IntRange(1), default=1, metavar="N", help="Take every Nth frame."
)
@click.option("-j", "--workers", type=click.IntRange(1), default=1, metavar="N", help="Processes.")
def analyze(**options: Any) -> None:
    """Find the lipids and proteins, measure the membrane, and write tables and figures."""
    from mdakit_membrane.report import study

    with _plain_messages():
        study.analyze(study.Request(**options), click.echo)


@main.command(cls=PhasesCommand)
@click.option(
    "--phase",
    "phases",
    type=phase_words,
    multiple=True,
    metavar="NAME TOP [TRAJ ...]",
    help="A run whose phase is known. Give two or more.",
)
@click.option("--select", help="The species, like 'resname DPPC', if the runs share several.")
@click.option("-o", "--output", type=_PATH, required=True, help="Such as dppc.phasemodel.")
@click.option(
    "--method",
    type=click.Choice(["environment", "published"]),
    default="environment",
    help="By default a lipid and its surroundings; 'published' is MLLPA.",
)
@click.option("--rank", type=click.IntRange(1), help="For 'published': bonds within a pair.")
@_box
@_begin
@_end
def train(**options: Any) -> None:
    """Train a model of one lipid's phases, for analyze --model."""
    from mdakit_membrane.report import training

    with _plain_messages():
        training.train(click.echo, **options)


@main.command()
@_output
def demo(output: Path) -> None:
    """Analyze a small simulation that comes with the package: a raft beside four helices."""
    from mdakit_membrane.report import study

    with _plain_messages():
        study.demo(output, click.echo)

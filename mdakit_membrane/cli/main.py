"""The ``mdakit-membrane`` command. Heavy imports wait until a subcommand runs."""

import atexit
import errno
import gc
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from mdakit_membrane import __version__
from mdakit_membrane.commands.terminal.screen import Screen
from mdakit_membrane.errors import MembraneError, MembraneWarning

from .options import (
    ManyFilesCommand,
    PhasesCommand,
    box_dimensions,
    colors_by_group,
    fixed_label,
    interval_in_ps,
    length_in_angstrom,
    lipid_words,
    names_in,
    phase_words,
    time_in_ps,
    time_or_auto,
    timestep_in_ps,
)
from .study import FileOptions
from .terminal import allow_any_encoding, say

_PATH = click.Path(path_type=Path)
_output = click.option("-o", "--output", type=_PATH, required=True, help="Folder for the results.")
_topology = click.option(
    "-s", "--topology", type=_PATH, required=True, help="Such as md.tpr, a .gro or a .psf."
)
_trajectories = click.option(
    "-f", "--trajectory", "trajectories", type=_PATH, multiple=True, help="One or several."
)
_lipids = click.option(
    "--lipid",
    "lipids",
    type=lipid_words,
    multiple=True,
    metavar="NAME:HEAD:TAIL...",
    help="A lipid that is not recognized, like XLP:P:A1,A2,A3:B1,B2,B3. End a sterol with :sterol.",
)
_box = click.option(
    "--box", type=box_dimensions, metavar="A,B,C", help="In Å, for files that hold none."
)
_frame_interval = click.option(
    "--frame-interval",
    type=interval_in_ps,
    metavar="TIME",
    help="The time from one frame to the next: ps, or like 1ns. It overrules the files' times.",
)
_timestep = click.option(
    "--timestep",
    type=timestep_in_ps,
    metavar="TIME",
    help="Like 20fs: one step of a LAMMPS dump, or one frame of a file without times.",
)
_length_unit = click.option(
    "--length-unit",
    type=length_in_angstrom,
    metavar="UNIT",
    help="For coordinates that are not in Å: nm, or the number of Å in a reduced unit.",
)
_begin = click.option(
    "-b", "--begin", type=time_in_ps, metavar="TIME", help="First time: ps, or like 20ns."
)
_end = click.option("-e", "--end", type=time_in_ps, metavar="TIME", help="Last time, included.")
_force = click.option("--force", is_flag=True, help="Replace the results that the folder holds.")
_verbose = click.option(
    "-v", "--verbose", is_flag=True, help="Print the full text, with every table and note."
)
_protein_colors = click.option(
    "--protein-color",
    "protein_colors",
    multiple=True,
    callback=colors_by_group,
    metavar="GROUP=COLOR",
    help="For maps, like 'protein 1=crimson'; repeatable. A color alone is for all other groups.",
)
_RESUME = " Finished frames are kept, and the same command goes on from them."
_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
_extras = click.option(
    "--with", "extras", multiple=True, metavar="MODULE:CLASS", help="An analysis of your own."
)


@contextmanager
def _plain_messages(after_a_stop: str = "", is_verbose: bool = False) -> Iterator[Screen]:
    """Print each distinct warning once, and faults of the input in one line with no traceback."""
    command = click.get_current_context().command
    flags = {
        flag.removeprefix("--").replace("-", "_"): flag
        for option in command.params
        for flag in option.opts
        if flag.startswith("--")
    }
    screen = Screen(say, partial(say, err=True), is_verbose, flags)

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        screen.warning(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", MembraneWarning)
        warnings.filterwarnings("ignore", ".*(offset|no dt information)")
        try:
            yield screen
        except MembraneError as error:
            raise click.ClickException(screen.reworded(str(error))) from None
        except (OSError, EOFError, MemoryError) as error:
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number in _FULL else " ".join(str(error).split())
            is_memory = isinstance(error, ChildProcessError | MemoryError)
            fix = (
                "use fewer workers or more memory"
                if is_memory
                else "check the files and the free space"
            )
            raise click.ClickException(
                f"{cause or 'Out of memory'}: {fix}.{after_a_stop}"
            ) from None
        except KeyboardInterrupt:
            say(f"\nStopped.{after_a_stop}", err=True)
            sys.exit(130)


@contextmanager
def _importing() -> Iterator[None]:
    """Keep the garbage collector away from the objects of the libraries that are imported here.

    They are many, and it would search them again and again: as they load, during the run, and at exit.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        click.get_current_context().call_on_close(gc.unfreeze)
        atexit.register(gc.freeze)
        if was_enabled:
            gc.enable()


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        allow_any_encoding()  # before click reads the arguments, which prints any help
        return super().main(*arguments, **options)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Analyze lipid membrane simulations, straight from the engine's files."""


@main.command(cls=ManyFilesCommand)
@click.option(
    "-s",
    "--topology",
    type=_PATH,
    help="Such as md.tpr, a .gro or a .psf. Required, except to --add to a finished folder.",
)
@_trajectories
@_output
@click.option("--select", help="The lipids to report: a selection or an index group.")
@click.option("-n", "--index", type=_PATH, help="A GROMACS index file, for --select and --protein.")
@click.option(
    "--protein",
    multiple=True,
    help="A selection or index group, once for each protein; 'auto' (the default) or 'none'.",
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
    "--only", multiple=True, callback=names_in, metavar="A,B", help="Run these, and what they need."
)
@click.option(
    "--add",
    multiple=True,
    callback=names_in,
    metavar="A,B",
    help="Run these too, or 'all' that apply. A finished folder keeps what it holds, and gets them.",
)
@click.option("--skip", multiple=True, callback=names_in, metavar="A,B", help="Leave these out.")
@click.option("--temperature", type=float, metavar="K", help="For the area compressibility.")
@click.option(
    "--experiment",
    "experiments",
    type=_PATH,
    multiple=True,
    help="Measured order parameters or a form factor, to set beside ours; repeatable.",
)
@_extras
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME.OPTION=VALUE",
    help="Like surface.cell_width=4. The command 'analyses' lists the names and options.",
)
@_lipids
@_box
@_length_unit
@_frame_interval
@_timestep
@click.option(
    "-b",
    "--begin",
    type=time_or_auto,
    metavar="TIME",
    help="First time: ps, like 20ns, or 'auto' for where the membrane has settled.",
)
@_end
@click.option(
    "--step", type=click.IntRange(1), default=1, metavar="N", help="Take every Nth frame."
)
@click.option("-j", "--workers", type=click.IntRange(1), default=1, metavar="N", help="Processes.")
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this dask cluster, like tcp://node1:8786."
)
@_force
@_protein_colors
@_verbose
def analyze(
    output: Path, workers: int, scheduler: str | None, force: bool, verbose: bool, **options: Any
) -> None:
    """Find the lipids and proteins, measure the membrane, and write results and a report.

    If the run is stopped, the same command goes on from the last finished block of frames.
    """
    if scheduler and workers > 1:
        raise click.UsageError("The cluster has its own workers: leave out -j or --scheduler.")
    colors, context = options.pop("protein_colors"), click.get_current_context()
    if options["topology"] is None and (force or not options["add"]):
        raise click.UsageError("Missing option '-s' / '--topology'.")
    given = {
        name: value
        for name, value in options.items()
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT
    }
    with _plain_messages(_RESUME, verbose) as screen:
        with _importing():
            from mdakit_membrane.commands.adding.add import add, has_results
            from mdakit_membrane.commands.analyze import analyze
            from mdakit_membrane.commands.folder import recolor
            from mdakit_membrane.commands.request import Request

        if options["topology"] is None or (options["add"] and not force and has_results(output)):
            add(given, output, screen, workers, scheduler)
        else:
            analyze(Request(**options), output, screen, workers, scheduler, force)
        if colors:
            recolor(output, colors)


@main.command()
@click.argument("file", type=_PATH)
@_output
@click.option("-j", "--workers", type=click.IntRange(1), metavar="N", help="Processes.")
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this dask cluster, like tcp://node1:8786."
)
@click.option("--force", is_flag=True, help="Analyze every run again.")
@_verbose
def study(file: Path, output: Path, verbose: bool, **how: Any) -> None:
    """Analyze the replicas of several conditions, and pool them into a table, figures and a page.

    When repeated, it does only what is missing or has changed. FILE is TOML, like this:

    \b
    begin = "20ns"            # any option of analyze; a condition may give its own
    topology = "md.tpr"       # within each run's folder
    trajectory = "md*.xtc"

    \b
    [[condition]]
    name = "pure"
    runs = "chol0_*"          # a pattern or a list; or finished folders of analyze
    variables = { "cholesterol (%)" = 0 }
    """
    with _plain_messages(_RESUME, verbose) as screen:
        with _importing():
            from mdakit_membrane.commands.study.command import study

        study(file, output, FileOptions(analyze), screen, **how)


@main.command()
@_extras
def analyses(extras: tuple[str, ...]) -> None:
    """List the analyses that analyze runs, with their options."""
    from mdakit_membrane.commands import choices

    with _plain_messages():
        say("\n".join(choices.describe(choices.known_classes(extras))))


@main.command(cls=ManyFilesCommand)
@_topology
@_trajectories
@click.option("--select", help="The lipids to report: a selection or an index group.")
@click.option("-n", "--index", type=_PATH, help="A GROMACS index file, for --select.")
@_lipids
@_box
@_length_unit
@_frame_interval
@_timestep
def inspect(**options: Any) -> None:
    """Show which lipids, proteins and membranes are recognized, and why."""
    from mdakit_membrane.commands.inspect import inspect
    from mdakit_membrane.commands.request import Request

    with _plain_messages() as screen:
        inspect(Request(**options), screen)


@main.command()
@click.argument("results", type=_PATH, metavar="DIR")
@click.option("-o", "--output", type=_PATH, help="The page. By default DIR/report.html.")
@_protein_colors
@_verbose
def report(
    results: Path, output: Path | None, verbose: bool, protein_colors: dict[str, str] | None
) -> None:
    """Write the page again from saved results. It needs no trajectory.

    Without -o, summary.txt and summary.csv are written again too, and with --protein-color the maps.
    """
    from mdakit_membrane.commands import folder

    with _plain_messages(is_verbose=verbose) as screen:
        folder.report(results, output, screen, protein_colors)


@main.command()
@click.argument("results", type=_PATH, nargs=-1, required=True, metavar="DIR DIR ...")
@_output
@_verbose
def compare(results: tuple[Path, ...], output: Path, verbose: bool) -> None:
    """Overlay the results of several runs, and tabulate their differences from the first."""
    from mdakit_membrane.commands import folder

    with _plain_messages(is_verbose=verbose) as screen:
        folder.compare(list(results), output, screen)


@main.command(cls=ManyFilesCommand)
@click.argument("results", type=_PATH, metavar="DIR")
@click.option(
    "-o", "--output", type=_PATH, required=True, help="The file. Its suffix names the format."
)
@click.option(
    "--analysis", metavar="NAME", help="Such as thickness. By default the file's name, or area."
)
@click.option(
    "--value",
    metavar="COLUMN",
    help="For a map or PDB file, such as n_neighbors. For stripes: share, count or mean.",
)
@click.option("--frame", type=int, metavar="N", help="One analyzed frame, from 0. -1 is the last.")
@click.option(
    "--leaflet",
    type=click.Choice(["upper", "lower", "outer", "inner"]),
    help="For a map, stripes or a table of atoms.",
)
@click.option(
    "--max-frames",
    type=click.IntRange(1),
    metavar="N",
    help="By default 200 in a movie, and 1000 for stripes.",
)
@click.option("-s", "--topology", type=_PATH, help="If it has moved since the run.")
@click.option(
    "-f", "--trajectory", "trajectories", type=_PATH, multiple=True, help="If they have moved."
)
@click.option("--protein", is_flag=True, default=None, help="Write the inserted protein atoms.")
@_protein_colors
@click.option(
    "--stripes",
    type=click.Choice(["x", "y", "z"]),
    help="The composition in stripes along this axis.",
)
@click.option("--stripe-width", "width", type=float, metavar="Å", help="By default 10.")
@click.option(
    "--membrane", type=click.IntRange(0), metavar="N", help="For a map or stripes. By default 0."
)
def export(results: Path, output: Path, analysis: str | None, **options: Any) -> None:
    """Write saved results in another format.

    \b
    .png .svg .pdf   one leaflet's map, or with --stripes their plot; also .jpg and .tiff
    .gif .mp4        a movie of the maps
    .pdb             one frame's lipids, with values as B-factors
    .txt .xml        APL@Voro's table of key atoms, in nm
    .csv .npz .xvg   the table, the arrays or the time series
    .csv             with --stripes their table, with --protein that of the inserted atoms
    """
    from mdakit_membrane.commands.export import export

    files = {name: options.pop(name) for name in ("topology", "trajectories")}
    with _plain_messages():
        export(results, output, analysis, files, say, **options)


@main.command()
@click.argument("results", type=_PATH, metavar="DIR")
@click.option("-o", "--output", type=_PATH, required=True, help="Folder for the figures.")
@click.option("--format", "suffix", type=click.Choice(["pdf", "svg", "png"]), default="pdf")
@click.option(
    "--width", default="8.5cm", help="Of a figure, like 8.5cm (the default), 178mm or 7in."
)
@click.option("--units", metavar="nm|A", help="Of lengths. By default Å.")
@click.option("--time", metavar="ps|ns|us", help="The unit of time. By default, as suits the run.")
@click.option(
    "--only", multiple=True, callback=names_in, metavar="A,B", help="Figures or analyses, by name."
)
@_extras
def figures(results: Path, output: Path, **options: Any) -> None:
    """Write every figure of a run or a study for a paper, each with a CSV of what it shows."""
    from mdakit_membrane.commands.figures import write_figures

    with _plain_messages():
        write_figures(results, output, say, **options)


@main.command()
@click.argument("results", type=_PATH, metavar="DIR")
@click.option("-o", "--output", type=_PATH, help="Such as methods.md or .tex. By default, printed.")
@_extras
def methods(results: Path, output: Path | None, extras: tuple[str, ...]) -> None:
    """Write the methods text of a run or a study, and beside it a BibTeX file."""
    from mdakit_membrane.commands.methods import methods

    with _plain_messages():
        methods(results, output, extras, say)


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
@click.option(
    "--validation-size",
    type=click.FloatRange(0, 0.5, min_open=True, max_open=True),
    help="For 'published': the share of a split that trains the tree, and that scores it (0.2).",
)
@_lipids
@_box
@_length_unit
@_frame_interval
@_timestep
@_begin
@_end
def train(**options: Any) -> None:
    """Train a model of one lipid's phases, for analyze --model."""
    from mdakit_membrane.commands import training

    with _plain_messages():
        training.train(say, **options)


@main.command()
@_output
@_force
@_verbose
def demo(output: Path, force: bool, verbose: bool) -> None:
    """Analyze a small simulation that comes with the package: a raft beside four helices."""
    with _importing():
        from mdakit_membrane.commands.analyze import demo

    with _plain_messages(_RESUME, verbose) as screen:
        demo(output, screen, force)

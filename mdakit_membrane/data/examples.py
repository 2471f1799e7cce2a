"""``example_files`` and ``example_study``."""

import tempfile
from functools import cache
from importlib import resources
from pathlib import Path

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.output.files.writers import PathLike, atomic, check_writable

_NAMES = ("raft", "assembly", "gel", "fluid")


def example_files(name: str = "raft", folder: PathLike | None = None) -> tuple[str, str]:
    """Copy out a small Martini 2 run, for trying things. Water is left out.

    They are a few nanoseconds long, so their numbers are no science.

    Parameters
    ----------
    name : {"raft", "assembly", "gel", "fluid"}, default "raft"
        ``"raft"``: DPPC and cholesterol beside DIPC, with four KALP23 helices, at 295 K.
        ``"assembly"``: DOPE with little water, from a random mixture, at 330 K.
        ``"gel"`` and ``"fluid"``: DPPC at 275 and 335 K.
    folder : str or path, optional
        By default a temporary one, which goes when Python ends.

    Returns
    -------
    topology, trajectory : str

    Examples
    --------
    >>> u = mda.Universe(*example_files("raft"))
    """
    check_choice("name", name, _NAMES)
    place = Path(_scratch().name if folder is None else folder)
    check_writable(place)
    topology, trajectory = (_copy(place / f"{name}{suffix}") for suffix in (".gro.gz", ".xtc"))
    return topology, trajectory


def example_study(folder: PathLike | None = None) -> str:
    """Copy out a small study: Martini 2 DPPC with 0, 20 and 40 % cholesterol, three runs of each.

    Each run gets a folder, such as ``chol20_1``. They are 3 ns long, and water is left out.

    Parameters
    ----------
    folder : str or path, optional
        By default a temporary one, which goes when Python ends.

    Returns
    -------
    str
        The path of its ``study.toml``, for the command ``study``.

    Examples
    --------
    >>> print(example_study("runs"))
    """
    place = Path(_scratch().name, "study") if folder is None else Path(folder)
    for condition in ("chol0", "chol20", "chol40"):
        for run in (f"{condition}_{number}" for number in (1, 2, 3)):
            check_writable(place / run)
            _copy(place / run / "md.gro.gz", f"study/{condition}.gro.gz")
            _copy(place / run / "md.xtc", f"study/{run}.xtc")
    return _copy(place / "study.toml", "study/study.toml")


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="mdakit-membrane-", ignore_cleanup_errors=True)


def _copy(path: Path, source: str | None = None) -> str:
    """Readers write their offsets beside a trajectory, so it is not read in the package."""
    content = (resources.files(__package__) / (source or path.name)).read_bytes()
    if not path.exists():
        with atomic(path) as scratch:
            scratch.write_bytes(content)
    elif path.read_bytes() != content:
        raise MembraneError(f"{path} exists and is not the example: choose another folder.")
    return str(path)

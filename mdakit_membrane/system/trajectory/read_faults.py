"""Why MDAnalysis could not read a file, and the way out."""

import re
from pathlib import Path

from MDAnalysis import __version__ as mdanalysis_version
from MDAnalysis.lib.util import openany
from MDAnalysis.topology.tpr.setting import SUPPORTED_VERSIONS


def whole_cause(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__


def explain(path: Path, error: Exception) -> str:
    cause = whole_cause(error)
    if _is_empty(path):
        return (
            f"{path} cannot be read, as it is empty: copy it again, "
            "or check that the program that wrote it finished."
        )
    if re.search(r"\.(xtc|trr|dcd|tpr|nc|ncdf)\.(gz|bz2|xz|zst|zip)$", path.name.lower()):
        return f"{path} is a compressed binary file, which cannot be read in place: unpack it."
    if re.search("Unknown coordinate trajectory format|isn't a valid topology format", cause):
        return (
            f"{path} cannot be read, as MDAnalysis knows no such format for this option: "
            "give it the usual suffix of its format, or convert it."
        )
    if version := re.search(r"tpx version is (\d+)", cause):
        return _unknown_tpr(path, int(version[1]))
    if "codec can't decode" in cause:
        return (
            f"{path} cannot be read as text ({cause}): save it as UTF-8, or take the accents out "
            "of its title, and check that its suffix names its format."
        )
    return (
        f"{path} cannot be read ({cause}): "
        "check that it is whole and that its suffix names its format."
    )


def _is_empty(path: Path) -> bool:
    try:
        with openany(str(path), "rb") as file:
            start = file.read(4096)
    except (OSError, EOFError):
        return path.stat().st_size == 0
    has_no_atoms = ".gro" in path.suffixes and start.split(b"\n")[1:2] in ([b"0"], [b"    0"])
    return has_no_atoms or (len(start) < 4096 and not start.strip())


def _unknown_tpr(path: Path, version: int) -> str:
    way_out = f"give a .gro file with -s, as from 'gmx editconf -f {path.name} -o md.gro'"
    if version > max(SUPPORTED_VERSIONS):
        return (
            f"{path} is from a GROMACS newer than MDAnalysis {mdanalysis_version} reads (its tpx "
            f"version is {version}, and the last known is {max(SUPPORTED_VERSIONS)}): "
            f"upgrade MDAnalysis, or {way_out}."
        )
    return (
        f"{path} is from a GROMACS that MDAnalysis {mdanalysis_version} does not read "
        f"(its tpx version is {version}): {way_out}."
    )

"""What ``analyze`` adds to the file of results."""

from pathlib import Path
from typing import Any, NamedTuple

import h5py

from mdakit_membrane.errors import unless_damaged
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.loading import results_file


class Record(NamedTuple):
    request: dict[str, Any]
    """Empty in a file that was written from Python."""
    notes: list[str]
    """Warnings about the input, and where ``-b auto`` began."""
    skipped: dict[str, str]
    """The analyses that did not suit the system, each with the reason."""
    sources: dict[str, Any] | None = None
    """`Request.sources`. Earlier releases did not keep them."""
    met: list[str] | None = None
    """The needs of analyses that the system meets. Earlier releases did not keep them either."""

    @classmethod
    def of(cls, path: Path) -> "Record":
        path = results_file(path)
        with unless_damaged(str(path)), tree.open_file(path) as file:
            return cls(**tree.read_json(file, "command")) if "command" in file else cls({}, [], {})

    def write(self, file: h5py.File) -> None:
        tree.write_json(file, "command", self._asdict())

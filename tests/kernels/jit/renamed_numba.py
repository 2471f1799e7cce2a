"""Run a module with a numba in which names have changed: ``renamed_numba.py NAME,... MODULE``.

Each name is replaced throughout the source of numba and llvmlite as they are imported, so they work
as before, and only an outsider who uses it fails. It may be that of a module.
"""

import re
import sys
from importlib import import_module
from importlib.machinery import PathFinder, SourceFileLoader

NAMES = sys.argv[1].split(",")
PATTERN = re.compile(rf"\b({'|'.join(NAMES)})\b")


class Loader(SourceFileLoader):
    def get_code(self, _):
        source = self.get_data(self.path).decode()
        if any(name in source for name in NAMES) and PATTERN.search(source):
            return compile(PATTERN.sub(r"\1_moved", source), self.path, "exec")
        return super().get_code(self.name)


class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        parts = name.split(".")
        if parts[0] not in ("numba", "llvmlite"):
            return None
        if parts[-1] in NAMES:
            raise ModuleNotFoundError(name)
        spec = PathFinder.find_spec(name.removesuffix("_moved"), path)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.name, spec.loader = name, Loader(name, spec.origin)
        return spec


sys.meta_path.insert(0, Finder)
import_module(sys.argv[2])

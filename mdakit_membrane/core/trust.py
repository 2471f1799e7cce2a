"""Once an analysis distrusts its results, no table of it calls a row ``reliable``."""

from collections.abc import Callable
from functools import wraps
from inspect import isfunction
from typing import Any

from .interface import Analysis


def guard_tables(cls: type[Analysis]) -> None:
    """Apply that to the public methods of one class, so that a user's own tables keep the rule too."""
    for name, method in list(vars(cls).items()):
        if isfunction(method) and not name.startswith("_") and _may_give_table(method):
            setattr(cls, name, _guarded(method))


def _may_give_table(method: Callable[..., Any]) -> bool:
    try:
        return "DataFrame" in str(method.__annotations__.get("return", "DataFrame"))
    except NameError:  # from Python 3.14, an annotation may name what is not defined yet
        return True


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def table(self: Analysis, *arguments: Any, **keywords: Any) -> Any:
        found = method(self, *arguments, **keywords)
        is_distrusted = getattr(getattr(self, "about", None), "is_distrusted", False)
        if is_distrusted and "reliable" in getattr(found, "columns", ()):
            return found.assign(reliable=False)
        return found

    return table

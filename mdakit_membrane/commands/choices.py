"""Which analyses ``analyze`` runs and with what options, read from their classes."""

import ast
import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any

import cloudpickle

from mdakit_membrane.catalog import own_classes
from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.errors import MembraneError, check_choice

Classes = dict[str, type[MembraneAnalysis]]

ALL = "all"
"""For ``--add``: every analysis that applies."""
_WORDS = {"none": None, "true": True, "false": False}


def known_classes(extras: Sequence[str]) -> Classes:
    """Ours, then those of ``--with``, by name. A user's class replaces one of ours with its name.

    A subclass that gives no name goes by that of its class.
    """
    theirs: Classes = {}
    for cls in map(imported_class, extras):
        name = cls.name if "name" in vars(cls) else cls.__name__.lower()
        if theirs.setdefault(name, cls) is not cls:
            raise MembraneError(
                f"Two analyses are named {name!r}: give {cls.__name__} another name= beside its base."
            )
    # A subclass of the one that it replaces keeps its place, before those that need it.
    ours = {
        name: cls for name, cls in own_classes().items() if issubclass(theirs.get(name, cls), cls)
    }
    return ours | theirs


def split_extra(text: str) -> tuple[Path, str, str]:
    """The folder to search first, the module and the class of ``module:Class`` or ``file.py:Class``."""
    source, _, name = text.rpartition(":")
    if not source or not name:
        raise MembraneError(f"--with {text} names no class: write it like my_module:MyAnalysis.")
    if source.endswith(".py"):
        return Path(source).absolute().parent, Path(source).stem, name
    return Path.cwd(), source, name


def imported_class(text: str) -> type[MembraneAnalysis]:
    """The class that one ``--with`` names."""
    folder, source, name = split_extra(text)
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        module = import_module(source)
    except Exception as error:
        raise MembraneError(
            f"--with cannot import {source} ({type(error).__name__}: {error}): "
            "correct it, or run the command from the folder that holds it."
        ) from None
    if Path(module.__file__ or "").parent == folder:  # a cluster's workers could not import it
        cloudpickle.register_pickle_by_value(module)
    found = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, MembraneAnalysis)
    }
    check_choice(f"--with {source}: the analysis", name, list(found))
    return found[name]


def chosen_names(
    classes: Classes,
    only: Sequence[str],
    skip: Sequence[str],
    add: Sequence[str] = (),
    extras: Sequence[str] = (),
) -> list[str]:
    """The analyses to run, in the order of ``classes``. One that is named also takes what it needs.

    ``extras`` are those of ``--with``. One that ``add`` names is run even if it is in ``skip``.
    """
    named = [name for name in add if name != ALL]
    for flag, names in (("--only", only), ("--skip", skip), ("--add", named)):
        for name in names:
            check_choice(flag, name, list(classes))
    added = with_needs(classes, named)
    skip = [name for name in skip if name not in added]
    required = with_needs(classes, [*only, *extras]) if only else []
    if both := [name for name in skip if name in required]:
        raise MembraneError(f"--only needs {both[0]}, which --skip leaves out: drop one of them.")
    wanted = [*extras, *required, *added]
    if ALL in add:
        wanted += classes
    elif not only:
        wanted += [name for name, cls in classes.items() if cls.is_default]
    wanted = with_needs(classes, [name for name in wanted if name not in skip])
    if not (names := [name for name in classes if name in wanted and name not in skip]):
        raise MembraneError("--skip leaves nothing to run: keep at least one analysis.")
    return names


def with_needs(classes: Classes, names: Iterable[str]) -> list[str]:
    """These analyses, and those that they cannot run without."""
    wanted = list(names)
    for name in wanted:
        wanted += [each for each in classes[name].needs if each in classes and each not in wanted]
    return wanted


def in_order(names: Iterable[str]) -> list[str]:
    """Ours by their position, and then the others as they come."""
    places = {name: place for place, name in enumerate(own_classes())}
    return sorted(names, key=lambda name: places.get(name, len(places)))


def by_option(settings: Iterable[str]) -> dict[tuple[str, str], str]:
    """The last value of ``--set`` for each analysis and option, as text."""
    found = {}
    for key, _, value in (text.partition("=") for text in settings):
        name, _, option = key.strip().partition(".")
        found[name, option.replace("-", "_")] = value.strip()
    return found


def keywords_of(cls: type) -> dict[str, inspect.Parameter]:
    """The keyword parameters of its constructor, and of the bases that ``**keywords`` reach."""
    found: dict[str, inspect.Parameter] = {}
    for base in cls.__mro__:
        if "__init__" in vars(base):
            _, *parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
            named = [each for each in parameters[1:] if each.kind <= each.KEYWORD_ONLY]
            found |= {each.name: each for each in named if each.name not in found}
            if not any(each.kind is each.VAR_KEYWORD for each in parameters):
                break
    found.pop("verbose", None)
    return {name: each for name, each in found.items() if each.kind is not each.VAR_POSITIONAL}


def settings_of(classes: Classes, names: Sequence[str], texts: Iterable[str]) -> dict[str, dict]:
    """From each ``name.option=value`` to the keywords of each analysis."""
    settings: dict[str, dict] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        name, dot, option = key.strip().partition(".")
        if not (equals and dot):
            raise MembraneError(
                f"--set {text} is not complete: write it like surface.cell_width=4."
            )
        check_choice("--set: the analysis", name, list(classes))
        keywords, option = keywords_of(classes[name]), option.replace("-", "_")
        check_choice(f"--set {name}: the option", option, list(keywords))
        if name not in names:
            raise MembraneError(
                f"--set {key} is for {name}, which is not run: leave out one of them."
            )
        settings.setdefault(name, {})[option] = _value(key, value.strip(), keywords[option])
    return settings


def _value(key: str, text: str, keyword: inspect.Parameter) -> Any:
    """Parse a value of ``--set``. Where the default is a number or a bool, it must be one too."""
    if keyword.annotation in (str, "str"):
        return text
    value, default = _parsed(text), keyword.default
    if isinstance(default, bool) and not isinstance(value, bool):
        raise MembraneError(f"--set {key}={text} is no truth value: use true or false.")
    is_number = isinstance(value, Real) or (value is None and "None" in str(keyword.annotation))
    if isinstance(default, Real) and not is_number:
        raise MembraneError(f"--set {key}={text} is no number: give one like {default}.")
    return value


def _parsed(text: str) -> Any:
    """A Python literal, words with commas between them, or else the text. Nothing is evaluated."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return tuple(_parsed(word.strip()) for word in text.split(",")) if "," in text else text


def describe(classes: Mapping[str, type[MembraneAnalysis]]) -> Iterator[str]:
    """The text of the command ``analyses``."""
    for name, cls in classes.items():
        yield f"{name} ({cls.__name__}): {(inspect.getdoc(cls) or '').partition(chr(10))[0]}"
        if not cls.is_default:
            yield f"    runs only with --add {name} or --only {name}"
        if cls.needs:
            yield f"    needs {', '.join(cls.needs)}"
        for option, keyword in keywords_of(cls).items():
            default = " (required)" if keyword.default is keyword.empty else f"={keyword.default}"
            yield f"    {name}.{option}{default}"
    yield "\nChoose with --add, --only and --skip, and set an option like --set surface.cell_width=4."

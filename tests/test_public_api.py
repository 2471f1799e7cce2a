"""Programs rely on each line of ``public_api.txt``. Run this file to write it anew after an addition.

A line may gain optional arguments. It never goes, and what it holds never changes.
"""

import inspect
from pathlib import Path

import click

import mdakit_membrane as mm
from mdakit_membrane.cli.main import main

PINNED = Path(__file__).with_name("public_api.txt")


def signature(function):
    found = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith(mm.__name__)]
    for name in sorted({name for base in own for name in vars(base) if not name.startswith("_")}):
        value = getattr(cls, name)
        yield f"{cls.__name__}.{name}{signature(value) if callable(value) else ''}"


def python_lines():
    for name in mm.__all__:
        value = getattr(mm, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            yield f"{name} < {value.__base__.__name__}"
        else:
            yield name + signature(value)
            yield from members(value) if inspect.isclass(value) else ()


def command_lines():
    for name, command in sorted(main.commands.items()):
        for each in command.params:
            words = ["mdakit-membrane", name, *each.opts]
            words += (
                [f"{{{','.join(each.type.choices)}}}"]
                if isinstance(each.type, click.Choice)
                else []
            )
            words += [f"={each.default}"] * (
                isinstance(each.default, str | int) and bool(each.default)
            )
            yield " ".join(words + ["..."] * each.multiple + ["(required)"] * each.required)


def test_the_names_signatures_and_flags_are_as_pinned():
    assert [*python_lines(), *command_lines()] == PINNED.read_text(encoding="utf-8").splitlines()


def test_each_public_name_has_a_docstring_and_a_place_in_the_manual():
    reference = (PINNED.parents[1] / "docs" / "api.md").read_text(encoding="utf-8").split()
    for name in mm.__all__:
        assert getattr(mm, name).__doc__, name
        assert name in reference


if __name__ == "__main__":
    PINNED.write_text("\n".join([*python_lines(), *command_lines(), ""]), encoding="utf-8")

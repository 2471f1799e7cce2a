"""The options in a study's file, parsed by the parameters of ``analyze`` itself."""

from typing import Any

import click

from mdakit_membrane.errors import MembraneError


class FileOptions:
    """Each key is a long flag of ``command`` without its dashes, and with ``_`` for ``-``."""

    def __init__(self, command: click.Command) -> None:
        self._options = {
            flag.removeprefix("--").replace("-", "_"): option
            for option in command.params
            for flag in option.opts
            if flag.startswith("--") and isinstance(option, click.Option)
        }

    @property
    def names(self) -> dict[str, str]:
        """By key, the name under which the command takes the value."""
        return {key: str(option.name) for key, option in self._options.items()}

    def parse(self, key: str, value: Any) -> Any:
        """What the command would get, had this TOML value been given on its line."""
        option, flag = self._options[key], f"--{key.replace('_', '-')}"
        if option.is_flag:
            if not isinstance(value, bool):
                raise MembraneError(f"{value!r} is no truth value: write true or false.")
            return value
        if isinstance(value, bool):
            raise MembraneError(f"It is no switch: give it a value, as after {flag}.")
        words = _words(value)
        arguments = [f"{flag}={word}" for word in (words if option.multiple else [",".join(words)])]
        try:
            context = click.Command(None, params=[option]).make_context(None, arguments)
        except click.UsageError as error:
            cause = error.message.rstrip(".")
            fix = "" if ": " in cause else f": write it as after {flag} of analyze"
            raise MembraneError(f"{cause}{fix}.") from None
        return context.params[str(option.name)]


def _words(value: Any) -> list[str]:
    """A list gives a word for each item, and a table one like ``surface.cell_width=4``."""
    if isinstance(value, list):
        return [word for item in value for word in _words(item)]
    if not isinstance(value, dict):
        return [str(value)]
    words = []
    for key, item in value.items():
        if isinstance(item, dict):
            words += [f"{key}.{word}" for word in _words(item)]
        else:
            words.append(f"{key}={item}")
    return words

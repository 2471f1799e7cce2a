"""Give plots ``label=`` and ``color=``, and finish what they draw. It loads without matplotlib."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar

from mdakit_membrane.output.plots.charts import colored_by_species

Method = TypeVar("Method", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_HELP = {
    "label": "``label`` names the curve in the legend, or goes before the names of several, or "
    "before a\nmap's title.",
    "color": "``color`` is that of all curves, which then differ in their dashes, or the top of a "
    "map's\ncolor scale.",
}


def plot_method(method: Method) -> Method:
    """A decorator. A ``label`` or ``color`` that the method has itself keeps its own meaning."""
    signature = inspect.signature(method)
    added = [name for name in _HELP if name not in signature.parameters]

    @wraps(method)
    def plot(*arguments: Any, **keywords: Any) -> Any:
        options = {name: keywords.pop(name, None) for name in added}
        owner = arguments[0] if arguments else None
        draw = partial(method, *arguments, **keywords)
        return drawn_for(owner, draw, [*arguments, *keywords.values()], **options)

    more = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in added]
    parameters = sorted([*signature.parameters.values(), *more], key=lambda each: each.kind)
    vars(plot).update(__signature__=signature.replace(parameters=parameters), is_finished=True)
    if added:
        summary, _, rest = inspect.cleandoc(method.__doc__ or "Draw it.").partition("\n\n")
        text = "\n".join(_HELP[name] for name in added)
        plot.__doc__ = "\n\n".join(filter(None, [summary, text, rest]))
    return plot  # type: ignore[return-value]


def finish_plots(cls: Class) -> Class:
    """Make a `plot_method` of each public ``plot*`` method of a class, also of one from a mixin."""
    for name in dir(cls):
        method = inspect.getattr_static(cls, name) if name.startswith("plot") else None
        if inspect.isfunction(method) and not hasattr(method, "is_finished"):
            setattr(cls, name, plot_method(method))
    return cls


def with_finished_panels(present: Method) -> Method:
    """For an analysis's ``present``, whose panels need not all be its ``plot*`` methods."""

    @wraps(present)
    def presented(self: Any, page: Any) -> None:
        present(self, page)
        for rows in (*page.figures.values(), *page.pictures.values()):
            for row in (each for each in rows if isinstance(each, list)):
                row[:] = [_finished_panel(self, panel) for panel in row]

    return presented  # type: ignore[return-value]


def _finished_panel(owner: Any, panel: Callable[..., Any]) -> Callable[..., Any]:
    if hasattr(getattr(panel, "func", panel), "is_finished"):
        return panel

    def draw(ax: Any) -> Any:
        return drawn_for(owner, partial(panel, ax=ax), [ax])

    vars(draw).update(is_finished=True)
    return draw


def drawn_for(
    owner: Any, draw: Callable[[], Any], arguments: list[Any], label: Any = None, color: Any = None
) -> Any:
    """Call ``draw``. If ``owner`` is an analysis, its system names the leaflets and the colors."""
    from .call import finished

    lipids, about = getattr(owner, "all_lipids", None), getattr(owner, "about", None)
    with colored_by_species(None if lipids is None else lipids.distinct_names[0]):
        return finished(draw, arguments, label, color, getattr(about, "is_closed", False))

"""``Study``: conditions with their replicas, as a paper reports them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from mdakit_membrane.errors import MembraneError, check_choice, warn
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.output.plots.finishing.methods import finish_plots
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.output.statistics.groups import By

from .conditions import Conditions, Variables
from .folder import save_study
from .means import LONE, NO_SUCH_GROUP
from .plots.choices import Values, values_of
from .plots.diagram import diagrams_of, draw_diagram, hidden_conditions
from .plots.profile import draw_profile, overlays_of
from .plots.trend import draw_trend, trend_of
from .pool import Pool


@finish_plots
class Study:
    """Several conditions, each with its independent runs: their means, errors and differences.

    Each run gives one mean, and a condition's error is that between its runs. Saved results are
    opened one at a time, and only their means and curves are kept. Analyses are called by their
    ``name``. Every table has plain columns and no index.

    Parameters
    ----------
    conditions : dict of list
        By name, each condition's replicas. A replica is a folder of ``analyze``, a saved file, a
        finished analysis, or a list or dict of the finished analyses of one run.
    variables : dict of list, optional
        By name, a number for each condition, in their order. Trends and diagrams are drawn over them.

    Examples
    --------
    >>> study = Study({"pure": ["a1", "a2"], "mixed": ["b1", "b2"]}, {"cholesterol (%)": [0, 20]})
    >>> study.summary("area", by="species")
    """

    def __init__(self, conditions: Conditions, variables: Variables | None = None) -> None:
        self._pool = Pool(conditions, variables)
        for line in self._pool.input_notices():
            warn(line)

    def __repr__(self) -> str:
        sizes = [f"{name} ({len(own)})" for name, own in self._pool.conditions.items()]
        return f"<Study of {listed(sizes)}>"

    def quantities(self) -> pd.DataFrame:
        """What can be asked for: each analysis's ``name`` with each ``quantity``, the main one first.

        ``kind`` is ``"mean"`` or ``"profile"``, and ``by`` lists the labels that it comes by.
        """
        rows = [
            (
                each.name,
                each.key,
                "mean",
                each.own_label,
                [b for own in each.groupings for b in own],
            )
            for each in self._pool.quantities()
        ]
        rows += [
            (each.name, each.key, "profile", each.label, list(each.labels))
            for each in self._pool.curves()
        ]
        rows.sort(key=lambda row: self._pool.names.index(row[0]))
        plain = [(*row[:-1], ", ".join(dict.fromkeys(row[-1]))) for row in rows]
        return pd.DataFrame(plain, columns=["name", "quantity", "kind", "label", "by"])

    def summary(self, name: str, by: By = (), *, quantity: str | None = None) -> pd.DataFrame:
        """Each condition's mean over its replicas, in the unit of the analysis's own summary.

        Parameters
        ----------
        name : str
            The analysis, such as ``"area"``.
        by : str or sequence of str, optional
            Labels such as ``"species"`` and ``"leaflet"``. A quantity that exists only by some
            label, as a phase's share does, has that column in any case.
        quantity : str, optional
            Another of the analysis's `quantities` than its main one.

        Returns
        -------
        DataFrame
            ``condition``, the labels, ``mean``, ``sem``, the interval of 95 % from ``low`` to
            ``high``, ``n_replicas`` and ``reliable``. A condition with no value at all has NaN, and
            a warning says why.
        """
        table = self._pool.in_own_unit(self._pool.summary(name, by, quantity), name, quantity)
        table = table[table["note"] != NO_SUCH_GROUP].reset_index(drop=True)
        self._warn_of(name, by, quantity)
        return table.drop(columns="note")

    def replicas(self, name: str, by: By = (), *, quantity: str | None = None) -> pd.DataFrame:
        """The runs' own values behind `summary`, with its arguments.

        The columns are ``condition``, ``replica``, the labels, ``mean``, ``sem`` and ``reliable``.
        """
        return self._pool.in_own_unit(self._pool.replicas(name, by, quantity), name, quantity)

    def differences(
        self, name: str, by: By = (), reference: str | None = None, *, quantity: str | None = None
    ) -> pd.DataFrame:
        """Each condition less the first, or less ``reference``, by Welch's test.

        The other arguments are those of `summary`. A group that either condition lacks has no row.

        Returns
        -------
        DataFrame
            ``condition``, the labels, ``difference``, its interval of 95 % from ``low`` to ``high``,
            ``p``, and ``p_adjusted`` by Holm's method over all these rows.
        """
        table = self._pool.differences(name, by, reference, quantity)
        table = self._pool.in_own_unit(table, name, quantity)
        columns, cells = self._pool.cells(name, by, quantity)
        first = next(iter(self._pool.conditions)) if reference is None else str(reference)
        is_shared = [
            all(cells[each, tuple(labels)].note != NO_SUCH_GROUP for each in (condition, first))
            for condition, *labels in table[["condition", *columns]].itertuples(index=False)
        ]
        self._warn_of(name, by, quantity)
        return table.loc[is_shared].drop(columns=["reliable", "note"]).reset_index(drop=True)

    def profile(self, name: str, *, quantity: str | None = None) -> pd.DataFrame:
        """Each condition's mean curves: ``condition``, the analysis's labels, ``mean`` and ``sem``.

        Replicas with other bins are interpolated to the coarsest, within the range that all cover.
        ``quantity`` chooses another of the analysis's profiles, as `quantities` lists them.
        """
        table = self._pool.profile(name, quantity)
        if lacking := [
            each for each in self._pool.conditions if each not in set(table["condition"])
        ]:
            warn(
                f"{name} has no profile for {listed(lacking)}, whose replicas lack it or measure "
                "unlike things."
            )
        return table.drop(columns="n_replicas")

    def table(self) -> pd.DataFrame:
        """The paper's main table: a row for each headline quantity and condition.

        It has ``analysis``, ``quantity``, ``group``, the columns of `summary`, and a ``note`` that
        says why a value is missing or in doubt. Its units are those of papers, such as Å²/ns.
        """
        return self._pool.table()

    def pooled(self, name: str, title: str | None = None) -> pd.DataFrame:
        """What an analysis finds over all replicas of each condition together.

        For ``"contacts"`` these are the binding sites, or with ``title="Residence times"`` those.
        """
        if not (tables := self._pool.pooled_tables(name)):
            raise MembraneError(
                f"{name} finds nothing over all replicas together: use summary or profile."
            )
        if title is not None:
            check_choice("title", title, list(tables))
            return tables[title]
        return next(iter(tables.values()))

    def plot_trend(
        self,
        name: str,
        by: By = (),
        *,
        variable: str | None = None,
        at: Mapping[str, float] | None = None,
        quantity: str | None = None,
        ax: Axes | None = None,
        **groups: Any,
    ) -> Axes:
        """Plot each condition's mean with its interval of 95 %, and each replica as a dot.

        A mean that is not reliable is hollow, and an upper bound is a triangle that points down.

        Parameters
        ----------
        name, by, quantity
            As for `summary`. Each group of ``by`` gets a line.
        variable : str, optional
            The horizontal axis, by default the first variable that varies. Each value of the others
            gets a line. Without variables, the conditions stand side by side.
        at : dict, optional
            Only the conditions with these values, as in ``{"T (K)": 310}``.
        ax : Axes, optional
            Where to draw. By default in a new figure.
        **groups
            Only these groups, as in ``phase="gel"`` or ``species=["DPPC", "DOPC"]``.

        Examples
        --------
        >>> study.plot_trend("phases", phase="fluid", variable="T (K)")
        """
        values = self._values_to_plot(name, by, quantity, groups)
        return draw_trend(trend_of(self._pool, values, variable, at), ax)

    def plot_profile(
        self, name: str, *, quantity: str | None = None, ax: Axes | None = None, **groups: Any
    ) -> Axes:
        """Plot each condition's curves, with a band of one standard error to either side.

        Parameters
        ----------
        name, quantity
            As for `profile`.
        ax : Axes, optional
            Where to draw. By default in a new figure.
        **groups
            Only these curves, by the labels of `profile`, as in ``species="DPPC"``. If more than
            three are left for a condition, the first group is shown, and the title names it.
        """
        if not (overlays := overlays_of(self._pool, name, quantity, groups)):
            raise MembraneError(f"{name} has no such curve: profile({name!r}) lists those it has.")
        return draw_profile(overlays[0], ax)

    def plot_diagram(
        self,
        name: str,
        *,
        variables: Sequence[str] | None = None,
        rest: str | None = None,
        at: Mapping[str, float] | None = None,
        quantity: str | None = None,
        ax: Axes | None = None,
        **groups: Any,
    ) -> Axes:
        """Plot each condition as a point in the color of its mean, over two variables or in a triangle.

        Parameters
        ----------
        name, at, quantity, ax
            As for `plot_trend`.
        variables : sequence of str, optional
            Two variables, or three shares that sum to 1 or to 100. By default three such shares if
            the study has them, and else its first two variables.
        rest : str, optional
            A name for what two shares leave of the whole. It makes the diagram a triangle.
        **groups
            The group to show, as in ``phase="gel"``. By default the first, which the color bar names.

        Examples
        --------
        >>> study.plot_diagram("phases", phase="fluid", rest="cholesterol (%)")
        """
        values = self._values_to_plot(name, (), quantity, groups)
        if not (found := diagrams_of(self._pool, values, variables, rest, at)):
            raise MembraneError(f"None of these conditions has a value of {name}: change at=.")
        diagram, *others = found[0]
        if others:
            raise MembraneError(
                f"The conditions differ in more than the diagram's variables: choose from "
                f"{listed([each.title for each in found[0]])} with at={{variable: value}}."
            )
        if hidden := hidden_conditions(diagram):
            raise MembraneError(
                f"{listed(hidden)} would hide each other, as their variables are equal: add a "
                "variable that tells them apart, and choose its value with at=."
            )
        return draw_diagram(diagram, ax)

    def save(self, folder: PathLike) -> list[Path]:
        """Write ``study.html``, ``table.csv``, ``table.tex``, ``differences.csv``, figures and methods.

        The folder is made if need be. Figures of an earlier save that no longer apply are removed.

        Returns
        -------
        list of Path
            The files, with the page first.
        """
        return save_study(self._pool, Path(folder))

    def _values_to_plot(
        self, name: str, by: By, quantity: str | None, groups: Mapping[str, Any]
    ) -> Values:
        values = values_of(self._pool, name, quantity, by, groups)
        if values.summary["mean"].isna().all():
            causes = listed(list(dict.fromkeys(values.summary["note"])))
            raise MembraneError(f"No condition has such a value of {name} to plot ({causes}).")
        for line in self._pool.unlike_bases([name]):
            warn(line)
        return values

    def _warn_of(self, name: str, by: By, quantity: str | None) -> None:
        """One warning for each cause, with the conditions that it concerns."""
        causes: dict[str, dict[str, None]] = {}
        for (condition, _), cell in self._pool.cells(name, by, quantity)[1].items():
            remarks = [each for each in cell.remarks if each == LONE or not cell.values]
            for cause in (*remarks, *cell.doubts):
                if cause != NO_SUCH_GROUP:
                    causes.setdefault(cause, {})[condition] = None
        for cause, conditions in causes.items():
            warn(f"{name} in {listed(list(conditions))}: {cause.rstrip('.')}.")
        for line in self._pool.unlike_bases([name]):
            warn(line)

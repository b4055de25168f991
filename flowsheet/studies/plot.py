"""Draws a sweep as lines or contours."""

import math
import os
import textwrap
from typing import Any

import numpy as np

from flowsheet.errors import ModelError, listing
from flowsheet.extras import require
from flowsheet.report.figures import panels
from flowsheet.studies import targets
from flowsheet.studies.table import Table
from solvers.problem import Floats

_PANEL = 5.2, 3.8  # inches
_MOST_LINES = 10
_CONTOURS = 16
_FEWEST_LEVELS = 4  # values of each variable, below which lines say more than contours
_FAILED = {"marker": "x", "color": "crimson", "linestyle": "", "clip_on": False, "label": "failed"}


def plot(
    table: Table, outputs: Any, x: Any, kind: str | None, path: str | os.PathLike[str] | None
) -> Any:
    keys = table._reported if outputs is None else targets.listed(outputs)
    names = [name for key in keys for name in targets.listed(table._headings(key))]
    if not names:
        raise ModelError("there is nothing to plot. Give the sweep some outputs=[...].")
    chosen = None if x is None else table._headings(x)
    if isinstance(chosen, list):
        raise ModelError(f"x is one column, such as {chosen[0]}, and not a vector.")
    for name in [*names, chosen or names[0]]:
        if table[name].dtype == object:
            raise ModelError(f"{name} is text. Plot one of {listing(table._reported)}.")
    levels = {name: len(np.unique(table[name])) for name in table._varied}
    varied = [name for name in levels if levels[name] > 1] or table._varied[:1]
    surface = len(varied) == 2 and _spans_a_plane(table, varied)
    if kind is None:
        many = min(levels[name] for name in varied) >= _FEWEST_LEVELS
        kind = "contours" if surface and many else "lines"
    if kind not in ("lines", "line", "contours", "contour"):
        raise ModelError(f"kind is 'lines' or 'contours', not {kind!r}.")
    lines = kind.startswith("line")
    if not (lines or surface):
        raise ModelError(
            "contours need exactly two variables varied independently, and three cases that "
            "converged. Write kind='lines'."
        )
    default = max(varied, key=levels.__getitem__) if lines else varied[0]
    across = chosen or default
    if not lines and across not in varied:
        raise ModelError(f"contours are drawn over {listing(varied)}. Choose x from those.")
    others = [name for name in varied if name != across] if across in varied else varied[1:]

    columns = math.ceil(math.sqrt(len(names)))
    with panels(len(names), columns, _PANEL, path) as (figure, all_axes):
        for axes, name in zip(all_axes, names, strict=True):
            (_lines if lines else _contours)(axes, table, across, others, name)
            axes.set_xlabel(_label(table, across))
        if (first := all_axes[0]).get_legend_handles_labels()[0]:
            title = ", ".join(_label(table, each) for each in others) if lines else ""
            first.legend(title=title or None, fontsize="small", title_fontsize="small")
    return figure


def _lines(axes: Any, table: Table, across: str, others: list[str], name: str) -> None:
    x, y = table[across], table[name]
    settings = np.column_stack([np.zeros(len(x)), *(table[each] for each in others)])
    kinds, kind_of = np.unique(settings, axis=0, return_inverse=True)
    if len(kinds) > len(x) / 2 and others:  # scattered cases, which no line should join
        axes.plot(x, y, "o", markersize=4)
    else:
        for number, setting in enumerate(kinds):
            members = np.flatnonzero(kind_of == number)
            if across in table._varied:
                members = members[np.argsort(x[members], kind="stable")]
            label = ", ".join(f"{value:.6g}" for value in setting[1:])
            style = {"marker": "o", "markersize": 3 if len(members) <= 50 else 1}
            axes.plot(x[members], y[members], label=label * (len(kinds) <= _MOST_LINES), **style)
    if (failed := ~table.converged).any():
        axes.plot(
            x[failed], np.zeros(failed.sum()), transform=axes.get_xaxis_transform(), **_FAILED
        )
    axes.set_ylabel(_label(table, name))
    axes.grid(alpha=0.3)


def _contours(axes: Any, table: Table, across: str, others: list[str], name: str) -> None:
    triangles = require("matplotlib.tri", "plot()")
    x, y, z = table[across], table[others[0]], table[name]
    placed = np.isfinite(x + y)
    x, y, z = x[placed], y[placed], z[placed]
    # Triangulated in ranks, since the two variables' units may differ by many powers of ten.
    corners = triangles.Triangulation(_ranks(x), _ranks(y)).triangles
    known = np.isfinite(z)
    if len(corners := corners[known[corners].all(axis=1)]):
        mesh = triangles.Triangulation(x, y, corners)
        filled = axes.tricontourf(mesh, np.where(known, z, z[known].mean()), levels=_CONTOURS)
        axes.figure.colorbar(filled, ax=axes, label=_label(table, name))
    if not known.all():
        axes.plot(x[~known], y[~known], **_FAILED)
    axes.set_ylabel(_label(table, others[0]))


def _ranks(values: Floats) -> Floats:
    ranks = np.unique(values, return_inverse=True)[1]
    return ranks / max(ranks.max(), 1)


def _spans_a_plane(table: Table, varied: list[str]) -> bool:
    if table.converged.sum() < 3:
        return False
    points = np.column_stack([_ranks(table[name][table.converged]) for name in varied])
    return bool(np.linalg.matrix_rank(points - points[0]) == 2)


def _label(table: Table, name: str) -> str:
    """matplotlib would read text between dollar signs as mathematics."""
    unit = table._units.get(name)
    return textwrap.fill(f"{name} ({unit})" if unit else name, 45).replace("$", r"\$")

"""Predicted against measured, in the units of the data."""

import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.errors import ModelError
from flowsheet.extras import require
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.data.estimate import Estimate

_PANEL = 3.6  # inches
_MOST_PANELS = 36
_CROWD = 300  # points, above which they are drawn small and without error bars


def parity_plot(found: "Estimate", path: str | os.PathLike[str] | None) -> Any:
    observations = found._observations
    shown = [
        (column, deviations)
        for column, deviations in zip(
            observations.columns, observations.deviations[found._rows].T, strict=True
        )
        if np.isfinite(found.measured[column.name]).any()
    ]
    if not shown:
        raise ModelError("there is nothing to plot, since the plant was solved at no row.")
    count = min(len(shown), _MOST_PANELS)
    across = count if count <= 3 else math.ceil(math.sqrt(count))
    down = math.ceil(count / across)
    settings = {"figsize": (_PANEL * across, _PANEL * down), "layout": "constrained"}
    if path is None:
        figure = require("matplotlib.pyplot", "plot()").figure(**settings)
    else:  # pyplot would keep it open, and may want a display
        figure = require("matplotlib.figure", "plot()").Figure(**settings)
    for number, (column, deviations) in enumerate(shown[:count], 1):
        unit, scale, offset = column.measure
        pair = found.measured[column.name], found.predicted[column.name]
        measured, predicted = ((each - offset) / scale for each in pair)
        axes = figure.add_subplot(down, across, number)
        _draw(axes, measured, predicted, deviations / scale if observations.is_weighted else None)
        suffix = "" if unit in ("", "dimensionless") else f" [{unit}]"
        axes.set_title(column.name, fontsize="medium", parse_math=False)
        axes.set_xlabel(f"measured{suffix}", parse_math=False)
        axes.set_ylabel(f"predicted{suffix}", parse_math=False)
    if count < len(shown):
        figure.suptitle(f"The first {count} of {len(shown)} measurements")
    if path is not None:
        try:
            figure.savefig(path, dpi=150)
        except (OSError, ValueError) as error:
            raise ModelError(f"cannot write {path}: {error}") from None
    return figure


def _draw(axes: Any, measured: Floats, predicted: Floats, deviations: Floats | None) -> None:
    is_crowded = len(measured) > _CROWD
    style = {"markersize": 2, "alpha": 0.4} if is_crowded else {"markersize": 4}
    bars = None if is_crowded else deviations
    axes.errorbar(measured, predicted, xerr=bars, fmt="o", elinewidth=0.8, **style)
    ends = [*axes.get_xlim(), *axes.get_ylim()]
    limits = min(ends), max(ends)
    axes.plot(limits, limits, color="0.5", linewidth=0.8, zorder=0)
    axes.set(xlim=limits, ylim=limits)
    axes.locator_params(nbins=5)
    axes.grid(alpha=0.25)

"""The matplotlib figures on which sweeps and fits are drawn."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.exchange.writing import Location, unwritten
from flowsheet.extras import require


@contextmanager
def panels(
    count: int, across: int, size: tuple[float, float], path: Location | None
) -> Iterator[tuple[Any, list[Any]]]:
    """A figure and its axes, each of `size` inches. Once drawn, it is saved to `path` if given."""
    down = -(-count // across)
    settings = {"figsize": (size[0] * across, size[1] * down), "layout": "constrained"}
    if path is None:
        figure = require("matplotlib.pyplot", "plot()").figure(**settings)
    else:  # pyplot would keep it open, and may want a display
        figure = require("matplotlib.figure", "plot()").Figure(**settings)
    yield figure, [figure.add_subplot(down, across, number + 1) for number in range(count)]
    if path is not None:
        try:
            figure.savefig(path, dpi=150)
        except OSError as error:
            raise ModelError(unwritten(path, error)) from None
        except ValueError as error:  # a suffix that it does not know
            raise ModelError(f"{path} cannot be written: {error}") from None

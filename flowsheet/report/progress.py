"""The iteration table, printed a row at a time as the solve goes."""

import sys
from typing import TYPE_CHECKING

from flowsheet.solve.size import Size
from solvers.outcome import Iteration

if TYPE_CHECKING:
    from flowsheet.solve.result import Result


class Progress:
    def __init__(self, has_objective: bool = True) -> None:
        self._has_objective = has_objective
        self._console = None
        # A file or a notebook takes plain text, and rich takes long to load.
        if sys.stdout is not None and sys.stdout.isatty():
            from rich.console import Console

            # Names are never read as markup, nor broken across lines.
            self._console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)

    def begin(self, size: Size) -> None:
        self._print(str(size))

    def show(self, iteration: Iteration) -> None:
        if iteration.number == 0:
            self._print("")
            self._row("iteration", "objective", "violation", "error", "step", style="bold")
        self._row(
            str(iteration.number),
            f"{iteration.objective:.10g}",
            f"{iteration.max_violation:.2e}",
            f"{iteration.optimality:.2e}",
            f"{iteration.step:.3g}" if iteration.number else "",
        )

    def end(self, result: "Result") -> None:
        from flowsheet.report.summary import WIDTH, summary_lines

        self._print("")
        for text, style in summary_lines(result, self._console.width if self._console else WIDTH):
            self._print(text, style)

    def _row(self, *cells: str, style: str = "") -> None:
        widths = 9, 18 * self._has_objective, 12, 12, 10
        shown = (cell.rjust(width) for cell, width in zip(cells, widths, strict=True) if width)
        self._print("".join(shown).rstrip(), style)

    def _print(self, text: str, style: str = "") -> None:
        if self._console:
            self._console.print(text, style=style)
        else:
            print(text, flush=True)

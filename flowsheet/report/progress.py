"""The iteration table, printed a row at a time as the solve goes."""

from typing import TYPE_CHECKING

from flowsheet.solve.size import Size
from solvers.outcome import Iteration

if TYPE_CHECKING:
    from flowsheet.solve.result import Result


class Progress:
    def __init__(self, has_objective: bool = True) -> None:
        from rich.console import Console

        # Names are never read as markup, nor broken across lines.
        self._console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._has_objective = has_objective

    def begin(self, size: Size) -> None:
        self._console.print(str(size))

    def show(self, iteration: Iteration) -> None:
        if iteration.number == 0:
            self._console.print()
            self._row("iteration", "objective", "violation", "error", "step", style="bold")
        self._row(
            str(iteration.number),
            f"{iteration.objective:.10g}",
            f"{iteration.max_violation:.2e}",
            f"{iteration.optimality:.2e}",
            f"{iteration.step:.3g}" if iteration.number else "",
        )

    def end(self, result: "Result") -> None:
        from flowsheet.report.summary import summary_lines

        self._console.print()
        for text, style in summary_lines(result, self._console.width):
            self._console.print(text, style=style)

    def _row(self, *cells: str, style: str = "") -> None:
        widths = 9, 18 * self._has_objective, 12, 12, 10
        shown = (cell.rjust(width) for cell, width in zip(cells, widths, strict=True) if width)
        self._console.print("".join(shown).rstrip(), style=style)

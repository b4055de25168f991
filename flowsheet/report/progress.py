"""The iteration table, printed a row at a time as the solve goes."""

from typing import TYPE_CHECKING

from flowsheet.solve.size import Size
from solvers.outcome import Iteration

if TYPE_CHECKING:
    from flowsheet.solve.result import Result


class Progress:
    def __init__(self) -> None:
        from rich.console import Console

        self._console = Console(markup=False, highlight=False, emoji=False)

    def begin(self, size: Size) -> None:
        self._console.print(str(size))

    def show(self, iteration: Iteration) -> None:
        if iteration.number == 0:
            heading = (
                f"\n{'iteration':>9}{'objective':>18}{'violation':>12}{'error':>12}{'step':>9}"
            )
            self._console.print(heading, style="bold")
        step = f"{iteration.step:9.3g}" if iteration.number else ""
        self._console.print(
            f"{iteration.number:9d}{iteration.objective:18.10g}{iteration.max_violation:12.2e}"
            f"{iteration.optimality:12.2e}{step}"
        )

    def end(self, result: "Result") -> None:
        from flowsheet.report.summary import findings

        self._console.print()
        self._console.print(findings(result, self._console.width))

"""A study's progress bar, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REFRESH = 0.1  # seconds


@contextmanager
def progress_bar(title: str, total: int, shown: bool) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the numbers finished and failed."""
    if not shown:
        yield lambda finished, failed: None
        return
    from rich import progress
    from rich.console import Console

    # A notebook redraws a line as a terminal does, which needs no widgets.
    notebook = "ipykernel" in type(sys.stderr).__module__
    bar = progress.Progress(
        title,
        progress.BarColumn(30),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        "{task.description}",
        console=Console(stderr=True, force_jupyter=False, force_terminal=notebook or None),
        auto_refresh=False,  # its thread could hold a lock when an executor forks
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task, drawn = bar.add_task("", total=total), 0.0

    def update(finished: int, failed: int) -> None:
        nonlocal drawn
        bar.update(task, completed=finished, description=f"{failed:,} failed" if failed else "")
        if time.monotonic() - drawn > _REFRESH:
            bar.refresh()
            drawn = time.monotonic()

    with bar:
        yield update

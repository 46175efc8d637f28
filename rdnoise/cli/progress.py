"""This module draws progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn
from rich.progress import Progress as Bars

from ..runtime.progress import Progress

_SECONDS_BETWEEN_LINES = 5


@dataclass
class _TaskTimer:
    """A task's timer says how far the present task is, and how long the rest will take."""

    task: str = ""
    total: int = 0
    _done_before: int = 0
    _began: float = 0.0

    def describe(self, task: str, done: int, total: int) -> str:
        if (task, total) != (self.task, self.total):
            self.task, self.total = task, total
            self._done_before, self._began = done, time.monotonic()
        if not total:
            return task
        if done in (self._done_before, total):
            return f"{task}: {done}/{total}"
        left = math.ceil((time.monotonic() - self._began) * (total - done) / (done - self._done_before))
        return f"{task}: {done}/{total}, {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left"


@contextlib.contextmanager
def progress_display() -> Iterator[Progress]:
    """Yield the callback that draws progress."""
    timer = _TaskTimer()
    console = Console(stderr=True)
    if not console.is_interactive:
        next_line = 0.0
        last_line = ""

        def write_line(task: str, done: int, total: int) -> None:
            nonlocal next_line, last_line
            due = task != timer.task or done == total or time.monotonic() >= next_line
            line = timer.describe(task, done, total)
            if due and line != last_line:
                last_line = line
                print(line, file=sys.stderr, flush=True)
                # Lines are not spaced out until a line has given the time left.
                next_line = time.monotonic() + (_SECONDS_BETWEEN_LINES if "left" in line else 0)

        yield write_line
        return
    columns = SpinnerColumn(), BarColumn(), TextColumn("{task.description}", markup=False)
    with Bars(*columns, console=console, transient=True, refresh_per_second=4) as bars:
        bar = bars.add_task("", total=None, visible=False)

        def move_bar(task: str, done: int, total: int) -> None:
            line = timer.describe(task, done, total)
            bars.update(bar, description=line, completed=done, total=total or 1, visible=True)

        yield move_bar

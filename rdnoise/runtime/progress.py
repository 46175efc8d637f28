"""Code that computes never prints, and reports its progress through a callback instead."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""The callback takes the current task, the number of parts done, and the total number (0 if unknown)."""


def silent(task: str, done: int, total: int) -> None:
    """Report nothing."""


def labelled(progress: Progress, label: str) -> Progress:
    """Return a callback that puts `label` before each task and passes the report on to `progress`."""
    return lambda task, done, total: progress(f"{label}: {task}", done, total)


on_compiling: ContextVar[Callable[[], None]] = ContextVar("on_compiling", default=lambda: None)
"""This function is called when code must be compiled, because the cache lacks it."""

"""How work reports on itself. Code that computes never prints."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with what is under way, how many parts of it are done, and how many it has (0 if unknown)."""


def silent(task: str, done: int, total: int) -> None:
    """Report nothing."""


def labelled(progress: Progress, label: str) -> Progress:
    """The same report, with a `label` before each task."""
    return lambda task, done, total: progress(f"{label}: {task}", done, total)

"""Counts in words."""


def counted(count: int, noun: str) -> str:
    """The count with its noun, as in "1 run" and "2 runs"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"

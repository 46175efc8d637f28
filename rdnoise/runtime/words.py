"""This module formats counts, units and users' text for messages."""


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, as in "1 run" and "2 runs"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def printable(text: object) -> str:
    """Return the text with its control characters escaped."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def with_unit(text: str, unit: str, form: str = "{} ({})") -> str:
    """Return the text and its unit in this `form`, or the text alone if there is no unit."""
    return form.format(text, unit) if unit else text

"""`--vary`, of `study` and `theory`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import typer

from ..runtime.errors import InputError
from . import options as o
from .output import RESUME, answer_with_report, working

if TYPE_CHECKING:
    from ..workflows.study import Study
    from ..workflows.theory import Theory


def sweep(
    context: typer.Context,
    experiment: Callable[[], "Study | Theory"],
    vary: list[str],
    out: str | None,
    json: bool,
    no_report: bool = False,
    **pool: Any,
) -> None:
    with working(RESUME) as progress:
        from ..workflows.sweep import Sweep

        if len(vary) > 1:
            raise InputError("a sweep varies one parameter. For a map, repeat it with -p for the other.")
        name, values = _values(vary[0])
        if name in o.given(context).get("parameters", ()):
            raise InputError(f"{name} is both set by -p and varied. Leave out one of them.")
        curve = Sweep(experiment(), name, values).run(out, progress=progress, **pool)
    answer_with_report(curve, json, None if no_report else curve.folder, folder=curve.folder)


def _values(text: str) -> tuple[str, list[float]]:
    """From NAME=FROM:TO:COUNT."""
    import numpy as np

    from ..problem.limits import MOST_POINTS
    from ..runtime import checks

    name, _, span = text.partition("=")
    try:
        first, last, count = span.split(":")
        ends, points = [checks.finite("an end", float(end)) for end in (first, last)], int(count)
    except ValueError:
        raise InputError(f"cannot read --vary {text!r}. Write NAME=FROM:TO:COUNT, as in a=0.6:0.9:7.") from None
    checks.whole("the COUNT of --vary", points, 1 if ends[0] == ends[1] else 2, MOST_POINTS)
    values = np.linspace(ends[0], ends[1], points)
    values[np.abs(values) < 1e-14 * np.abs(values).max()] = 0  # what rounding leaves of a 0 between the ends
    return name.strip(), values.tolist()

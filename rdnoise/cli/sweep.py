"""`--vary`, of `study` and `theory`."""

from typing import TYPE_CHECKING, Any

from ..problem.limits import MAX_POINTS
from ..runtime import checks
from ..runtime.errors import InputError
from .failures import picturing_failure
from .output import RESUME, print_with_report, working

if TYPE_CHECKING:
    from ..workflows.study import Study
    from ..workflows.sweep import Sweep
    from ..workflows.theory import Theory


def sweep(
    experiment: "Study | Theory",
    model: str,
    options: dict[str, Any],
    vary: list[str],
    out: str | None,
    json: bool,
    *,
    no_report: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Run and print the sweep that `vary` describes. `options` are those that were given as flags."""
    with working(RESUME) as progress, picturing_failure(model, options, progress, wanted=not no_report):
        result = sweep_of(experiment, options, vary).run(out, workers=workers, scheduler=scheduler, progress=progress)
    print_with_report(result, json, None if no_report else result.folder, folder=result.folder)


def sweep_of(experiment: "Study | Theory", options: dict[str, Any], vary: list[str]) -> "Sweep":
    from ..workflows.sweep import Sweep

    if len(vary) > 1:
        raise InputError("a sweep varies one parameter. For a map, repeat it with -p for the other.")
    name, values = _values(vary[0])
    if name in options.get("parameters", ()):
        raise InputError(f"{name} is both set by -p and varied. Leave out one of them.")
    return Sweep(experiment, name, values)


def _values(text: str) -> tuple[str, list[float]]:
    """The name and the values that NAME=FROM:TO:COUNT stands for."""
    import numpy as np

    name, _, span = text.partition("=")
    try:
        first, last, count = span.split(":")
        ends = [checks.finite("an end", float(end)) for end in (first, last)]
        points = int(count)
    except ValueError:
        raise InputError(f"cannot read --vary {text!r}. Write NAME=FROM:TO:COUNT, as in a=0.6:0.9:7.") from None
    checks.whole("the COUNT of --vary", points, 1 if ends[0] == ends[1] else 2, MAX_POINTS)
    values = np.linspace(ends[0], ends[1], points)
    values[np.abs(values) < 1e-14 * np.abs(values).max()] = 0  # what rounding leaves of a 0 between the ends
    return name.strip(), values.tolist()

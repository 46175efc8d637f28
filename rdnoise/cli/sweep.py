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
    asked: "Sweep",
    model: str,
    options: dict[str, Any],
    out: str | None,
    json: bool,
    *,
    no_report: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Run and print a sweep. `options` are those that were given as flags."""
    with working(RESUME) as progress, picturing_failure(model, options, progress, wanted=not no_report):
        result = asked.run(out, workers=workers, scheduler=scheduler, progress=progress)
    print_with_report(result, json, None if no_report else result.folder, folder=result.folder)


def sweep_of(
    kind: "type[Study | Theory]", arguments: dict[str, Any], flags: dict[str, Any], vary: list[str]
) -> "Sweep":
    """The sweep of the experiment with these `arguments`, of which `flags` were given on the command line."""
    from ..workflows.study_files import overridden
    from ..workflows.sweep import Sweep, setting_of, varied_option

    if len(vary) > 1:
        raise InputError("a sweep varies one parameter. For a map, repeat it with -p for the other.")
    name, values = _values(vary[0])
    if option := varied_option(kind, arguments["model"], name):
        if option.name in flags:
            raise InputError(f"{name} is both set by {option.flags[0]} and varied. Leave out one of them.")
        typed = {key: value for key, value in flags.items() if key != "parameters"}
        arguments = overridden(arguments, setting_of(option, values[0])) | typed
    elif name in flags.get("parameters", ()):
        raise InputError(f"{name} is both set by -p and varied. Leave out one of them.")
    return Sweep(kind(**arguments), name, values)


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

"""This module implements `--vary`, which repeats a command along one or two axes."""

from typing import TYPE_CHECKING, Any

from ..problem.kinds import NOISE_OPTIONS
from ..problem.limits import MAX_POINTS
from ..runtime import checks
from ..runtime.errors import InputError
from .failures import simulating
from .folders import check_report, default_name
from .output import RESUME, print_with_report, working

if TYPE_CHECKING:
    from ..workflows.convergence import Convergence
    from ..workflows.points import Experiment
    from ..workflows.sweep import Sweep
    from ..workflows.wave import Wave


def sweep(
    asked: "Sweep", model: str, flags: dict[str, Any], out: str | None, json: bool, no_report: bool, **workers: Any
) -> None:
    """Run and print a sweep. `flags` holds the options that were given on the command line."""
    with simulating(model, flags, RESUME, draw=not no_report) as progress:
        check_report(out, wanted=not no_report)
        result = asked.run(out, progress=progress, **workers)
    print_with_report(result, json, None if no_report else result.folder, folder=result.folder)


def sweep_of(kind: "type[Experiment]", arguments: dict[str, Any], flags: dict[str, Any], vary: list[str]) -> "Sweep":
    """Build the sweep of the experiment with these `arguments`, of which `flags` were given on the command line."""
    from ..workflows.axes import Axis
    from ..workflows.study_files import overridden
    from ..workflows.sweep import Sweep

    if len(vary) > 2:
        raise InputError("a sweep has one or two axes. Repeat it with -p for a third.")
    axes: list[Any] = []
    first_values: dict[str, Any] = {}
    for text in vary:
        name, values, is_log = _values(text)
        axis = Axis.of(kind, arguments["model"], arguments.get("noise"), name)
        if is_log and axis.is_whole:
            values = [float(round(value)) for value in values]
        if axis.option:
            if axis.key in flags:
                raise InputError(f"{name} is both set by {axis.option.flags[0]} and varied. Leave out one of them.")
            first_values |= axis.argument(values[0])
        elif axis.of_the_noise:
            if axis.key in NOISE_OPTIONS.check("noise option", flags.get("noise_option", {})):
                raise InputError(f"{name} is both set by --noise-option and varied. Leave out one of them.")
        elif flags.get("parameters", {}).keys() & {name.removesuffix("*"), axis.key}:
            raise InputError(f"{name} is both set by -p and varied. Leave out one of them.")
        axes += [name, values]
    if first_values:
        typed = {key: value for key, value in flags.items() if key != "parameters"}
        arguments = overridden(arguments, first_values) | typed
    return Sweep(kind(**arguments), *axes)


def _values(text: str) -> tuple[str, list[float], bool]:
    """Parse NAME=FROM:TO:COUNT[:log] into the name, the values, and whether the spacing is logarithmic."""
    import numpy as np

    name, _, span = text.partition("=")
    span = "".join(span.lower().split())
    try:
        first, last, count = span.removesuffix(":log").split(":")
        low, high = (checks.finite("an end", float(end)) for end in (first, last))
        points = int(count)
    except ValueError:
        raise InputError(
            f"cannot read --vary {text!r}. Write NAME=FROM:TO:COUNT, as in a=0.6:0.9:7, and add :log for even ratios."
        ) from None
    checks.whole("the COUNT of --vary", points, 1 if low == high else 2, MAX_POINTS)
    if span.endswith(":log"):
        if np.sign(low) * np.sign(high) <= 0:
            raise InputError(f"a log axis cannot reach or cross 0, as {text!r} does. Give two ends of one sign.")
        return name.strip(), np.geomspace(low, high, points).tolist(), True
    values = np.linspace(low, high, points)
    values[np.abs(values) < 1e-14 * np.abs(values).max()] = 0  # what rounding leaves of a 0 between the ends
    return name.strip(), values.tolist(), False


def once_or_swept(
    kind: "type[Wave | Convergence]",
    model: str,
    arguments: dict[str, Any],
    flags: dict[str, Any],
    vary: list[str] | None,
    out: str | None,
    json: bool,
    no_report: bool,
    **workers: Any,
) -> None:
    """Run and print an experiment that has a report and no store, either once or at each point of `vary`."""
    if vary:
        with working():
            asked = sweep_of(kind, arguments, flags, vary)
        return sweep(asked, model, flags, out, json, no_report, **workers)
    with simulating(model, flags, RESUME, draw=not no_report) as progress:
        check_report(out, wanted=not no_report)
        result = kind(**arguments).run(progress=progress, **workers)
    folder = out or default_name(result.model, model, flags, kind.__name__.lower())
    return print_with_report(result, json, None if no_report else folder)

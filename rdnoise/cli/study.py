"""`rdnoise study`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..runtime.errors import InputError
from . import options as o
from .folders import beside
from .output import RESUME, answer_with_report, print_json, working
from .sweep import sweep

if TYPE_CHECKING:
    from ..workflows.study import Study


def study(
    context: typer.Context,
    model: Annotated[
        str, typer.Argument(help="A model's name, a .py file with a model, or a .toml study.", metavar="MODEL")
    ],
    noise: o.Noise = None,
    sigma: Annotated[list[float] | None, o.noise_option("One strength of noise. Repeatable.")] = None,
    sigma_max: Annotated[
        str | None,
        o.noise_option(
            "The highest level. By default a recipe's, or else auto: the most that the spiral survives.", "X|auto"
        ),
    ] = None,
    levels: Annotated[
        int | None, o.noise_option("Levels, evenly spaced in σ² up to the highest. 4 by default.", "N")
    ] = None,
    scaling: o.Scaling = None,
    calculus: o.Calculus = None,
    correlation_length: o.CorrelationLength = None,
    correlation_time: o.CorrelationTime = None,
    distribution: o.Distribution = None,
    preset: o.Preset = None,
    parameters: o.Parameters = None,
    vary: o.Vary = None,
    size: o.Size = None,
    dx: o.Dx = None,
    dt: o.Dt = None,
    shape: o.Shape = None,
    follow: o.Follow = False,
    runs: Annotated[int | None, o.run_option("Runs at each level. 32 by default.", "N")] = None,
    precision: Annotated[
        str | None, o.run_option("Add runs until the slope is known this well, as in 2%.", "X%")
    ] = None,
    max_runs: Annotated[
        int | None, o.run_option("The budget of --precision, at each level. 1024 by default.", "N")
    ] = None,
    duration: o.Duration = None,
    seed: o.Seed = None,
    backend: o.Backend = None,
    device: o.Device = None,
    dtype: o.Dtype = None,
    tracker: o.Tracker = None,
    estimator: o.Estimator = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: Annotated[
        str | None, o.output_option("The zarr store to make, resume or extend. With --vary, a folder.")
    ] = None,
    no_report: o.NoReport = False,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Print the complete study as TOML, with its cost.", rich_help_panel="Output"),
    ] = False,
    json: o.Json = False,
) -> None:
    """Run an ensemble at several strengths of noise, and fit the spiral's speed against σ²."""

    def asked() -> "Study":
        from ..workflows.study import Study

        if vary and dry_run:
            raise InputError("--dry-run describes one study. Leave out --vary, and set one point with -p.")
        return Study(
            **_with_file(o.given(context, "vary", "workers", "scheduler", "out", "no_report", "dry_run", "json"))
        )

    if vary:
        return sweep(context, asked, vary, out, json, no_report, workers=workers, scheduler=scheduler)
    if dry_run:
        return _print_plan(asked, workers, out, json)
    with working(RESUME) as progress:
        result = asked().run(out, workers=workers, scheduler=scheduler, progress=progress)
    return answer_with_report(result, json, None if no_report else beside(result.store), store=result.store)


def _print_plan(asked: Callable[[], "Study"], workers: int | None, out: str | None, json: bool) -> None:
    with working() as progress:
        from ..runtime.jsonable import jsonable
        from ..workflows.study_files import as_toml

        plan = asked().plan(workers=workers, progress=progress)
    if json:
        print_json(jsonable(plan) | ({"store": out} if out else {}))
    else:
        typer.echo(as_toml(plan).encode(), nl=False)  # TOML is UTF-8, whatever the terminal is


def _with_file(flags: dict[str, Any]) -> dict[str, Any]:
    """The options of a study file, if MODEL is one, under those of the command line."""
    from ..workflows.study import Study
    from ..workflows.study_files import read_options

    if "sigma_max" in flags:
        flags["sigma_max"] = _number_or_text(flags["sigma_max"])
    if (Path(flags.get("model", "")) / "zarr.json").is_file():
        raise InputError(f"{flags['model']} is a store. `rdnoise report` shows it, with the command that resumes it.")
    if not flags.setdefault("model", "").lower().endswith(".toml"):
        return flags
    filed = read_options(Path(flags.pop("model")))
    if "levels" in flags and not flags.keys() & {"sigma", "sigma_max"} and filed.get("sigma"):
        flags["sigma_max"] = max(Study(**filed).sigma)  # type: ignore[arg-type]
    if "sigma" in flags or "sigma_max" in flags:
        filed = {name: value for name, value in filed.items() if name not in ("sigma", "sigma_max")}
    if "sigma" in flags:
        filed.pop("levels", None)
    if "preset" in flags and filed.get("parameters"):
        raise InputError("the study file's parameters would override --preset. Use -p, or edit the file.")
    if isinstance(filed.get("parameters"), dict):
        flags["parameters"] = filed["parameters"] | flags.get("parameters", {})
    return filed | flags


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text

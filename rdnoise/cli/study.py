"""`rdnoise study`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from . import options as o
from .output import answer, show, working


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
    size: o.Size = None,
    dx: o.Dx = None,
    dt: o.Dt = None,
    shape: o.Shape = None,
    follow: o.Follow = None,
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
    out: Annotated[str | None, o.run_option("The zarr store to make, resume or extend.", "PATH")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the complete study as TOML, with its cost.")
    ] = False,
    json: o.Json = False,
) -> None:
    """Run an ensemble at several strengths of noise, and fit the spiral's speed against σ²."""
    with working("The finished runs are saved. Run the same command again to resume.") as progress:
        from ..plain_data import plain
        from ..report.terminal import literal, study_summary
        from ..study import Study
        from ..study_files import as_toml

        asked = Study(**_with_file(o.given(context, "workers", "scheduler", "out", "dry_run", "json")))
        if dry_run:
            plan = asked.plan(workers=workers, progress=progress)
        else:
            result = asked.run(out, workers=workers, scheduler=scheduler, progress=progress)
    if not dry_run:
        answer(result.to_dict(), study_summary(result), json)
        show([] if json else [literal(f"Store: {result.store}")])
    elif json:
        answer(plain(plan) | ({"store": out} if out else {}), (), json)
    else:
        print(as_toml(plan), end="")


def _with_file(flags: dict[str, Any]) -> dict[str, Any]:
    """The options of a study file, if MODEL is one, under those of the command line."""
    from ..study import Study
    from ..study_files import read_options

    if "sigma_max" in flags:
        flags["sigma_max"] = _number_or_text(flags["sigma_max"])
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

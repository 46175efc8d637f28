"""This module defines the command `rdnoise simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..problem.declaration import declared
from ..problem.options.commands import SimulationOptions
from ..report.blocks import Line
from ..runtime.digits import duration_in_words
from ..runtime.errors import InputError
from ..runtime.files import check_output, slug
from . import flags
from .failures import simulating
from .folders import check_report, default_name
from .output import print_json, print_notes, print_result, print_with_report, show, working
from .sweep import sweep_of

if TYPE_CHECKING:
    from ..analysis.results.answer import Answer
    from ..workflows.planning import Plan, SweepPlan


@flags.with_options(declared(SimulationOptions))
def simulate(
    options: dict[str, Any],
    model: Annotated[
        str, typer.Argument(help="A model's name, a .py, .cellml or .mmt file, or a store to replay.", metavar="MODEL")
    ],
    run: Annotated[int | None, flags.flag("Which of a store's runs to replay. The default is 0.", metavar="K")] = None,
    vary: flags.Vary = None,
    workers: flags.Workers = None,
    snapshot: Annotated[
        str | None,
        flags.flag(
            "The picture of the last frame, by default a PNG here, or with --vary of the paths: .png, .pdf or .svg.",
            metavar="F",
        ),
    ] = None,
    movie: Annotated[str | None, flags.flag("Also film the run, as .mp4 or .gif.", metavar="F")] = None,
    out: Annotated[
        str | None,
        flags.flag(
            "Also save every frame's fields in this new zarr group. With --vary, the page's folder.", metavar="PATH"
        ),
    ] = None,
    no_report: flags.NoReport = False,
    dry_run: Annotated[bool, flags.flag("Settle the spirals, and print the cost of the runs.", "--dry-run")] = False,
    json: flags.Json = False,
) -> None:
    """Make one run, or one at each point of --vary, or a stored one again, and measure how its spiral turns."""
    with working():
        from ..workflows.simulation import Simulation, input_files

        is_store = (Path(model) / "zarr.json").is_file() or model.rstrip("/").endswith(".zarr")
        _check_flags(vary, snapshot, movie)
        if dry_run and options.get("raw"):
            raise InputError("--dry-run needs a spiral to tell the cost, and --raw makes none. Leave out one of them.")
        others = {"--vary": vary, "--raw": options.get("raw"), "--dry-run": dry_run, "--workers": workers}
        if is_store and (flag := next(filter(others.get, others), None)):
            raise InputError(f"a replay repeats one stored run as it was, so it takes no {flag}.")
        if run is not None and not is_store:
            raise InputError(
                "--run picks one of a store's runs. Give the store as MODEL, or use --seed for another run."
            )
    if is_store:
        _replay(model, run or 0, options, snapshot, movie, out, no_report, json)
        return
    with working():
        arguments = {"model": model, **options}
        asked = sweep_of(Simulation, arguments, options, vary) if vary else Simulation(**arguments)
        if snapshot or not (no_report or vary):
            experiment = asked if isinstance(asked, Simulation) else asked.experiment
            check_output(Path(snapshot or ""), input_files(experiment))
        check_report(out, wanted=bool(vary) and not (no_report or dry_run))
    if isinstance(asked, Simulation) and dry_run:
        with simulating(model, options, draw=not no_report) as progress:
            from ..workflows.planning import plan_simulation
            from ..workflows.resolving import resolve

            cost = plan_simulation(resolve(asked, progress), progress)
        _print_cost_of_a_run(cost, json)
    elif isinstance(asked, Simulation):
        with simulating(model, options, draw=not no_report, snapshot=snapshot) as progress:
            result = asked.run(out, movie=movie, workers=workers, progress=progress)
        if snapshot is None and not no_report:
            snapshot = default_name(result.model, model, options) + ".png"
        _save_and_print(result, {"snapshot": snapshot}, json, movie=movie, fields=out)
    elif dry_run:
        with simulating(model, options, draw=not no_report) as progress:
            from ..workflows.sweep import plan_sweep

            plan = plan_sweep(asked, out, workers, progress)
        _print_cost(plan, out, json)
    else:
        with simulating(model, options, draw=not no_report) as progress:
            sweep = asked.run(out, workers=workers, progress=progress)
        folder = None if no_report else sweep.folder
        saved = None
        try:
            saved = _save(sweep, "garden", snapshot)
        finally:
            print_with_report(sweep, json, folder, snapshot=saved, folder=folder)


def _replay(
    store: str,
    run: int,
    options: dict[str, Any],
    snapshot: str | None,
    movie: str | None,
    out: str | None,
    no_report: bool,
    json: bool,
) -> None:
    with working() as progress:
        from ..workflows.replaying import files_of_store, replay

        if snapshot or not no_report:
            check_output(Path(snapshot or ""), files_of_store(store))
        result = replay(store, run=run, out=out, movie=movie, progress=progress, **options)
    if snapshot is None and not no_report:
        snapshot = slug(f"{Path(store).stem[:60]} sigma {options.get('sigma', '')} run {run}") + ".png"
    strip = None
    if snapshot and result.fate != "kept":
        strip = str(Path(snapshot).with_stem(Path(snapshot).stem + "-filmstrip"))
    _save_and_print(result, {"snapshot": snapshot, "filmstrip": strip}, json, movie=movie, fields=out)


def _save_and_print(result: "Answer", figures: dict[str, str | None], json: bool, **places: object) -> None:
    """Save each named figure that has a path, and the series, and print the result even if saving fails."""
    saved: dict[str, object] = dict.fromkeys(figures)
    try:
        for name, path in figures.items():
            saved[name] = _save(result, name, path)
        if picture := figures["snapshot"]:
            with working():
                from ..report.rendering import save_series

                saved |= save_series(result, Path(picture))
    finally:
        print_result(result, json, **saved, **places)


def _check_flags(vary: list[str] | None, snapshot: str | None, movie: str | None) -> None:
    if snapshot is not None and Path(snapshot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"a snapshot is a .png, .pdf or .svg file, unlike {snapshot}. Rename it.")
    if vary and movie is not None:
        raise InputError("a movie shows one run, and --vary makes many. Film a point by giving its values with -p.")


def _save(result: "Answer", name: str, snapshot: str | None) -> str | None:
    if snapshot is not None:
        with working():
            from ..drawing.style import save
            from ..report.rendering import figure_called

            save(figure_called(result, name), Path(snapshot))
    return snapshot


def _print_cost(plan: "SweepPlan", out: str | None, json: bool) -> None:
    from ..runtime.jsonable import jsonable

    if json:
        print_json(jsonable(plan) | {"folder": out or plan.folder})
    else:
        print_notes(plan.notes)
        cost = f"about {duration_in_words(plan.seconds)} with --workers {plan.workers}"
        show([Line(f"The {plan.runs} points that have a spiral will take {cost}. Their spirals are now settled.")])


def _print_cost_of_a_run(plan: "Plan", json: bool) -> None:
    from ..runtime.jsonable import jsonable

    if json:
        print_json(jsonable(plan))
    else:
        print_notes(plan.notes)
        show([Line(f"The run's steps will take about {duration_in_words(plan.seconds)} on one core or device.")])

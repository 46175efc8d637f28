"""This module defines the command `rdnoise study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..problem.declaration import declared
from ..problem.options.commands import StudyOptions
from . import flags
from .failures import simulating
from .folders import check_report, report_folder_of_store
from .output import RESUME, print_json, print_notes, print_with_report, working
from .sweep import sweep, sweep_of

if TYPE_CHECKING:
    from ..workflows.planning import Plan, SweepPlan


@flags.with_options(declared(StudyOptions))
def study(
    options: dict[str, Any],
    model: flags.ModelOrStudy,
    vary: flags.Vary = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    out: Annotated[
        str | None, flags.flag("The zarr store to make, resume or extend. With --vary, a folder.", metavar="PATH")
    ] = None,
    no_report: flags.NoReport = False,
    dry_run: Annotated[bool, flags.flag("Print the complete study as TOML, with its cost.", "--dry-run")] = False,
    json: flags.Json = False,
) -> None:
    """Run an ensemble under noise or in random fibrosis, and find the law of the spiral's speed."""
    with working():
        from ..workflows.study import Study
        from ..workflows.study_files import study_options

        arguments = study_options(model, options)
        asked = sweep_of(Study, arguments, options, vary) if vary else Study(**arguments)
    if dry_run:
        with simulating(model, options, draw=not no_report) as progress:
            from ..workflows.sweep import plan_sweep

            if isinstance(asked, Study):
                plan: Plan | SweepPlan = asked.plan(workers=workers, progress=progress)
            else:
                plan = plan_sweep(asked, out, workers, progress)
        _print_plan(plan, out, json)
    elif not isinstance(asked, Study):
        sweep(asked, model, options, out, json, no_report, workers=workers, scheduler=scheduler)
    else:
        with simulating(model, options, RESUME, draw=not no_report) as progress:
            check_report(out and report_folder_of_store(Path(out)), wanted=not no_report)
            result = asked.run(out, workers=workers, scheduler=scheduler, progress=progress)
        folder = None if no_report else report_folder_of_store(result.store)
        print_with_report(result, json, folder, store=result.store)


def _print_plan(plan: "Plan | SweepPlan", out: str | None, json: bool) -> None:
    from ..runtime.jsonable import jsonable
    from ..workflows.planning import SweepPlan
    from ..workflows.study_files import as_toml

    if isinstance(plan, SweepPlan):
        place: dict[str, str | None] = {"folder": out or plan.folder}
        comment = f"That is for the {len(plan.points)} points of --vary, which stays a flag."
    else:
        place = {"store": out or plan.store}
        comment = f"With no --out, its store is {plan.store}"
    if json:
        print_json(jsonable(plan) | place)
    else:
        print_notes(plan.notes)
        typer.echo(as_toml(plan, comment).encode(), nl=False)  # TOML is UTF-8, whatever the terminal is

"""This module defines the command `rdnoise reproduce`."""

from typing import Annotated, Any

import typer

from ..problem.declaration import declared
from ..problem.options import Options
from . import flags
from .folders import check_report
from .output import RESUME, print_with_report, working


@flags.with_options(option for option in declared(Options) if option.name in ("backend", "device"))
def reproduce(
    options: dict[str, Any],
    recipe: Annotated[str, typer.Argument(help="paper, or a plugin's.", metavar="RECIPE")],
    quick: Annotated[bool, flags.flag("A rough version, in about two minutes.", "--quick", panel=None)] = False,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    out: Annotated[
        str | None, flags.flag("The folder to make or resume, for the stores and the page.", metavar="DIR")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Repeat a paper's work, and set each of its claims beside what we find."""
    with working(RESUME) as progress:
        from ..workflows import reproduction

        check_report(out)
        result = reproduction.reproduce(
            recipe, out, quick=quick, workers=workers, scheduler=scheduler, progress=progress, **options
        )
    print_with_report(result, json, result.folder, folder=result.folder)

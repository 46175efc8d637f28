"""This module defines the command `rdnoise theory`."""

from pathlib import Path
from typing import Annotated, Any

from ..problem.declaration import Panel, declared
from ..problem.options.commands import TheoryOptions
from . import flags
from .failures import simulating
from .folders import check_report, default_name, report_folder_of_store
from .output import print_result, print_with_report, working
from .sweep import sweep, sweep_of


@flags.with_options(
    (each for each in declared(TheoryOptions) if not each.runs_only), hidden=(Panel.TISSUE, "prepace", "height")
)
def theory(
    options: dict[str, Any],
    model: flags.Model,
    vary: flags.Vary = None,
    out: Annotated[
        str | None, flags.flag("A new zarr group for the numbers and fields. With --vary, a folder.", metavar="PATH")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Predict the slope for weak noise, with no ensemble. With no --noise, for the paper's three cases."""
    with working():
        from ..workflows.theory import Theory

        asked = sweep_of(Theory, {"model": model, **options}, options, vary) if vary else Theory(model, **options)
    if not isinstance(asked, Theory):
        return sweep(asked, model, options, out, json, no_report=False)
    with simulating(model, options) as progress:
        check_report(out and report_folder_of_store(Path(out)), wanted=asked.spectrum)
        result = asked.run(out, progress=progress)
    if not asked.spectrum:
        return print_result(result, json)
    name = default_name(result.model, model, options, "spectrum")
    return print_with_report(result, json, name if out is None else report_folder_of_store(Path(out)))

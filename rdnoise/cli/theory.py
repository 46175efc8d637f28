"""`rdnoise theory`."""

from pathlib import Path
from typing import Annotated, Any

from ..problem.declaration import declared
from ..problem.options import TheoryOptions
from ..runtime.digests import digest_of
from ..runtime.files import slug
from . import flags
from .failures import picturing_failure
from .folders import check_report, report_folder_of_store
from .output import print_result, print_with_report, working
from .sweep import sweep, sweep_of


@flags.with_options(option for option in declared(TheoryOptions) if not option.runs_only)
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
        sweep(asked, model, options, out, json)
    else:
        with working() as progress, picturing_failure(model, options, progress):
            check_report(out and report_folder_of_store(Path(out)), wanted=asked.spectrum)
            result = asked.run(out, progress=progress)
        if asked.spectrum:
            name = slug(f"{result.model[:40]} {digest_of([model, options])} spectrum")
            print_with_report(result, json, name if out is None else report_folder_of_store(Path(out)))
        else:
            print_result(result, json)

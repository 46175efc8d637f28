"""`rdnoise converge`."""

from pathlib import Path
from typing import Any

from ..problem.declaration import declared
from ..problem.options import ConvergenceOptions
from ..runtime.digests import digest_of
from ..runtime.files import slug
from . import flags
from .failures import picturing_failure
from .folders import check_report
from .output import print_with_report, working


@flags.with_options(declared(ConvergenceOptions))
def converge(
    options: dict[str, Any],
    model: flags.ModelOrStudy,
    workers: flags.Workers = None,
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Find ω0 and the slope in the continuum, and how far the given grid is from them."""
    with working() as progress, picturing_failure(model, options, progress, wanted=not no_report):
        from ..workflows.convergence import Convergence
        from ..workflows.study_files import study_options

        asked = study_options(model, options)
        for name in ("precision", "max_runs"):  # a study file's way to stop
            asked.pop(name, None)
        check_report(out, wanted=not no_report)
        result = Convergence(**asked).run(workers=workers, progress=progress)
    folder = out or Path(slug(f"{result.model[:40]} {digest_of([model, options])} convergence"))
    print_with_report(result, json, None if no_report else folder)

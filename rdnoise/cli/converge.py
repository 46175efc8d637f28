"""This module defines the command `rdnoise converge`."""

from typing import Any

from ..problem.declaration import Panel, declared
from ..problem.options.commands import ConvergenceOptions
from . import flags
from .output import working
from .sweep import once_or_swept


@flags.with_options(
    declared(ConvergenceOptions), hidden=(Panel.TISSUE, Panel.ELECTRODES, "observe", "keep_going", "prepace")
)
def converge(
    options: dict[str, Any],
    model: flags.ModelOrStudy,
    vary: flags.Vary = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Find ω0 and the slope in the continuum, and how far the given grid is from them."""
    with working():
        from ..workflows.convergence import Convergence
        from ..workflows.study_files import study_options

        asked = study_options(model, options)
        for name in ("precision", "max_runs"):  # these tell a study when to stop, and mean nothing here
            asked.pop(name, None)
    once_or_swept(Convergence, model, asked, options, vary, out, json, no_report, workers=workers, scheduler=scheduler)

"""This module defines the command `rdnoise wave`."""

from typing import Any

from ..problem.declaration import declared
from ..problem.options.commands import WaveOptions
from . import flags
from .output import working
from .sweep import once_or_swept


@flags.with_options(option for option in declared(WaveOptions) if WaveOptions.takes(option))
def wave(
    options: dict[str, Any],
    model: flags.Model,
    vary: flags.Vary = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Measure a plane wave's speed and APD in one dimension, and how noise changes the speed."""
    with working():
        from ..workflows.wave import Wave

    asked = {"model": model, **options}
    once_or_swept(Wave, model, asked, options, vary, out, json, no_report, workers=workers, scheduler=scheduler)

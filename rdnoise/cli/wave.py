"""`rdnoise wave`."""

from pathlib import Path
from typing import Any

from ..problem.declaration import declared
from ..problem.options import WaveOptions
from ..runtime.digests import digest_of
from ..runtime.files import slug
from . import flags
from .folders import check_report
from .output import print_with_report, working


@flags.with_options(option for option in declared(WaveOptions) if WaveOptions.takes(option))
def wave(
    options: dict[str, Any],
    model: flags.Model,
    workers: flags.Workers = None,
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Measure a plane wave's speed and APD in one dimension, and how noise changes the speed."""
    with working() as progress:
        from ..workflows.wave import Wave

        check_report(out, wanted=not no_report)
        result = Wave(model, **options).run(workers=workers, progress=progress)
    folder = out or Path(slug(f"{result.model[:40]} {digest_of([model, options])} wave"))
    print_with_report(result, json, None if no_report else folder)

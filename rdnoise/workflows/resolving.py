"""From options to a problem, where that takes more than the options: a store's copy of a file, or a plane wave."""

import os
from dataclasses import replace

from ..problem.options import Options
from ..problem.physics import find_model
from ..problem.problem import Problem
from ..runs.plane_start import plane_wave, size_for
from ..runtime.progress import Progress
from .lost_files import with_stored_maps


def resolve(
    options: Options, progress: Progress, out: str | os.PathLike[str] | None = None, *, on_cluster: bool = False
) -> Problem:
    """The problem that `options` describe. A heart cell's medium is as wide as its waves need, unless they say."""
    options = with_stored_maps(options, out)
    if options.size is None and options.width is None and find_model(options.model).heart_cell:
        even = Problem.of(options.in_an_even_medium(), on_cluster=True)  # a cable needs only the CPU
        options = replace(options, size=size_for(plane_wave(even, progress), even.system.grid.dx))
    return Problem.of(options, on_cluster=on_cluster)

"""These checks test a start in Barkley's model, or in Ginzburg–Landau's if the start refuses that."""

import numpy as np

from ..interfaces.start import Start
from ..problem.options import Options
from ..problem.problem import Problem
from ..runs.starts.starting_spiral import first_start, starting_spiral
from ..runtime.errors import NoSpiralError
from ..runtime.progress import silent
from .require import require


def _thickness_for(start: type[Start]) -> float | None:
    return 9 if start.three_dimensional else None


def _model_for(start: type[Start]) -> str:
    try:
        first_start(Problem.of(Options("barkley", start=start, size=80, thickness=_thickness_for(start))), silent)
    except NoSpiralError:
        return "ginzburg-landau"
    return "barkley"


def gives_the_same_fields_each_time_and_fits_a_rectangle(start: type[Start]) -> None:
    options = Options(_model_for(start), start=start, size=72, height=15, thickness=_thickness_for(start))
    first, second = (first_start(Problem.of(options), silent) for _ in range(2))
    require(np.array_equal(first, second), "its fields differ from call to call. Give its random numbers a seed.")


def grows_into_a_spiral(start: type[Start]) -> None:
    starting_spiral(
        Problem.of(Options(_model_for(start), start=start, size=80, thickness=_thickness_for(start))), silent
    )

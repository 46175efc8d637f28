"""A study: an ensemble of runs at several strengths of one noise."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

from ..equations.rng import twelve_digits
from ..problem.limits import MOST_LEVELS, MOST_RUNS
from ..problem.options import Options
from ..runtime import checks
from ..runtime.errors import InputError
from ..runtime.progress import Progress, silent

if TYPE_CHECKING:
    from ..analysis.result import Result
    from .planning import Plan

DEFAULT_LEVELS, DEFAULT_BUDGET = 4, 1024


@dataclass(frozen=True, kw_only=True)
class Study(Options):
    """All that decides a result, and nothing else.

    The levels are `sigma`, or else `levels` values evenly spaced in σ² up to `sigma_max`. With neither, they
    are those of a recipe that matches, or else `sigma_max` is "auto": the highest that the spiral survives.

    With a `precision`, such as 0.02 or "2%", `runs` is only the start: more are added until the slope's standard
    error is that share of it, or until there are `max_runs` at each level.
    """

    sigma: Iterable[float] | float = ()
    sigma_max: float | Literal["auto"] | None = None
    levels: int | None = None
    runs: int = 32
    precision: float | str | None = None
    max_runs: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.noise is None:
            raise InputError("a study needs a noise. Add --noise STRUCTURE:COUPLING; `rdnoise plugins` lists them.")
        given: Any = self.sigma
        given = given if isinstance(given, Iterable) and not isinstance(given, str | Real) else [given]
        sigmas = tuple(sorted({checked_sigma(sigma) for sigma in given}))
        self._set("sigma", sigmas)
        self._set("runs", checks.whole("runs", self.runs, 1, MOST_RUNS))
        if len(sigmas) > MOST_LEVELS:
            raise InputError(f"a study may have {MOST_LEVELS} levels, not {len(sigmas)}. Give fewer.")
        if sigmas and (self.sigma_max is not None or self.levels is not None):
            raise InputError("--sigma gives the levels one by one. Leave out --sigma-max and --levels, or it.")
        if self.levels is not None:
            self._set("levels", checks.whole("levels", self.levels, 1, MOST_LEVELS))
        if self.sigma_max not in (None, "auto"):
            self._set("sigma_max", checked_sigma(checks.positive("sigma-max, unless it is 'auto',", self.sigma_max)))
        if self.precision is not None:
            self._set("precision", _share(self.precision))
            budget = max(DEFAULT_BUDGET, self.runs) if self.max_runs is None else self.max_runs
            self._set("max_runs", checks.whole("max-runs", budget, self.runs, MOST_RUNS))
        elif self.max_runs is not None:
            raise InputError("--max-runs is the budget of --precision. Add that, or use --runs.")

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: Progress = silent,
    ) -> "Result":
        """Make the runs that the store `out` lacks, on `workers` threads (by default, one a core).

        With a `scheduler`, which is a Dask client, cluster or address, the runs are made by its workers.
        With no `out`, the store is in the current folder, under a name that only this study has. `progress` is
        called with what is under way, how many parts of it are done, and how many it has.
        """
        from .run_study import run_study

        return run_study(self, out, workers, scheduler, progress)

    def plan(self, *, workers: int | None = None, progress: Progress = silent) -> "Plan":
        """The complete study and its cost, with no run made and nothing stored."""
        from .planning import plan

        return plan(self, workers, progress)


def _share(precision: float | str) -> float:
    try:
        share = float(str(precision).strip().removesuffix("%")) / (100 if "%" in str(precision) else 1)
    except ValueError:
        share = math.nan
    if not 0 < share < 1:
        raise InputError(f"a precision lies between 0 and 100%, unlike {precision!r}. Write it as 2% or 0.02.")
    return share


def checked_sigma(sigma: object) -> float:
    value = checks.not_negative("σ", sigma)
    if value and not 1e-30 <= value <= 1e30:
        raise InputError(f"σ = {value:g} is out of range. Use 0, or a value from 1e-30 to 1e30.")
    return twelve_digits(value)


def spaced_levels(sigma_max: float, levels: int) -> tuple[float, ...]:
    """Levels evenly spaced in σ², from above 0 up to `sigma_max`."""
    return tuple(twelve_digits(sigma_max * math.sqrt(level / levels)) for level in range(1, levels + 1))

"""Each command that simulates adds options of its own to the shared ones."""

# ruff: noqa: RUF009, because the calls in the dataclasses below make fields and not shared defaults.

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, cast

from ...runtime import checks
from ...runtime.errors import InputError
from .. import kinds
from ..declaration import Decides, Option, Panel, changed, option
from ..kinds import PLUGIN, POSITIVE, SWITCH, whole
from ..limits import MAX_LEVELS, MAX_RUNS
from . import USUAL_DTYPE, Options, request_option

if TYPE_CHECKING:
    from ...loading.unpackaged import Given

DEFAULT_LEVELS = 4
DEFAULT_MAX_RUNS = 1024

_level_option = partial(option, panel=Panel.NOISE, decides=Decides.NOTHING)


@dataclass(frozen=True, kw_only=True)
class LevelOptions(Options):
    """These options describe work at several strengths of noise."""

    sigma: Iterable[float] | float = _level_option(
        (), kinds.SIGMAS, "One strength of noise. Repeatable.", most_used=True
    )
    sigma_max: float | Literal["auto"] | None = _level_option(
        None,
        kinds.SIGMA_MAX,
        "The highest level. By default it is a recipe's, or else auto: the most that the spiral survives.",
    )
    levels: int | None = _level_option(
        None,
        whole(1, MAX_LEVELS),
        f"The number of levels, evenly spaced in σ² up to the highest. The default is {DEFAULT_LEVELS}.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma and (self.sigma_max is not None or self.levels is not None):
            raise InputError("--sigma gives the levels one by one. Use either --sigma, or --sigma-max and --levels.")
        if self.noise is None and (any(cast("tuple[float, ...]", self.sigma)) or self.sigma_max or self.levels):
            raise InputError("σ is the strength of a noise, and there is none. Add --noise.")


@dataclass(frozen=True, kw_only=True)
class StudyOptions(LevelOptions):
    """These options describe an ensemble of runs."""

    runs: int = request_option(32, whole(1, MAX_RUNS), "The runs at each level.", most_used=True)
    precision: float | str | None = request_option(
        None, kinds.SHARE, "Add runs until the law and the slope are known this well, as in 2%."
    )
    max_runs: int | None = request_option(
        None,
        whole(1, MAX_RUNS),
        f"The most runs that --precision may make at each level. The default is {DEFAULT_MAX_RUNS}.",
    )

    predictor: "Given | None" = request_option(
        None, PLUGIN, "Show this theory beside the runs, however long it takes. auto picks one."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.noise is None and self.predictor is not None:
            raise InputError("--predictor gives the effect of a noise, and there is none. Leave it out.")
        if self.noise is None and self.fibrosis is None and not (self.disturbs and self.start != "rest"):
            raise InputError(
                "a study needs runs that differ. Add --noise STRUCTURE:COUPLING (`rdnoise plugins` lists them), "
                "--fibrosis SHARE, or a --stimulus on a spiral. Otherwise `rdnoise simulate` makes the one run."
            )
        if self.start == "rest" and self.precision is not None:
            raise InputError("--precision applies to a spiral's slope, and this start has no spiral. Use more --runs.")
        if self.noise is None and self.precision is not None:
            raise InputError("--precision applies to the slope under noise, and there is no noise. Use more --runs.")
        if self.precision is not None:
            budget = max(DEFAULT_MAX_RUNS, self.runs) if self.max_runs is None else self.max_runs
            object.__setattr__(self, "max_runs", checks.whole("max-runs", budget, self.runs, MAX_RUNS))
        elif self.max_runs is not None:
            raise InputError("--max-runs is the budget of --precision. Add that, or use --runs.")


@dataclass(frozen=True, kw_only=True)
class ConvergenceOptions(LevelOptions):
    """These options describe a study on several grids."""

    _FOLLOWS_BY_DEFAULT: ClassVar[bool] = True

    runs: int = request_option(
        128,
        whole(2, MAX_RUNS),
        "The runs at each level. Under temporal noise, only one grid needs them all.",
        most_used=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.noise and len(kinds.noise_sources(self.noise)) > 1:
            raise InputError("converge shares one path of noise between its grids. Give it one source at a time.")
        if self.observes:
            raise InputError(
                f"converge finds the limits of the speed alone. Leave out {self._observing_flag}, and give it to a "
                "study on each grid."
            )
        if self.disturbs:
            raise InputError(
                "converge needs a spiral that turns steadily, with no stimulus and no parameter that changes. Repeat "
                "the study with half the --dx and a quarter of the --dt."
            )
        if self.describes_tissue:
            raise InputError(
                "converge needs an even medium with the spiral at its centre. In tissue, repeat the study at the same "
                "--width with half the --dx and a quarter of the --dt."
            )


@dataclass(frozen=True, kw_only=True)
class WaveOptions(LevelOptions):
    """These options describe a plane wave."""

    period: float | None = request_option(
        None, POSITIVE, "Pace the cable with this period, and measure the beats of the steady train.", most_used=True
    )
    duration: float | None = option(
        None,
        POSITIVE,
        "The length of a run under noise. By default it is the time in which a wave crosses the cable, or 8 periods.",
        Panel.RUNNING,
        Decides.RUNS,
        most_used=True,
    )
    runs: int = request_option(32, whole(2, MAX_RUNS), "The runs at each level.", most_used=True)

    @staticmethod
    def takes(each: Option) -> bool:
        """Return whether an option means anything in one dimension."""
        of_the_sheet = "height", "thickness", "shape", "start", "follow", "follow_width", "no_follow"
        of_spiral_runs = "fast", "tracker", "estimator", "device", "observe", "keep_going"
        return each.panel not in (Panel.TISSUE, Panel.ELECTRODES) and each.name not in of_the_sheet + of_spiral_runs

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [each.name for each in changed(self) if not self.takes(each)]
        if given or self._uneven_parameters:
            what = given[0] if given else "parameter that varies in space or time"
            raise InputError(f"a plane wave runs in an even line, so it takes no {what}. Leave it out.")
        if self.noise and (self.sigma_max == "auto" or not (self.sigma or self.sigma_max)):
            raise InputError("a noise needs a strength. Add --sigma, or a number as --sigma-max.")
        if self.noise and self.period and (self.duration or math.inf) < 4 * self.period:
            raise InputError(f"a paced run needs 4 stimuli or more. Use --duration {4 * self.period:g} or longer.")
        if self.duration and not self.noise:
            raise InputError("--duration is the length of runs under noise, and there is no noise. Leave it out.")


@dataclass(frozen=True, kw_only=True)
class SimulationOptions(Options):
    """These options describe a single run."""

    sigma: float | None = _level_option(None, kinds.SIGMA, "The strength of the noise.", most_used=True)
    raw: bool = request_option(
        False, SWITCH, "Only step the model's start and draw a filmstrip, with no settling and no tracker."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        needing_a_tip = "follow", "fast", "observe", "keep_going", "tracker", "estimator", "probe", "electrode"
        if self.raw and (given := [each.flags[0] for each in changed(self) if each.name in needing_a_tip]):
            raise InputError(f"--raw follows no tip, so it takes no {given[0]}. Leave out one of them.")
        if self.noise is not None and self.sigma is None:
            raise InputError("a noise needs a strength. Add --sigma.")
        if self.noise is None and self.sigma:
            raise InputError("--sigma is the strength of a noise, and there is none. Add --noise.")


@dataclass(frozen=True, kw_only=True)
class TheoryOptions(Options):
    """These options describe a prediction."""

    predictor: "Given" = option(
        "auto",
        PLUGIN,
        "The theory: adjoint, fine-kicks, kicks, spectral, or a plugin's. auto picks the first that applies.",
        Panel.RUNNING,
        Decides.RUNS,
    )
    spectrum: bool = request_option(False, SWITCH, "Also find which frequencies slow the spiral and which speed it up.")

    def __post_init__(self) -> None:
        super().__post_init__()
        usual = ["dtype"] if self.dtype == USUAL_DTYPE else []
        if given := [each.name for each in changed(self) if each.runs_only and each.name not in usual]:
            raise InputError(f"a theory makes no runs, so it takes no {given[0]}. Leave it out.")

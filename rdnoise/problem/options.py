"""The options of studies, simulations and theories are declared here and nowhere else."""

# ruff: noqa: RUF009, because the calls in the dataclasses below make fields and not shared defaults.

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Literal, cast

from ..equations.noise.process import DISTRIBUTIONS
from ..runtime import checks
from ..runtime.errors import InputError
from . import kinds
from .declaration import Decides, Option, Panel, changed, check_declared, declared, flag_of, option
from .kinds import NAME, PLUGIN, POSITIVE, SWITCH, one_of, whole
from .limits import MAX_LEVELS, MAX_RUNS
from .stimulus_keys import STIMULI

if TYPE_CHECKING:
    from ..interfaces.model import Model
    from ..loading.unpackaged import Given

USUAL_DTYPE = "float32"
DEFAULT_LEVELS = 4
DEFAULT_MAX_RUNS = 1024

# Most options fall into these groups, each with one heading in `--help` and one effect on a store's identity.
_noise_option = partial(option, panel=Panel.NOISE, decides=Decides.RUNS)
_level_option = partial(option, panel=Panel.NOISE, decides=Decides.NOTHING)
_spiral_option = partial(option, panel=Panel.MODEL, decides=Decides.SPIRAL)
_size_option = partial(option, panel=Panel.MODEL, decides=Decides.OTHERS)
_tissue_option = partial(option, panel=Panel.TISSUE, decides=Decides.OTHERS)
_electrode_option = partial(option, panel=Panel.ELECTRODES, decides=Decides.RUNS, runs_only=True)
_run_option = partial(option, panel=Panel.RUNNING, decides=Decides.RUNS, runs_only=True)
_request_option = partial(option, panel=Panel.RUNNING, decides=Decides.NOTHING)


@dataclass(frozen=True)
class Options:
    """These options describe a model, its grid and noise, and what to observe. None defers to a model or recipe."""

    model: "str | PathLike[str] | type[Model] | Model"
    """The model is a registered name, a file, a class or an instance."""

    noise: Any = _noise_option(
        None,
        kinds.NOISE,
        "The noise, such as spatial:additive. Structures: temporal, spatial, spatiotemporal, telegraph, narrow-band, "
        "pink, periodic, or a .py file. Couplings: additive, multiplicative, attenuating, a formula, parameter=NAME, "
        "gates=NAMES or channels=STATES. Repeat it for several sources.",
        most_used=True,
    )

    _: KW_ONLY

    noise_option: Any = _noise_option(
        {}, kinds.NOISE_OPTIONS, "Set one of a noise's own options, such as frequency=1.3. Repeatable."
    )
    scaling: str = _noise_option("lattice", one_of(["lattice", "continuum"]), "The units of σ.")
    calculus: str = _noise_option("ito", one_of(["ito", "stratonovich"]), "How white noise is integrated.")
    correlation_length: float | None = _noise_option(None, POSITIVE, "Smooth the noise over this length.")
    correlation_time: float | None = _noise_option(None, POSITIVE, "Let the noise decay over this time.")
    distribution: str | None = _noise_option(
        None,
        one_of([*DISTRIBUTIONS, "log-normal"]),
        "The distribution of the noise's values. It is normal by default. uniform is bounded, log-normal keeps a "
        "parameter's sign, and eight-point is a faster stand-in for white normal noise.",
    )

    preset: str | None = _spiral_option(None, NAME, "A named set of the model's parameters.", most_used=True)
    parameters: Mapping[str, Any] = _spiral_option(
        {},
        kinds.PARAMETERS,
        "Set a parameter to a number or a formula such as 'g=0.5*g', or let it vary with x, y, z and t or as a file "
        "says. Repeatable.",
        spellings=("--parameter", "-p"),
        most_used=True,
    )
    size: int | None = _spiral_option(
        None, kinds.CELLS, "The cells across the medium. If rdnoise refines them, the medium keeps its width."
    )
    width: float | None = _size_option(None, POSITIVE, "The medium's size in the model's lengths, in place of --size.")
    height: float | None = _size_option(
        None, POSITIVE, "Make the medium a rectangle that is this high, in the model's lengths."
    )
    thickness: float | None = _size_option(
        None, POSITIVE, "Make the medium a slab that is this thick, with as many layers of dx as fit best."
    )
    dx: float | None = _spiral_option(None, kinds.STEP, "The width of a cell. By default it resolves the waves.")
    dt: float | None = _spiral_option(None, kinds.STEP, "The time step. For a heart cell, it is found by measuring.")
    shape: str | None = _spiral_option(None, kinds.SHAPE, "The shape of the medium.")
    scheme: str | None = _spiral_option(
        None,
        one_of(["euler", "split"]),
        "How a step is taken. euler is the paper's. split is far more accurate for its cost, and is the default "
        "wherever rdnoise refines the grid.",
    )
    gates: str | None = _spiral_option(
        None,
        one_of(["euler", "rush-larsen"]),
        "How variables with a rate that is linear in themselves are stepped. rush-larsen is exact for any dt, and the "
        "default for cell files.",
    )
    start: "Given" = _spiral_option(
        "auto",
        kinds.START,
        "How runs begin: with a spiral by own, cross, cycle, s1s2 or wound, with a pair or a ring, at rest, or as a "
        "plugin or a file of fields says. auto tries own, cycle, s1s2 and wound in turn.",
    )
    prepace: int = _spiral_option(
        0, whole(0, 10_000), "Let a single cell beat this often, once a second, before the start."
    )
    follow: bool = option(
        False,
        SWITCH,
        "Use a small disk that moves with the tip, in an unbounded medium.",
        Panel.MODEL,
        Decides.RUNS,
        runs_only=True,
    )
    follow_width: float | None = _size_option(
        None,
        POSITIVE,
        "The followed disk's size, in the model's lengths. By default it is about two wavelengths.",
        runs_only=True,
    )
    no_follow: bool = _size_option(
        False, SWITCH, "Step the whole medium, though --fast or a study file would follow the tip.", runs_only=True
    )

    scar: Any = _tissue_option(
        None, kinds.SCARS, "A round hole with no flux, in the model's lengths from the centre. Repeatable."
    )
    tissue: Any = _tissue_option(
        None,
        kinds.MAP,
        "An image or array, laid over the medium: 0 or black is no tissue, its brightest part is healthy, and "
        "between them conduction is weaker. An image's top is +y, and an array is [y, x].",
    )
    fibres: Any = _tissue_option(
        None,
        kinds.FIBRES,
        "The fibres' direction from +x towards +y, as a number, a formula or a map. By default they run along x.",
    )
    fibres_unit: str | None = _tissue_option(
        None,
        one_of(["degrees", "radians"]),
        "The unit of --fibres. It is degrees, but must be given for a map whose values all lie within ±2π.",
    )
    anisotropy: float | None = _tissue_option(
        None, kinds.ANISOTROPY, "How many times slower diffusion is across the fibres."
    )
    fibrosis: float | str | None = _tissue_option(
        None, kinds.FIBROSIS, "Take out this share of the tissue, in a new random pattern for each run.", most_used=True
    )
    texture: str | None = _tissue_option(
        None,
        one_of(["diffuse", "patchy", "interstitial"]),
        "The form of the fibrosis: single cells (the default), patches, or strands along the fibres.",
    )
    texture_length: float | None = _tissue_option(
        None, POSITIVE, "The size of its grains, patches or strands, in the model's lengths."
    )
    texture_width: float | None = _tissue_option(
        None, POSITIVE, "The thickness of interstitial strands. By default it is one cell."
    )
    tip_at: Any = option(
        None,
        kinds.PLACE,
        "Where the spiral begins, in the model's lengths from the centre.",
        Panel.TISSUE,
        Decides.RUNS,
        runs_only=True,
    )

    stimulus: Any = _electrode_option(
        None,
        STIMULI,
        "Add a pulse or a train to a rate, as in 'where=x<-16,at=5,lasting=0.2,strength=20*(1-u),every=4,count=30'. "
        "The other keys are variable and factor. By default it comes once, at 0, everywhere, and excites. Repeatable.",
        decides=Decides.OTHERS,
    )
    probe: Any = _electrode_option(
        None, kinds.PROBES, "Record the first variable at this place, finely enough to time each upstroke. Repeatable."
    )
    electrode: Any = _electrode_option(
        None, kinds.ELECTRODE, "Record the ECG here, at the height Z. By default it is above the right edge."
    )

    fast: bool = option(
        False,
        SWITCH,
        "Pick the fastest scheme, disk, tracker, estimator and distribution that apply. Other options override them.",
        Panel.RUNNING,
        Decides.OTHERS,
        runs_only=True,
        most_used=True,
    )
    duration: float | None = _run_option(
        None, POSITIVE, "The length of a run. By default it is a recipe's, or else about 30 turns.", most_used=True
    )
    observe: Any = _run_option(
        (),
        kinds.PLUGINS,
        "Also record this in each frame: tips, cycle-length, apd, wavelength, activity, activation, ecg, "
        "structure-factor, regularity, or a plugin's. Repeatable.",
    )
    keep_going: bool = _run_option(
        False, SWITCH, "Go on after the spiral has broken up or died. With no --observe, record tips and cycle-length."
    )
    seed: int = _run_option(0, whole(0, 2**63 - 1), "The seed of the random numbers.")
    dtype: str | None = _run_option(
        None,
        one_of(["float32", "float64"]),
        "The precision of the fields. It is float32, unless a heart cell is found to need more.",
    )
    backend: "Given" = _request_option(
        "auto", PLUGIN, "What takes the steps: numba, numpy, cuda, opencl, or a plugin's."
    )
    device: str | None = _request_option(
        None, kinds.DEVICE, "Which GPU to use: its number in `rdnoise plugins`, or a part of its name."
    )
    tracker: "Given" = _run_option(
        "auto", PLUGIN, "What follows the tip: phase-defect (which auto picks), isoline, or a plugin's."
    )
    estimator: "Given" = _request_option(
        "auto",
        PLUGIN,
        "What turns tracks into a speed: second-half (which auto picks), control-variates, state-variates, "
        "theory-variates, or a plugin's.",
        runs_only=True,
    )

    _FOLLOWS_BY_DEFAULT: ClassVar[bool] = False

    def __post_init__(self) -> None:
        from ..interfaces.model import Model  # this loads NumPy, which `--help` does not need

        is_model_class = isinstance(self.model, type) and issubclass(self.model, Model)
        if not (isinstance(self.model, str | PathLike | Model) or is_model_class):
            raise InputError(f"model must be a name, a .py file or a subclass of rd.Model, not {self.model!r}.")
        check_declared(self)
        if self.width is not None and self.size is not None:
            raise InputError("--width and --size both give the medium's size. Keep one.")
        if self.height is not None and self.shape not in (None, "square"):
            raise InputError(f"--height makes a rectangle, not a {self.shape}. Leave out --shape or --height.")
        if self.no_follow and (self.follow or self.follow_width is not None):
            raise InputError(f"--no-follow contradicts --follow{'' if self.follow else '-width'}. Keep one.")
        if self.follow_width is not None and not (self.follow or self.fast or self._FOLLOWS_BY_DEFAULT):
            raise InputError("--follow-width is the size of a followed disk, and there is none. Add --follow.")
        if self.observes and (self.follow or self.follow_width is not None):
            raise InputError(
                f"{self._observing_flag} watches the whole medium, and --follow keeps only a small disk that moves "
                "with one tip. Leave out one of them."
            )
        if self.fibrosis is None and (self.texture or self.texture_length):
            raise InputError("a texture is the form of fibrosis, and there is none. Add --fibrosis SHARE.")
        if self.fibres_unit and self.fibres is None:
            raise InputError(
                "--fibres-unit is the unit of --fibres, and there are none. Add --fibres, or leave it out."
            )
        if self.texture_width and self.texture != "interstitial":
            raise InputError(
                "--texture-width is the width of strands. Add --texture interstitial, or use --texture-length."
            )
        if self.fibres is not None and self.anisotropy is None and self.texture != "interstitial":
            raise InputError(
                "--fibres only gives a direction. Add --anisotropy, such as 4, to slow diffusion across it."
            )
        if self.prepace and self.start not in ("auto", "s1s2", "wound"):
            raise InputError("--prepace settles the cells for S1–S2, and this start sets them itself. Keep one.")

    def in_an_even_medium(self) -> "Options":
        """Return the options for the same cells and steps, with no noise, no tissue and no parameter that varies."""
        uniform = {name: value for name, value in self.parameters.items() if name not in self._uneven_parameters}
        names = "preset", "dx", "dt", "scheme", "gates", "prepace", "dtype"
        return Options(self.model, parameters=uniform, **{name: getattr(self, name) for name in names})

    @property
    def _uneven_parameters(self) -> list[str]:
        given = self.parameters.items()
        return [name for name, value in given if kinds.varies_in_space(value) or kinds.varies_in_time(value)]

    @property
    def observes(self) -> bool:
        """This is true if the runs record any observable or probe."""
        return bool(self._observing_flag)

    @property
    def _observing_flag(self) -> str | None:
        return next(
            (flag_of(name) for name in ("keep_going", "observe", "electrode", "probe") if getattr(self, name)), None
        )

    @property
    def disturbs(self) -> bool:
        """This is true if there is a stimulus, or a parameter that changes with the time."""
        return bool(self.stimulus) or any(map(kinds.varies_in_time, self.parameters.values()))

    @property
    def describes_tissue(self) -> bool:
        """This is true if any option is about places in the medium."""
        given = (getattr(self, each.name) is not None for each in declared(self) if each.panel == Panel.TISSUE)
        return any(given) or any(map(kinds.varies_in_space, self.parameters.values()))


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

    runs: int = _request_option(32, whole(1, MAX_RUNS), "The runs at each level.", most_used=True)
    precision: float | str | None = _request_option(
        None, kinds.SHARE, "Add runs until the law and the slope are known this well, as in 2%."
    )
    max_runs: int | None = _request_option(
        None,
        whole(1, MAX_RUNS),
        f"The most runs that --precision may make at each level. The default is {DEFAULT_MAX_RUNS}.",
    )

    predictor: "Given | None" = _request_option(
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

    runs: int = _request_option(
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

    period: float | None = _request_option(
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
    runs: int = _request_option(32, whole(2, MAX_RUNS), "The runs at each level.", most_used=True)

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
    raw: bool = _request_option(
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
    spectrum: bool = _request_option(
        False, SWITCH, "Also find which frequencies slow the spiral and which speed it up."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        usual = ["dtype"] if self.dtype == USUAL_DTYPE else []
        if given := [each.name for each in changed(self) if each.runs_only and each.name not in usual]:
            raise InputError(f"a theory makes no runs, so it takes no {given[0]}. Leave it out.")

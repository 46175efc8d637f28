"""Options are declared in this package and nowhere else. This module has those that all simulating commands share."""

# ruff: noqa: RUF009, because the calls in the dataclasses below make fields and not shared defaults.

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar

from ...equations.noise.process import DISTRIBUTIONS
from ...runtime.errors import InputError
from .. import kinds
from ..declaration import Decides, Panel, check_declared, declared, flag_of, option
from ..kinds import NAME, PLUGIN, POSITIVE, SWITCH, one_of, whole
from ..stimulus_keys import STIMULI

if TYPE_CHECKING:
    from ...interfaces.model import Model
    from ...loading.unpackaged import Given

USUAL_DTYPE = "float32"

# Most options fall into these groups, each with one heading in `--help` and one effect on a store's identity.
_noise_option = partial(option, panel=Panel.NOISE, decides=Decides.RUNS)
_spiral_option = partial(option, panel=Panel.MODEL, decides=Decides.SPIRAL)
_size_option = partial(option, panel=Panel.MODEL, decides=Decides.OTHERS)
_tissue_option = partial(option, panel=Panel.TISSUE, decides=Decides.OTHERS)
_electrode_option = partial(option, panel=Panel.ELECTRODES, decides=Decides.RUNS, runs_only=True)
_run_option = partial(option, panel=Panel.RUNNING, decides=Decides.RUNS, runs_only=True)
request_option = partial(option, panel=Panel.RUNNING, decides=Decides.NOTHING)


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
    backend: "Given" = request_option(
        "auto", PLUGIN, "What takes the steps: numba, numpy, cuda, opencl, or a plugin's."
    )
    device: str | None = request_option(
        None, kinds.DEVICE, "Which GPU to use: its number in `rdnoise plugins`, or a part of its name."
    )
    tracker: "Given" = _run_option(
        "auto", PLUGIN, "What follows the tip: phase-defect (which auto picks), isoline, or a plugin's."
    )
    estimator: "Given" = request_option(
        "auto",
        PLUGIN,
        "What turns tracks into a speed: second-half (which auto picks), control-variates, state-variates, "
        "theory-variates, or a plugin's.",
        runs_only=True,
    )

    _FOLLOWS_BY_DEFAULT: ClassVar[bool] = False

    def __post_init__(self) -> None:
        from ...interfaces.model import Model  # this loads NumPy, which `--help` does not need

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

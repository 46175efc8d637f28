"""A problem can require features, and a plugin must support those features before it may work on the problem.

A plugin that lacks a feature is refused if the user named it, and is passed over by `auto`. A study then runs without
such a predictor or recipe, and says so. Every plugin has the first five features below by default, and must claim any
other. Each `Feature` says which kinds of plugin it concerns. A backend that claims a feature does the following:

- `bounds`: it clips each variable that has `bounds` after every step and stage, and leaves a NaN as it is.
- `split`: it follows `system.step`, which describes either scheme.
- `split-in-tissue`: it sweeps through `system.links(tissue, variable)`, as `system.step` describes.
- `eight-point`: it draws from that distribution, as `rd.Realisation` does.
- `shared-path`: it sums `process.substeps` draws in each step, as `rd.Realisation` does. `converge` needs this.
- `tissue`: it steps each run on the cells and links of `system.tissue(seed, run)`.
- `rush-larsen`, `channels`: it follows `system.step`, which then holds the functions `exprel` and `positive_part`.
- `implicit`: it follows `system.step`, whose expressions then share many parts, so evaluate each part once.
- `several-sources`: it supplies each of `system.noise_symbols` from its own source, with `draw.key_of`.
- `signal`: it takes spatially uniform noise from `rd.Realisation`, which calls the noise's plugin.
- `noise-field`: it adds each run's `system.noise_fields(draw.key_of)` to `system.constants`.
- `log-normal`: it follows `system.step`.
- `stimulus`, `timed`: it gives each of `system.signal_symbols` its value in each step, from `system.signals`.
- `line`: it steps a grid with one row, for `wave`.
- `rectangle`: it steps a grid whose `rows` differ from its `size`, for `--height`.
- `slab`: it steps fields [variable, z, y, x], for `--thickness`. A start or an observable gets them only if it is
  `three_dimensional`.
- `varying-coupling`: it takes the arrays of x and y from `system.constants`.

For `tissue`, a backend must also accept arrays in `system.constants`, and an estimator must allow a tip to be NaN. An
estimator or a predictor must also claim `all-spirals` for runs that follow every spiral. `system.numeric` knows the two
functions that `rush-larsen` and `channels` add.

A model can require a feature that rdnoise does not know. For example, its method `required_features` can return
`[rd.Feature("delay", "kinetics with a delay", concerns=["backend", "predictor", "recipe"])]`. A plugin of those kinds
that handles the delay claims `"delay"` in its `supported_features`, and finds the feature in
`system.required_features`.

If you leave out `concerns`, the feature concerns backends, predictors, estimators and recipes.
"""

from dataclasses import dataclass

from ..runtime import checks


@dataclass(frozen=True)
class Feature:
    """A feature is a property of a problem that a plugin would silently get wrong without explicit support.

    A plugin of a kind that the feature `concerns` is used only if its `supported_features` hold the `name`.
    """

    name: str

    description: str
    """Messages describe the feature in these few words, such as "a medium with scars"."""

    concerns: tuple[str, ...] = ("backend", "predictor", "estimator", "recipe")
    """These kinds of plugin must support the feature."""

    def __post_init__(self) -> None:
        checks.text("a feature's name", self.name)
        kinds = [self.concerns] if isinstance(self.concerns, str) else self.concerns
        object.__setattr__(self, "concerns", tuple(kinds))


UNIFORM_NOISE = Feature("uniform-noise", "one random value for the whole medium", ("backend",))
CELL_NOISE = Feature("cell-noise", "a random value in each cell", ("backend",))
SMOOTHED_NOISE = Feature("smoothed-noise", "noise with a correlation length", ("backend",))
DECAYING_NOISE = Feature("decaying-noise", "noise with a correlation time", ("backend",))
FOLLOW = Feature("follow", "a medium that moves with the spiral", ("backend",))
BOUNDS = Feature("bounds", "variables that are kept within bounds", ("backend", "predictor", "recipe"))
SPLIT = Feature("split", "the split scheme", ("backend", "predictor"))
EIGHT_POINT = Feature("eight-point", "noise that takes eight values", ("backend",))
SHARED_PATH = Feature("shared-path", "noise that is summed over parts of a step", ("backend",))
TISSUE = Feature("tissue", "scars, fibres, fibrosis or parameters that vary in space")
SPLIT_IN_TISSUE = Feature("split-in-tissue", "the split scheme where diffusion is uneven", ("backend",))
VARYING_COUPLING = Feature("varying-coupling", "noise whose strength varies in space", ("backend", "predictor"))
RUSH_LARSEN = Feature("rush-larsen", "gates that take Rush–Larsen steps", ("backend", "predictor"))
IMPLICIT = Feature("implicit", "Markov chains or stiff variables that take implicit steps", ("backend", "predictor"))
SEVERAL_SOURCES = Feature("several-sources", "several sources of noise", ("backend", "predictor", "recipe"))
CHANNELS = Feature("channels", "channel noise", ("backend", "predictor"))
SIGNAL = Feature("signal", "a signal in time that a plugin supplies", ("backend", "predictor", "recipe"))
NOISE_FIELD = Feature("noise-field", "a frozen field that a plugin supplies", ("backend", "predictor", "recipe"))
LOG_NORMAL = Feature("log-normal", "a log-normal parameter", ("backend", "predictor", "recipe"))
LINE = Feature("line", "a medium of one row of cells", ("backend",))
RECTANGLE = Feature("rectangle", "a medium whose height differs from its width", ("backend", "predictor"))
SLAB = Feature("slab", "a medium of three dimensions")
STIMULUS = Feature("stimulus", "a stimulus")
TIMED = Feature("timed", "equations that change with the time")
ALL_SPIRALS = Feature("all-spirals", "runs that may have any number of spirals", ("predictor", "estimator"))

FIRST_FEATURES = frozenset(each.name for each in (UNIFORM_NOISE, CELL_NOISE, SMOOTHED_NOISE, DECAYING_NOISE, FOLLOW))
"""A plugin supports these features of 0.1.0 unless it says otherwise. A new feature must never be added here."""

"""A problem can require features, and a plugin must support those features before it may work on the problem."""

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

"""A system holds the traced equations on their grid, which is all that a backend needs to know."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter

from ..runtime.arrays import Array
from . import features, schemes
from .blocks import Block, Chain
from .features import Feature
from .gates import Gate, gates_of
from .grid import Grid
from .medium import Medium
from .noise.forcing import DT, Forcing, field_symbol, kick_of, places_of, xi_of
from .noise.realisation import field_of
from .noise.rng import Key
from .singularities import repaired
from .step import Step
from .symbolic import Expr, symbol, symbols_in
from .timed.signals import TIME, with_signals
from .timed.stimulus import Stimulus, electrode_symbol, pulse_symbol
from .tissue import Tissue
from .variable import Variable


@dataclass(frozen=True)
class System:
    """A system is dU = (D ∆U + f(U)) dt + σ h(U) dW on a grid. Systems are immutable, hashable and picklable.

    `state` holds the SymPy symbols of U, `variables` what the model says of each, `reaction` f, and
    `parameters` pairs of a symbol and its value.
    """

    grid: Grid
    state: tuple[Expr, ...]
    variables: tuple[Variable, ...]
    reaction: tuple[Expr, ...]
    parameters: tuple[tuple[Expr, float], ...]

    sources: tuple[Forcing, ...] = ()
    """The sources of noise are independent of each other."""

    model_features: tuple[Feature, ...] = ()
    """The model itself requires these features."""

    scheme: str = "euler"
    """The scheme is `euler` or `split`."""

    medium: Medium = field(default_factory=Medium)
    """For a parameter that varies in the medium, `parameters` holds the value where the spiral starts."""

    rush_larsen: bool = False
    """If this is true, the `gates` are stepped exactly."""

    _no_gates: tuple[Expr, ...] = ()
    """These variables are never treated as gates, whatever their rates and resting values."""

    blocks: tuple[Block, ...] = ()
    """The variables of each block take an implicit step together."""

    stimuli: tuple[Stimulus, ...] = ()

    timed: tuple[tuple[Expr, Expr], ...] = ()
    """Each parameter that changes with the time is paired with its formula. `parameters` holds its value at t = 0."""

    @property
    def is_disturbed(self) -> bool:
        """Return whether a stimulus or a parameter that changes acts on the medium, whatever σ is."""
        return bool(self.stimuli or self.timed)

    def undisturbed(self) -> "System":
        """Return the same system with no noise and no stimulus, and with its parameters as they are at t = 0."""
        return replace(self, sources=(), stimuli=(), timed=(), medium=replace(self.medium, electrodes=()))

    @functools.cached_property
    def _in_formulas(self) -> frozenset[Expr]:
        """Return the symbols in the couplings, the stimuli and the parameters that change."""
        couplings = (h for source in self.sources for h in source.coupling)
        formulas = *couplings, *(each.strength for each in self.stimuli), *(formula for _, formula in self.timed)
        return frozenset().union(*map(symbols_in, formulas))

    @property
    def uses_places(self) -> bool:
        """Return whether a coupling, a stimulus or a parameter that changes depends on the place."""
        return not self._in_formulas.isdisjoint(places_of(self.grid).values())

    def under(self, sources: Sequence[Forcing]) -> "System":
        """Return the same system with these sources of noise."""
        return replace(self, sources=tuple(sources))

    @property
    def memory(self) -> float:
        """Return the longest correlation time among the sources of noise."""
        return max((source.process.memory for source in self.sources), default=0.0)

    @property
    def noise_symbols(self) -> tuple[Expr, ...]:
        """Return the symbol for ξ of each source. A system with no noise still has the first symbol."""
        return tuple(map(xi_of, range(len(self.sources) or 1)))

    @property
    def required_features(self) -> tuple[Feature, ...]:
        """Return the features that a plugin must support to work on this system."""
        applies = {
            features.BOUNDS: any(variable.bounds for variable in self.variables),
            features.SPLIT: self.scheme == "split",
            features.SPLIT_IN_TISSUE: self.scheme == "split" and self.medium.shapes_diffusion,
            features.RUSH_LARSEN: self.rush_larsen,
            features.IMPLICIT: bool(self.blocks),
            features.LINE: len(self.grid.extents) == 1,
            features.RECTANGLE: self.grid.is_rectangle,
            features.SLAB: self.grid.is_slab,
            features.TISSUE: not self.medium.even,
            features.STIMULUS: bool(self.stimuli),
            features.TIMED: TIME in self._in_formulas,
            features.SEVERAL_SOURCES: len(self.sources) > 1,
            features.CHANNELS: any(source.of_channels for source in self.sources),
        }
        of_noise = (feature for source in self.sources for feature in _features_of(source))
        return tuple(dict.fromkeys([*self.model_features, *filter(applies.get, applies), *of_noise]))

    @functools.cached_property
    def rates(self) -> tuple[Expr, ...]:
        """Return `reaction`, rewritten with `exprel` wherever a rate is 0/0 at one value of a variable."""
        fluctuating = (source.parameter for source in self.sources if source.parameter is not None)
        varying = (*map(symbol, self.medium.parameters), *fluctuating, *dict(self.timed))
        return repaired(self.reaction, self.state, self.parameters, varying)

    @functools.cached_property
    def gates(self) -> dict[Expr, Gate]:
        """Return the variables whose `rates` are linear in themselves, except concentrations, whose sum must hold."""
        variables = zip(self.state, self.variables, strict=True)
        excluded = {y for y, each in variables if each.stays_near_rest and each.rest > 1}.union(self._no_gates)
        excluded.update(*(block.members for block in self.blocks))
        return {y: gate for y, gate in gates_of(self.state, self.rates).items() if y not in excluded}

    @property
    def step(self) -> Step:
        """Return one step, in terms of `state`, `noise_symbols`, `signal_symbols` and the keys of `constants`."""
        return self._step_and_signals[0]

    @property
    def signal_symbols(self) -> tuple[Expr, ...]:
        """Return the symbols in `step` that change from step to step, alike in all cells and runs."""
        return *map(pulse_symbol, range(len(self.stimuli))), *self._step_and_signals[1]

    def signals(self, first: int, steps: int) -> Array:
        """Return the values [step, signal] of the `signal_symbols`, in so many steps from the step `first` on."""
        dt, functions = self.grid.dt, tuple(self._step_and_signals[1].values())
        columns = [each.pulses.shares(first, steps, dt) for each in self.stimuli]
        if functions:
            with np.errstate(all="ignore"):
                columns += self.numeric((TIME,), functions)(dt * (first + 0.5 + np.arange(steps)))
        return np.column_stack(columns) if columns else np.empty((steps, 0))

    @functools.cached_property
    def _step_and_signals(self) -> tuple[Step, dict[Expr, Expr]]:
        step = self._scheme_step()
        return with_signals(step, dict(self.timed)) if TIME in self._in_formulas else (step, {})

    def _scheme_step(self) -> Step:
        dt, rates = self.grid.dt, self.rates
        for index, each in enumerate(self.stimuli):
            rates = tuple(
                f + each.term(index, dt) if y == each.variable else f for y, f in zip(self.state, rates, strict=True)
            )
        gates = self.gates if self.rush_larsen else {}
        blocks = [replace(each, chains=tuple(filter(self._keeps_its_sum, each.chains))) for each in self.blocks]
        weights = self._ratios, self._ratios
        if self.scheme == "euler":
            stages = schemes.euler(self.state, rates, self.sources, gates, blocks, dt)
            return Step(sweeps=False, weights=weights, stages=stages)
        if not self.medium.directions:  # otherwise the links alternate instead of the weights
            first, second = (tuple(each.tolist()) for each in schemes.sweep_weights(np.array(self._ratios)))
            weights = first, second
        uniform = {symbol: value for symbol, value in self.parameters if symbol not in {*self.maps, *dict(self.timed)}}
        stages = schemes.split(self.state, rates, self.sources, gates, blocks, dt, uniform)
        return Step(sweeps=True, weights=weights, stages=stages)

    def _keeps_its_sum(self, chain: Chain) -> bool:
        """Return whether no diffusion, noise or varying parameter could change a chain's sum in any cell."""
        at = [self.state.index(y) for y in chain.states]
        if any(each.variable in chain.states for each in self.stimuli):
            return False
        varying = {*map(symbol, self.medium.parameters), *dict(self.timed), *(each.parameter for each in self.sources)}
        forced = (sum(source.coupling[i] for i in at) for source in self.sources if source.coupling)
        return not any(self.variables[i].diffusion or symbols_in(self.rates[i]) & varying for i in at) and not any(
            forced
        )

    @property
    def _ratios(self) -> tuple[float, ...]:
        return tuple(variable.diffusion * self.grid.dt / self.grid.dx**2 for variable in self.variables)

    def links(self, tissue: Tissue, variable: int) -> Array:
        """Return a diffusing variable's conductances [phase, direction, y, x]. Only the split scheme has two phases."""
        links = tissue.links(self.state[variable].name)
        if self.scheme == "euler":
            return links[None]
        ratio = self._ratios[variable]
        return np.asarray(np.array(schemes.sweep_weights(ratio * links)) / ratio)

    def tissue(self, seed: int = 0, run: int = 0) -> Tissue:
        """Return the cells and links of one run."""
        return Tissue(self.grid, self.medium, seed, run)

    @functools.cached_property
    def maps(self) -> dict[Expr, Array]:
        """Return the values [y, x] of the symbols that vary in space. A noise's field is 1 here; see `noise_fields`."""
        maps = {symbol(name): values for name, values in self.medium.parameters.items()}
        maps |= {electrode_symbol(index): values for index, values in enumerate(self.medium.electrodes)}
        if self.uses_places:
            maps |= zip(places_of(self.grid).values(), self.grid.coordinates, strict=True)
        with_a_field = (index for index, source in enumerate(self.sources) if source.process.field)
        return maps | {field_symbol(index): np.broadcast_to(1.0, self.grid.inside.shape) for index in with_a_field}

    def noise_fields(self, key_of: Callable[[int], Key]) -> dict[Expr, Array]:
        """Return a run's frozen noise fields, given its `Draw.key_of`. They replace the placeholders in `constants`."""
        return {
            field_symbol(index): field_of(source.process, self.grid, key_of(index))
            for index, source in enumerate(self.sources)
            if source.process.field
        }

    def constants(self, sigma: float) -> dict[Expr, Any]:
        """Return the value, a number or a map, of each symbol in `step` that stays the same throughout a run."""
        dt = self.grid.dt
        kicks = {kick_of(0): sigma}
        for index, source in enumerate(self.sources):
            factor = source.process.amplitude * (math.sqrt(dt) if source.process.white else dt)
            kicks[kick_of(index)] = sigma * factor if source.parameter is None else sigma
        return {**dict(self.parameters), DT: dt, **kicks, **self.maps}

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def numeric(arguments: tuple[Expr, ...], expressions: tuple[Expr, ...]) -> Callable[..., list[Any]]:
        """Return a NumPy function of the symbols `arguments` that gives the values of `expressions`."""
        # The symbols are renamed first, so that no user's name reaches the code that SymPy generates.
        renamed = {argument: symbol(f"argument{i}") for i, argument in enumerate(arguments)}
        names = (symbol(f"shared part {i}") for i in itertools.count())
        shared, results = sympy.cse(list(expressions), names, order="none")
        renamed |= {name: symbol(f"shared{i}") for i, (name, _) in enumerate(shared)}
        lines = [(renamed[name], value.xreplace(renamed)) for name, value in shared]
        body = [each.xreplace(renamed) for each in results]
        function: Callable[..., list[Any]] = sympy.lambdify(
            [renamed[each] for each in arguments],
            body,
            [_FUNCTIONS, np],  # by name, SymPy would load all of NumPy's submodules
            _PairwisePrinter(),
            cse=lambda _: (lines, body),
            docstring_limit=0,
        )
        return function


class _PairwisePrinter(NumPyPrinter):  # type: ignore[misc]
    """This printer joins conditions in pairs. SymPy's own stacks them, which fails for a number beside an array."""

    def __init__(self) -> None:
        super().__init__({"fully_qualified_modules": False, "allow_unknown_functions": True, "order": "none"})

    def _print_And(self, node: Expr) -> str:  # noqa: N802
        return self._joined("logical_and", node.args)

    def _print_Or(self, node: Expr) -> str:  # noqa: N802
        return self._joined("logical_or", node.args)

    def _print_ITE(self, node: Expr) -> str:  # noqa: N802
        return "where({}, {}, {})".format(*map(self._print, node.args))

    def _joined(self, function: str, parts: Sequence[Expr]) -> str:
        printed: Iterator[str] = map(self._print, parts)
        return functools.reduce(lambda first, second: f"{function}({first}, {second})", printed)


def _exprel(x: Any) -> Any:
    with np.errstate(invalid="ignore"):
        return np.where(x == 0, 1, np.expm1(x) / np.where(x == 0, 1, x))


_FUNCTIONS = {"exprel": _exprel, "positive_part": lambda x: np.maximum(x, 0)}


def _features_of(source: Forcing) -> Iterator[Feature]:
    process = source.process
    applies = {
        features.VARYING_COUPLING: source.varies_in_space,
        features.UNIFORM_NOISE: process.uniform,
        features.CELL_NOISE: not process.uniform,
        features.SMOOTHED_NOISE: len(process.weights or ()) > 1,
        features.NOISE_FIELD: process.field,
        features.LOG_NORMAL: source.log_normal,
        features.SIGNAL: process.signal,
        features.DECAYING_NOISE: not (process.signal or process.white or process.frozen),
        features.EIGHT_POINT: process.distribution == "eight-point",
        features.SHARED_PATH: process.substeps > 1,
    }
    return filter(applies.get, applies)

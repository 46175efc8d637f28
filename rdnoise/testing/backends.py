"""These checks require a backend to give the same fields as `written_schemes`.

A backend is checked only on the features that it claims to support.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..equations.features import BOUNDS, FOLLOW, RECTANGLE, SPLIT, VARYING_COUPLING, Feature
from ..equations.following import shifted
from ..equations.grid import Grid, nearest_inside
from ..equations.medium import Medium
from ..equations.noise.forcing import PLACE, Forcing
from ..equations.noise.process import Process
from ..equations.noise.realisation import Realisation, field_of
from ..equations.noise.rng import Key
from ..equations.system import System
from ..equations.textures import Fibrosis
from ..equations.timed.signals import TIME
from ..equations.timed.stimulus import Pulses, Stimulus
from ..interfaces.backend import Backend, Draw, Stepper
from ..interfaces.plugin import lack_of_support
from ..problem.tracing import trace
from ..runtime.arrays import Array
from ..runtime.halving import halved
from .require import require
from .written_schemes import EveryFunction, euler_steps, expected_fields

_TOLERANCES = {"float64": 1e-11, "float32": 5e-5}
_SMOOTH = (0.36, 0.8, 0.48)
_PROCESSES = (
    Process(weights=None, memory=0),
    Process(weights=None, memory=0.05, distribution="uniform"),
    Process(weights=None, memory=math.inf),
    Process(weights=(1.0,), memory=0, amplitude=0.7),
    Process(weights=(1.0,), memory=0, distribution="uniform"),
    Process(weights=(1.0,), memory=0, distribution="eight-point"),
    Process(weights=None, memory=0, distribution="eight-point", substeps=3),
    Process(weights=_SMOOTH, memory=0),
    Process(weights=_SMOOTH, memory=0.05),
    Process(weights=_SMOOTH, memory=math.inf, distribution="uniform"),
)
_DRAW = Draw(0.3, run=1)
_QUIET = Draw(0.0)


def _system(process: Process | None = None, shape: str = "disk") -> System:
    system = trace(EveryFunction(), replace(EveryFunction.grid, shape=shape))
    u, v, w = system.state
    return system.under([Forcing(process, (1 - u, v * w, 0 * w))] if process else [])


def _supports(backend: type[Backend], *features: Feature) -> bool:
    return not lack_of_support(backend, features, "backend")


def _supported_processes(backend: type[Backend]) -> list[Process]:
    return [each for each in _PROCESSES if _supports(backend, *_system(each).required_features)]


def _started(
    backend: type[Backend], system: System, draws: Sequence[Draw], dtype: str = "float64"
) -> tuple[Stepper, Array]:
    *z, y, x = np.indices(system.grid.inside.shape)
    start = 0.5 + 0.5 * np.sin(np.array([0.3 * x + 0.1, 0.2 * y + 0.2, 0.1 * (x + y) + 0.3]) + 0.4 * sum(z))
    stepper = backend().stepper(system, draws, dtype)
    for index in range(len(draws)):
        stepper.write(index, start)
    return stepper, start * system.grid.inside


def _compare(stepper: Stepper, index: int, expected: Array, what: str, dtype: str = "float64") -> None:
    fields = stepper.read(index)
    require(fields.dtype == dtype and fields.shape == expected.shape, f"read gives {fields.dtype} {fields.shape}.")
    error = np.abs(fields - expected).max()
    require(error < _TOLERANCES[dtype], f"{what}, in {dtype}, the fields are off by {error:.2g}.")


def _compare_runs(
    backend: type[Backend],
    system: System,
    draws: Sequence[Draw],
    advances: Sequence[int],
    what: str,
    dtypes: Iterable[str] = _TOLERANCES,
) -> None:
    """Advance a batch by each number of steps in `advances`, and then compare each run with its expected fields."""
    for dtype in dtypes:
        stepper, start = _started(backend, system, draws, dtype)
        for steps in advances:
            stepper.advance(steps)
        for index, draw in enumerate(draws):
            _compare(stepper, index, expected_fields(system, draw, start, sum(advances)), what, dtype)


def steps_the_scheme_on_a_disk_and_a_square(backend: type[Backend]) -> None:
    for shape in ("disk", "square"):
        _compare_runs(backend, _system(shape=shape), [_QUIET], [21], f"on a {shape}")


def gives_each_run_its_own_noise_in_every_form(backend: type[Backend]) -> None:
    for process in _supported_processes(backend):
        _compare_runs(backend, _system(process), [_DRAW, Draw(0.1, run=2, seed=5)], [1, 6, 0, 29], f"under {process}")


def steps_a_rectangle(backend: type[Backend]) -> None:
    if not _supports(backend, RECTANGLE):
        return
    for rows, process in itertools.product((20, 51), _supported_processes(backend)):
        system = replace(_system(process), grid=replace(EveryFunction.grid, shape="square", across=(rows,)))
        stepper, start = _started(backend, system, [_QUIET, _DRAW])
        stepper.advance(9)
        expected = expected_fields(system, _DRAW, start, 9)
        _compare(stepper, 1, expected, f"on {rows} rows under {process}")
        limits = np.tile([-np.inf, np.inf], (3, 1))
        means, plain = stepper.read_halved(np.array([1]), limits), halved([expected], limits)
        is_right = means.shape == plain.shape and np.allclose(means, plain, atol=1e-6)
        require(is_right, "read_halved misreads a rectangle.")


def steps_a_slab(backend: type[Backend]) -> None:
    white = Process(weights=(1.0,), memory=0)
    for scheme in ("euler", "split"):
        system = replace(_system(white), grid=EveryFunction.grid.with_layers(5), scheme=scheme)
        if _supports(backend, *system.required_features):
            _compare_runs(backend, system, [_DRAW], [2, 5], f"in a slab by the {scheme} scheme", ["float64"])


def moves_one_run_through_its_noise(backend: type[Backend]) -> None:
    if not _supports(backend, FOLLOW):
        return
    draws = [_DRAW, Draw(0.3, run=2)]
    for process in _supported_processes(backend):
        system = _system(process)
        stepper, start = _started(backend, system, draws)
        stepper.advance(6)
        stepper.move(1, 3, -5)
        stepper.advance(7)
        for index, draw in enumerate(draws):
            source = Realisation(process, system.grid, draw.key_of(0))
            before = source.take(6)
            if index == 1:
                source.move(3, -5)
            expected = euler_steps(system, start, draw.sigma, np.concatenate([before, source.take(7)]))
            _compare(stepper, index, expected, f"after a move under {process}")


def keeps_variables_within_their_bounds(backend: type[Backend]) -> None:
    if _supports(backend, BOUNDS):
        free = _system()
        bounds = (0.2, 0.8), (-math.inf, 0.9), None
        variables = tuple(replace(v, bounds=b) for v, b in zip(free.variables, bounds, strict=True))
        _compare_runs(backend, replace(free, variables=variables), [_QUIET], [9], "with bounds")


def steps_the_split_scheme(backend: type[Backend]) -> None:
    if _supports(backend, SPLIT):
        system = replace(_system(Process(weights=(1.0,), memory=0)), scheme="split")
        _compare_runs(backend, system, [_DRAW], [1, 6, 4], "with the split scheme")


def _media(grid: Grid) -> dict[str, Medium]:
    x, y = grid.coordinates
    graded = np.where(np.hypot(x - 2, y) < 3, 0, 0.6 + 0.4 * np.sin(x + 2 * y))
    fibrosis = Fibrosis(0.2, "diffuse", grid.dx)
    return {
        "fibrosis": Medium(fibrosis=fibrosis),
        "weak conduction": Medium(conductivity=graded, parameters={"a": 0.7 + 0.02 * y}),
        "fibres": Medium(fibres=20 * x + y, anisotropy=9, fibrosis=fibrosis, diffusivities={"w": 1 + 0.05 * x}),
    }


def steps_each_run_in_its_own_tissue(backend: type[Backend]) -> None:
    draws = [Draw(0.0, run=1), Draw(0.0, run=2, seed=5)]
    grids = EveryFunction.grid, replace(EveryFunction.grid, shape="square", across=(26,))
    media = [(grid, *named) for grid in grids for named in _media(grid).items()]
    for (grid, name, medium), scheme in itertools.product(media[:3] + media[-1:], ("euler", "split")):
        system = replace(_system(), grid=grid, medium=medium, scheme=scheme)
        if _supports(backend, *system.required_features):
            _compare_runs(backend, system, draws, [1, 10], f"with {name} and the scheme {scheme}", ["float64"])


def heeds_a_coupling_that_varies_in_space(backend: type[Backend]) -> None:
    if not _supports(backend, VARYING_COUPLING):
        return
    x, y = PLACE.values()
    system = _system().under([Forcing(Process(weights=None, memory=0), (x, x - 2 * y, 0 * y))])
    x, y = system.grid.coordinates
    strength = math.sqrt(system.grid.dt) * np.array([x, x - 2 * y, 0 * y])
    _compare_each_step(backend, system, "with a coupling in x and y", lambda _, kicks: kicks[0] * strength)


def takes_a_plugins_signal_and_field(backend: type[Backend]) -> None:
    def signal(key: Key) -> Iterator[Array]:
        return itertools.repeat(np.random.RandomState(key).normal(size=5))

    def field(key: Key, x: Array, y: Array) -> Array:
        return np.asarray(np.random.RandomState(key).normal(size=x.shape) + x - 2 * y)

    quiet = _system()
    u, _, _ = quiet.state
    for process in (
        Process(weights=None, memory=0, signal=signal),
        Process(weights=None, memory=0, signal=signal, field=field),
        Process(weights=(1.0,), memory=0, field=field),
    ):
        system = quiet.under([Forcing(process, (u, 0 * u, 0 * u))])
        if not _supports(backend, *system.required_features):
            continue
        factor = math.sqrt(quiet.grid.dt) * (field_of(process, quiet.grid, _DRAW.key_of(0)) if process.field else 1)

        def change(fields: Array, kicks: list[Array], factor: Any = factor) -> Array:
            return np.asarray(factor * kicks[0] * fields[0] * np.array([1, 0, 0])[:, None, None])

        _compare_each_step(backend, system, "under a plugin's noise", change)


def _compare_each_step(
    backend: type[Backend], system: System, what: str, change: Callable[[Array, list[Array]], Array]
) -> None:
    """Compare each of a few steps with a noise-free step plus `change`, a function of the fields and each σξ."""
    stepper, fields = _started(backend, system, [_DRAW])
    noises = [Realisation(each.process, system.grid, _DRAW.key_of(index)) for index, each in enumerate(system.sources)]
    for _ in range(6):
        stepper.advance(1)
        kicks = [_DRAW.sigma * noise.take(1)[0] for noise in noises]
        fields = expected_fields(system.under(()), _QUIET, fields, 1) + change(fields, kicks) * system.grid.inside
        _compare(stepper, 0, fields, what)


def adds_several_independent_sources(backend: type[Backend]) -> None:
    quiet = _system()
    u, v, _ = quiet.state
    white, uniform, frozen, smooth = (_PROCESSES[index] for index in (3, 0, -1, 7))
    couplings = {white: (u, 0 * u, 0 * u), uniform: (0 * u, u, 0 * u), frozen: (0 * u, 0 * u, v), smooth: (v, v, v)}
    system = quiet.under([Forcing(process, coupling) for process, coupling in couplings.items()])
    if not _supports(backend, *system.required_features):
        return
    dt = quiet.grid.dt

    def change(fields: Array, kicks: list[Array]) -> Array:
        u, v, _ = fields
        own = np.array([white.amplitude * kicks[0] * u, kicks[1] * u, math.sqrt(dt) * kicks[2] * v])
        return np.asarray(math.sqrt(dt) * (own + kicks[3] * v))

    _compare_each_step(backend, system, "under four sources", change)


def delivers_a_stimulus_and_follows_the_time(backend: type[Backend]) -> None:
    quiet = _system()
    (u, v, _), dt = quiet.state, quiet.grid.dt
    electrode = np.clip(quiet.grid.coordinates[0], 0, 1)
    pulses = Stimulus(u, 3 * (1 - u), Pulses(at=dt / 2, lasting=1.25 * dt, every=3 * dt), electrode=0)
    system = replace(
        quiet, stimuli=(pulses, Stimulus(v, TIME * u, Pulses(0, math.inf))), medium=Medium(electrodes=(electrode,))
    )
    if not _supports(backend, *system.required_features):
        return
    steps = enumerate(itertools.cycle([0.5, 0.75, 0]))

    def change(fields: Array, _: list[Array]) -> Array:
        (step, share), u = next(steps), fields[0]
        return np.multiply(dt, [share * electrode * 3 * (1 - u), (step + 0.5) * dt * u, 0 * u])

    _compare_each_step(backend, system, "under two stimuli", change)


def steps_gates_by_rush_and_larsen(backend: type[Backend]) -> None:
    system = replace(_system(), rush_larsen=True)
    if not _supports(backend, *system.required_features):
        return
    dt = system.grid.dt

    def change(fields: Array, _: list[Array]) -> Array:
        """Only w is a gate, and it relaxes at the rate 1."""
        return np.asarray(np.array([0, 0, -math.expm1(-dt) - dt])[:, None, None] * EveryFunction().reaction(*fields)[2])

    _compare_each_step(backend, system, "with Rush–Larsen steps", change)
    if _supports(backend, SPLIT):
        split = replace(system, scheme="split")
        _compare_runs(backend, split, [_QUIET], [5], "with gates in the split scheme", ["float64"])


def reads_windows_and_shows_divergence(backend: type[Backend]) -> None:
    stepper, start = _started(backend, _system(), [_QUIET] * 3)
    stepper.write(2, 2 * start)
    window, other = np.s_[3:9, 20:99], np.s_[30:40, 11:14]
    first, second = stepper.read_windows({2: window, 0: other})
    require(np.array_equal(first, 2 * start[:, *window]), "read_windows gives the wrong run or cells.")
    require(np.array_equal(second, start[:, *other]), "read_windows gives the wrong run or cells.")
    require(np.array_equal(stepper.read(0, window), start[:, *window]), "a window is not that part of the fields.")
    start[0, 18, 18] = np.nan
    stepper.write(0, start)
    stepper.advance(3)
    require(np.isnan(stepper.read(0)[0, 18, 20]), "a NaN does not spread, so divergence would go unseen.")


def takes_the_same_short_cuts_as_any_stepper(backend: type[Backend]) -> None:
    system = _system()
    stepper, start = _started(backend, system, [_QUIET] * 3)
    stepper.write(2, 2 * start)
    runs, corners = np.array([2, 0]), np.array([[3, 9], [20, 0]])
    squares = [2 * start[:, 9:26, 3:20], start[:, :17, 20:]]
    require(np.array_equal(stepper.read_squares(runs, corners, 17), squares), "read_squares gives the wrong cells.")
    means = stepper.read_halved(runs, np.tile([-1.0, 1.5], (3, 1)))
    expected = np.pad(start, ((0, 0), (0, 1), (0, 1)), "edge").reshape(3, 19, 2, 19, 2).mean(axis=(2, 4))
    require(np.allclose(means[1], expected, atol=1e-6), "read_halved gives the wrong means.")
    require(bool(np.isnan(means[0]).any()), "read_halved does not show a value beyond the limits.")
    if _supports(backend, FOLLOW):
        stepper.shift_medium(2, 4, -3, nearest_inside(system.grid))
        _compare(stepper, 2, shifted(2 * start, system.grid, 4, -3) * system.grid.inside, "after a shift")
        _compare(stepper, 1, start, "after another run's shift")

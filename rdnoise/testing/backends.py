"""What is asked of a backend: the fields that `written_schemes` gives.

A backend is checked only on the features that it says it supports.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..equations.features import BOUNDS, FOLLOW, RECTANGLE, SPLIT, VARYING_COUPLING
from ..equations.following import shifted
from ..equations.grid import Grid, nearest_inside
from ..equations.medium import Medium
from ..equations.noise.forcing import PLACE, Forcing
from ..equations.noise.process import Process
from ..equations.noise.realisation import Realisation, field_of
from ..equations.noise.rng import Key
from ..equations.system import System
from ..equations.textures import Fibrosis
from ..interfaces.backend import Backend, Draw, Stepper
from ..interfaces.plugin import lack_of_support
from ..problem.tracing import trace
from ..runtime.arrays import Array
from ..runtime.halving import halved
from .require import require
from .written_schemes import EveryFunction, euler_steps, split_steps, steps_in_tissue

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


def _system(process: Process | None, shape: str = "disk") -> System:
    system = trace(EveryFunction(), replace(EveryFunction.grid, shape=shape))
    u, v, w = system.state
    return replace(system, sources=(Forcing(process, (1 - u, v * w, 0 * w)),) if process else ())


def _supported_processes(backend: type[Backend]) -> list[Process]:
    """The forms of noise whose features the backend supports."""
    return [each for each in _PROCESSES if not lack_of_support(backend, _system(each).required_features, "backend")]


def _started(backend: type[Backend], system: System, draws: Sequence[Draw], dtype: str) -> tuple[Stepper, Array]:
    y, x = np.indices(system.grid.inside.shape)
    start = 0.5 + 0.5 * np.sin([0.3 * x + 0.1, 0.2 * y + 0.2, 0.1 * (x + y) + 0.3])
    stepper = backend().stepper(system, draws, dtype)
    for index in range(len(draws)):
        stepper.write(index, start)
    return stepper, start * system.grid.inside


def _compare(stepper: Stepper, index: int, expected: Array, dtype: str, what: str) -> None:
    fields = stepper.read(index)
    require(fields.dtype == dtype and fields.shape == expected.shape, f"read gives {fields.dtype} {fields.shape}.")
    error = np.abs(fields - expected).max()
    require(error < _TOLERANCES[dtype], f"{what}, in {dtype}, the fields are off by {error:.2g}.")


def steps_the_scheme_on_a_disk_and_a_square(backend: type[Backend]) -> None:
    for shape in ("disk", "square"):
        for dtype in _TOLERANCES:
            system = _system(None, shape)
            stepper, start = _started(backend, system, [Draw(0.0)], dtype)
            stepper.advance(21)
            _compare(stepper, 0, euler_steps(system, start, 0, np.zeros(21)), dtype, f"on a {shape}")


def gives_each_run_its_own_noise_in_every_form(backend: type[Backend]) -> None:
    draws = [Draw(0.3, run=1), Draw(0.1, run=2, seed=5)]
    for process in _supported_processes(backend):
        for dtype in _TOLERANCES:
            system = _system(process)
            stepper, start = _started(backend, system, draws, dtype)
            for steps in (1, 6, 0, 29):
                stepper.advance(steps)
            for index, draw in enumerate(draws):
                noise = Realisation(process, system.grid, draw.key_of(0)).take(36)
                _compare(stepper, index, euler_steps(system, start, draw.sigma, noise), dtype, f"under {process}")


def steps_a_rectangle(backend: type[Backend]) -> None:
    if lack_of_support(backend, [RECTANGLE], "backend"):
        return
    for rows, process in itertools.product((20, 51), _supported_processes(backend)):
        system = replace(_system(process), grid=replace(EveryFunction.grid, shape="square", across=(rows,)))
        stepper, start = _started(backend, system, [Draw(0.0), _DRAW], "float64")
        stepper.advance(9)
        expected = euler_steps(system, start, _DRAW.sigma, Realisation(process, system.grid, _DRAW.key_of(0)).take(9))
        _compare(stepper, 1, expected, "float64", f"on {rows} rows under {process}")
        limits = np.tile([-np.inf, np.inf], (3, 1))
        means, plain = stepper.read_halved(np.array([1]), limits), halved([expected], limits)
        require(
            means.shape == plain.shape and np.allclose(means, plain, atol=1e-6), "read_halved misreads a rectangle."
        )


def moves_one_run_through_its_noise(backend: type[Backend]) -> None:
    if lack_of_support(backend, [FOLLOW], "backend"):
        return
    draws = [Draw(0.3, run=1), Draw(0.3, run=2)]
    for process in _supported_processes(backend):
        system = _system(process)
        stepper, start = _started(backend, system, draws, "float64")
        stepper.advance(6)
        stepper.move(1, 3, -5)
        stepper.advance(7)
        for index, draw in enumerate(draws):
            source = Realisation(process, system.grid, draw.key_of(0))
            before = source.take(6)
            if index == 1:
                source.move(3, -5)
            expected = euler_steps(system, start, draw.sigma, np.concatenate([before, source.take(7)]))
            _compare(stepper, index, expected, "float64", f"after a move under {process}")


def keeps_variables_within_their_bounds(backend: type[Backend]) -> None:
    if lack_of_support(backend, [BOUNDS], "backend"):
        return
    free = _system(None)
    bounds = (0.2, 0.8), (-math.inf, 0.9), None
    system = replace(free, variables=tuple(replace(v, bounds=b) for v, b in zip(free.variables, bounds, strict=True)))
    for dtype in _TOLERANCES:
        stepper, start = _started(backend, system, [Draw(0.0)], dtype)
        stepper.advance(9)
        _compare(stepper, 0, euler_steps(system, start, 0, np.zeros(9)), dtype, "with bounds")


def steps_the_split_scheme(backend: type[Backend]) -> None:
    if lack_of_support(backend, [SPLIT], "backend"):
        return
    process = Process(weights=(1.0,), memory=0)
    system = replace(_system(process), scheme="split")
    draw = _DRAW
    for dtype in _TOLERANCES:
        stepper, start = _started(backend, system, [draw], dtype)
        for steps in (1, 6, 4):
            stepper.advance(steps)
        noise = Realisation(process, system.grid, draw.key_of(0)).take(11)
        _compare(stepper, 0, split_steps(system, start, draw.sigma, noise), dtype, "with the split scheme")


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
        system = replace(_system(None), grid=grid, medium=medium, scheme=scheme)
        if lack_of_support(backend, system.required_features, "backend"):
            continue
        stepper, start = _started(backend, system, draws, "float64")
        for steps in (1, 10):
            stepper.advance(steps)
        for index, draw in enumerate(draws):
            expected = steps_in_tissue(system, draw, start, 11)
            _compare(stepper, index, expected, "float64", f"with {name} and the scheme {scheme}")


def heeds_a_coupling_that_varies_in_space(backend: type[Backend]) -> None:
    if lack_of_support(backend, [VARYING_COUPLING], "backend"):
        return
    quiet = _system(None)
    process = Process(weights=None, memory=0)
    x, y = PLACE.values()
    system = replace(quiet, sources=(Forcing(process, (x, x - 2 * y, 0 * y)),))
    x, y = system.grid.coordinates
    strength = math.sqrt(system.grid.dt) * np.array([x, x - 2 * y, 0 * y])
    _compare_each_step(backend, system, "with a coupling in x and y", lambda _, kicks: kicks[0] * strength)


def takes_a_plugins_signal_and_field(backend: type[Backend]) -> None:
    def signal(key: Key) -> Iterator[Array]:
        return itertools.repeat(np.random.RandomState(key).normal(size=5))

    def field(key: Key, x: Array, y: Array) -> Array:
        return np.asarray(np.random.RandomState(key).normal(size=x.shape) + x - 2 * y)

    quiet = _system(None)
    u, _, _ = quiet.state
    for process in (
        Process(weights=None, memory=0, signal=signal),
        Process(weights=None, memory=0, signal=signal, field=field),
        Process(weights=(1.0,), memory=0, field=field),
    ):
        system = quiet.under([Forcing(process, (u, 0 * u, 0 * u))])
        if lack_of_support(backend, system.required_features, "backend"):
            continue
        factor = math.sqrt(quiet.grid.dt) * (field_of(process, quiet.grid, _DRAW.key_of(0)) if process.field else 1)

        def change(fields: Array, kicks: list[Array], factor: Any = factor) -> Array:
            return np.asarray(factor * kicks[0] * fields[0] * np.array([1, 0, 0])[:, None, None])

        _compare_each_step(backend, system, "under a plugin's noise", change)


def _compare_each_step(
    backend: type[Backend], system: System, what: str, change: Callable[[Array, list[Array]], Array]
) -> None:
    """Compare each of a few steps with one with no noise, plus a `change` of the fields and each source's ξ."""
    draw = _DRAW
    stepper, fields = _started(backend, system, [draw], "float64")
    noises = [Realisation(each.process, system.grid, draw.key_of(index)) for index, each in enumerate(system.sources)]
    for _ in range(6):
        stepper.advance(1)
        kicks = [draw.sigma * noise.take(1)[0] for noise in noises]
        fields = euler_steps(system.under(()), fields, 0, np.zeros(1)) + change(fields, kicks) * system.grid.inside
        _compare(stepper, 0, fields, "float64", what)


def adds_several_independent_sources(backend: type[Backend]) -> None:
    quiet = _system(None)
    u, v, _ = quiet.state
    white, uniform, frozen = _PROCESSES[3], _PROCESSES[0], _PROCESSES[-1]
    couplings = {
        white: (u, 0 * u, 0 * u),
        uniform: (0 * u, u, 0 * u),
        frozen: (0 * u, 0 * u, v),
        _PROCESSES[7]: (v, v, v),
    }
    system = quiet.under([Forcing(process, coupling) for process, coupling in couplings.items()])
    if lack_of_support(backend, system.required_features, "backend"):
        return
    dt = quiet.grid.dt

    def change(fields: Array, kicks: list[Array]) -> Array:
        u, v, _ = fields
        own = np.array([white.amplitude * kicks[0] * u, kicks[1] * u, math.sqrt(dt) * kicks[2] * v])
        return np.asarray(math.sqrt(dt) * (own + kicks[3] * v))

    _compare_each_step(backend, system, "under four sources", change)


def steps_gates_by_rush_and_larsen(backend: type[Backend]) -> None:
    system = replace(_system(None), rush_larsen=True)
    if lack_of_support(backend, system.required_features, "backend"):
        return
    dt = system.grid.dt

    def change(fields: Array, _: list[Array]) -> Array:
        """Only w is a gate, and it relaxes at the rate 1."""
        return np.asarray(np.array([0, 0, -math.expm1(-dt) - dt])[:, None, None] * EveryFunction().reaction(*fields)[2])

    _compare_each_step(backend, system, "with Rush–Larsen steps", change)
    if not lack_of_support(backend, [SPLIT], "backend"):
        system = replace(system, scheme="split")
        stepper, start = _started(backend, system, [Draw(0.0)], "float64")
        stepper.advance(5)
        _compare(stepper, 0, split_steps(system, start, 0, np.zeros(5)), "float64", "with gates in the split scheme")


def reads_windows_and_shows_divergence(backend: type[Backend]) -> None:
    stepper, start = _started(backend, _system(None), [Draw(0.0)] * 3, "float64")
    stepper.write(2, 2 * start)
    window = np.s_[3:9, 20:99]
    other = np.s_[30:40, 11:14]
    first, second = stepper.read_windows({2: window, 0: other})
    require(np.array_equal(first, 2 * start[:, *window]), "read_windows gives the wrong run or cells.")
    require(np.array_equal(second, start[:, *other]), "read_windows gives the wrong run or cells.")
    require(np.array_equal(stepper.read(0, window), start[:, *window]), "a window is not that part of the fields.")
    start[0, 18, 18] = np.nan
    stepper.write(0, start)
    stepper.advance(3)
    require(np.isnan(stepper.read(0)[0, 18, 20]), "a NaN does not spread, so divergence would go unseen.")


def takes_the_same_short_cuts_as_any_stepper(backend: type[Backend]) -> None:
    system = _system(None)
    stepper, start = _started(backend, system, [Draw(0.0)] * 3, "float64")
    stepper.write(2, 2 * start)
    runs, corners = np.array([2, 0]), np.array([[3, 9], [20, 0]])
    squares = stepper.read_squares(runs, corners, 17)
    require(
        np.array_equal(squares, [2 * start[:, 9:26, 3:20], start[:, :17, 20:]]), "read_squares gives the wrong cells."
    )
    means = stepper.read_halved(runs, np.tile([-1.0, 1.5], (3, 1)))
    expected = np.pad(start, ((0, 0), (0, 1), (0, 1)), "edge").reshape(3, 19, 2, 19, 2).mean(axis=(2, 4))
    require(np.allclose(means[1], expected, atol=1e-6), "read_halved gives the wrong means.")
    require(bool(np.isnan(means[0]).any()), "read_halved does not show a value beyond the limits.")
    if not lack_of_support(backend, [FOLLOW], "backend"):
        stepper.shift_medium(2, 4, -3, nearest_inside(system.grid))
        _compare(stepper, 2, shifted(2 * start, system.grid, 4, -3) * system.grid.inside, "float64", "after a shift")
        _compare(stepper, 1, start, "float64", "after another run's shift")


CHECKS = (
    steps_the_scheme_on_a_disk_and_a_square,
    gives_each_run_its_own_noise_in_every_form,
    steps_a_rectangle,
    moves_one_run_through_its_noise,
    keeps_variables_within_their_bounds,
    steps_the_split_scheme,
    steps_each_run_in_its_own_tissue,
    heeds_a_coupling_that_varies_in_space,
    takes_a_plugins_signal_and_field,
    adds_several_independent_sources,
    steps_gates_by_rush_and_larsen,
    reads_windows_and_shows_divergence,
    takes_the_same_short_cuts_as_any_stepper,
)

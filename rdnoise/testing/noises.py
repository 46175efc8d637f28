"""These checks require a noise to be reproducible, independent of the grid, and true to its stated statistics."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from ..equations import symbolic
from ..equations.grid import Grid
from ..equations.noise.process import Process
from ..equations.noise.realisation import Realisation, field_of
from ..equations.noise.rng import run_key
from ..interfaces.estimator import Estimate
from ..interfaces.noise import Noise, NoiseSetting
from ..problem.noises.supplied import guarded
from ..runtime.arrays import Array
from .require import require

_WIDTH = 24
_RUNS = 64
_DURATION = 100
_ERRORS = 5
"""A mean over the runs may be off by this many standard errors, plus a small fixed allowance."""


def _settings(noise: type[Noise]) -> Iterator[NoiseSetting]:
    """Yield the default setting, and then a setting with each correlation option changed."""
    own = {name: noise.examples.get(name, default) for name, default in noise.own_options.items()}
    require(None not in own.values(), "an option has no default. Give it a usual value in `examples`.")
    usual: dict[str, Any] = {name: noise.examples.get(name) for name in noise.options}
    for correlations in (usual, *(usual | {name: (value or 0) + 0.7} for name, value in usual.items())):
        yield NoiseSetting(dx=0.2, dt=0.01, length=0.3, time=0.02, own_options=own, **correlations)


def _process(noise: type[Noise], setting: NoiseSetting) -> Process:
    process = noise().process(setting)
    require(isinstance(process, Process), f"process returned {process!r}, not an rd.Process.")
    return guarded(process, noise.name)


def _grid(setting: NoiseSetting) -> Grid:
    return Grid(size=round(_WIDTH / setting.dx), dx=setting.dx, dt=setting.dt)


def _signals(process: Process, setting: NoiseSetting, runs: int = _RUNS) -> Array:
    steps = round(_DURATION / setting.dt)
    return np.array([Realisation(process, _grid(setting), run_key(0, 1, run)).take(steps) for run in range(runs)])


def _fields(process: Process, setting: NoiseSetting, runs: int = _RUNS) -> Array:
    return np.array([field_of(process, _grid(setting), run_key(0, 1, run)) for run in range(runs)])


def _description(noise: type[Noise], setting: NoiseSetting) -> tuple[object, ...]:
    """Return values that are equal only for equal processes."""
    process = _process(noise, setting)
    signals = _signals(process, setting, 2).tobytes() if process.signal else None
    fields = _fields(process, setting, 2).tobytes() if process.field else None
    return replace(process, signal=None, field=None, spectrum=None, lines=()), signals, fields


def describes_one_process_for_each_setting(noise: type[Noise]) -> None:
    for setting in _settings(noise):
        same = _description(noise, setting) == _description(noise, setting)
        require(same, "it gave two answers for one setting. Draw all random numbers from the key.")


def heeds_its_options(noise: type[Noise]) -> None:
    plain, *others = _settings(noise)
    changed = dict(zip(noise.options, others, strict=True))
    for name, value in plain.own_options.items():
        if not isinstance(value, str):
            changed[name] = replace(plain, own_options={**plain.own_options, name: 0.8 * value or 0.5})
    for name, setting in changed.items():
        differs = _description(noise, setting) != _description(noise, plain)
        require(differs, f"{name} is among its options, but changes nothing.")


def keeps_its_strength_when_the_grid_is_refined(noise: type[Noise]) -> None:
    for setting in _settings(noise):
        coarse = _power(noise, setting)
        for name, finer in (("dx", replace(setting, dx=setting.dx / 2)), ("dt", replace(setting, dt=setting.dt / 2))):
            fine = _power(noise, finer)
            chance = _ERRORS * math.hypot(fine.stderr, coarse.stderr)
            require(
                abs(fine.value - coarse.value) < 0.05 * coarse.value + chance,
                f"halving {name} multiplies its power by {fine.value / coarse.value:.3g}. Correct its amplitude.",
            )


def _power(noise: type[Noise], setting: NoiseSetting) -> Estimate:
    """Estimate the power at long wavelengths and low frequencies, which is the part that acts on a spiral."""
    process = _process(noise, setting)
    powers = np.full(_RUNS, process.amplitude**2)
    if process.weights is not None:
        powers *= sum(process.weights) ** 4 * setting.dx**2
    if process.signal:
        sums = _signals(process, setting).reshape(_RUNS, _DURATION, -1).sum(axis=2)  # over each unit of time
        powers *= (sums**2).mean(axis=1) * setting.dt ** (1 if process.white else 2)
    elif not (process.white or process.frozen):
        powers *= setting.dt / math.tanh(setting.dt / (2 * process.memory))
    if process.field:
        fields = _fields(process, setting)
        if process.uniform:  # the field's fine detail averages out, unless each cell has its own noise
            cells = round(1 / setting.dx)
            fields = fields.reshape(_RUNS, _WIDTH, cells, _WIDTH, cells).mean(axis=(2, 4))
        powers *= (fields**2).mean(axis=(1, 2))
    return Estimate.of_mean(powers)


def has_a_signal_with_the_mean_variance_and_spectrum_that_it_states(noise: type[Noise]) -> None:
    for setting in _settings(noise):
        process = _process(noise, setting)
        if not process.signal:
            continue
        signals = _signals(process, setting)
        _require_mean(signals.mean(axis=1), 0, "its signal's mean", "Subtract it.")
        _require_mean((signals**2).mean(axis=1), 1, "its signal's variance", "Put the scale in `amplitude`.")
        for lag in (1, 10, 30, 100) if process.white or process.spectrum or process.lines else ():
            time = lag * setting.dt
            remedy = "Give it a memory above 0." if process.white else "Correct its spectrum."
            products = (signals[:, lag:] * signals[:, :-lag]).mean(axis=1)
            _require_mean(products, _correlation(process, time), f"its correlation at a lag of {time:g}", remedy)


def _correlation(process: Process, time: float) -> float:
    """Return the correlation at the lag `time` that follows from the stated spectrum."""
    total = sum(share * math.cos(frequency * time) for frequency, share in process.lines)
    if process.spectrum:
        frequencies = np.concatenate([[0], np.geomspace(1e-6, 3e3, 400_000)])
        total += float(np.trapezoid(process.spectrum(frequencies) * np.cos(frequencies * time), frequencies)) / math.pi
    return total


def _require_mean(samples: Array, wanted: float, what: str, remedy: str) -> None:
    mean = Estimate.of_mean(samples)
    require(abs(mean.value - wanted) < 0.01 + _ERRORS * mean.stderr, f"{what} is {mean}, not {wanted:.3g}. {remedy}")


def has_couplings_that_can_be_traced(noise: type[Noise]) -> None:
    for name, coupling in noise.couplings.items():
        part = symbolic.unsupported(sympy.S.Zero + coupling(symbolic.symbol("u")))
        require(part is None, f"the coupling {name!r} holds {part}. Use rd's functions.")

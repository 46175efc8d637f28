"""What is asked of a noise."""

import math
from collections.abc import Iterator
from dataclasses import replace

import sympy

from ..equations import symbolic
from ..equations.process import Process
from ..interfaces.noise import Noise, NoiseSetting
from .require import require

_PLAIN = NoiseSetting(dx=0.2, dt=0.01, length=0.3, time=0.02)


def _settings(noise: type[Noise]) -> Iterator[NoiseSetting]:
    yield _PLAIN
    yield from (replace(_PLAIN, **{option: 0.7}) for option in noise.options)


def describes_one_process_for_each_setting(noise: type[Noise]) -> None:
    for setting in _settings(noise):
        process = noise().process(setting)
        require(isinstance(process, Process), f"process returned {process!r}, not an rd.Process.")
        require(process == noise().process(setting), "process gave two answers for one setting.")


def heeds_its_options(noise: type[Noise]) -> None:
    plain, *others = map(noise().process, _settings(noise))
    for option, process in zip(noise.options, others, strict=True):
        require(process != plain, f"{option} is among its options, but changes nothing.")


def keeps_its_strength_when_the_grid_is_refined(noise: type[Noise]) -> None:
    for setting in _settings(noise):
        for name in ("dx", "dt"):
            finer = replace(setting, **{name: getattr(setting, name) / 2})
            ratio = _power(noise, finer) / _power(noise, setting)
            require(
                abs(ratio - 1) < 0.05, f"halving {name} multiplies its power by {ratio:.3g}. Correct its amplitude."
            )


def _power(noise: type[Noise], setting: NoiseSetting) -> float:
    """The power at long wavelengths and low frequencies, which is what a spiral feels."""
    process = noise().process(setting)
    area = 1.0 if process.weights is None else sum(process.weights) ** 4 * setting.dx**2
    time = 1.0 if process.white or process.frozen else setting.dt / math.tanh(setting.dt / (2 * process.memory))
    return process.amplitude**2 * area * time


def has_couplings_that_can_be_traced(noise: type[Noise]) -> None:
    for name, coupling in noise.couplings.items():
        part = symbolic.unsupported(sympy.S.Zero + coupling(symbolic.symbol("u")))
        require(part is None, f"the coupling {name!r} holds {part}. Use rd's functions.")


CHECKS = (
    describes_one_process_for_each_setting,
    heeds_its_options,
    keeps_its_strength_when_the_grid_is_refined,
    has_couplings_that_can_be_traced,
)

"""These noises are signals in time that are the same in every cell.

The signals use NumPy's `RandomState`, whose numbers are the same in every version, so that a store can take more runs.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

import rdnoise as rd

from .structures import in_time

Key = tuple[int, int, int, int]

_STEPS = 4096  # in each array
_TONES_PER_DECADE = 128
_MIN_STEPS_PER_CYCLE = 6


class Telegraph(rd.Noise):
    """It jumps between two values, with the variance and correlation of coloured temporal noise."""

    name = "telegraph"
    options = ("correlation_time",)
    examples: ClassVar[Mapping[str, float]] = {"correlation_time": 0.5}

    def process(self, setting: rd.NoiseSetting) -> rd.Process:
        memory, amplitude = in_time(setting)
        if not memory:
            raise rd.InputError(
                "telegraph noise needs a --correlation-time, which is half the mean time between jumps."
            )
        chance_to_jump = -math.expm1(-setting.dt / memory) / 2

        def signal(key: Key) -> Iterator[rd.Array]:
            random = np.random.RandomState(key)
            values = random.choice([-1, 1], 1)
            while True:
                values = values[-1] * np.cumprod(np.where(random.random(_STEPS) < chance_to_jump, -1, 1))
                yield values

        def spectrum(frequency: rd.Array) -> rd.Array:
            return _lorentzian(frequency, 1 / memory)

        return rd.Process(weights=None, memory=memory, amplitude=amplitude, signal=signal, spectrum=spectrum)


class NarrowBand(rd.Noise):
    """Normal noise about one frequency. Its bandwidth is the peak's full width at half its height."""

    name = "narrow-band"
    own_options: ClassVar[Mapping[str, None]] = {"frequency": None, "bandwidth": None}
    examples: ClassVar[Mapping[str, float]] = {"frequency": 2, "bandwidth": 0.5}

    def process(self, setting: rd.NoiseSetting) -> rd.Process:
        centre, decay = _frequency(setting, "frequency"), _frequency(setting, "bandwidth") / 2
        kept = np.exp((1j * centre - decay) * setting.dt)
        renewed = math.sqrt(-math.expm1(-2 * decay * setting.dt))

        def signal(key: Key) -> Iterator[rd.Array]:
            from scipy.signal import lfilter

            random = np.random.RandomState(key)
            state = kept * random.normal(size=2).view(complex)
            while True:
                values, state = lfilter([renewed], [1, -kept], random.normal(size=2 * _STEPS).view(complex), zi=state)
                yield values.real

        def spectrum(frequency: rd.Array) -> rd.Array:
            return np.asarray((_lorentzian(frequency - centre, decay) + _lorentzian(frequency + centre, decay)) / 2)

        return rd.Process(weights=None, memory=1 / decay, signal=signal, spectrum=spectrum)


class Pink(rd.Noise):
    """1/f noise, with the same power in each octave from a low frequency to a high one."""

    name = "pink"
    own_options: ClassVar[Mapping[str, None]] = {"low": None, "high": None}
    examples: ClassVar[Mapping[str, float]] = {"low": 0.1, "high": 10}

    def process(self, setting: rd.NoiseSetting) -> rd.Process:
        low, high = _frequency(setting, "low"), _frequency(setting, "high")
        if not 1 < high / low <= 1e12:
            raise rd.InputError(f"pink noise needs high above low, by up to 12 decades, not {low:g} to {high:g}.")
        count = math.ceil(_TONES_PER_DECADE * max(math.log10(high / low), 2))

        def signal(key: Key) -> Iterator[rd.Array]:
            random = np.random.RandomState(key)
            places = (np.arange(count) + random.random(count)) / count
            return _tones(low * (high / low) ** places, random, setting.dt)

        def spectrum(frequency: rd.Array) -> rd.Array:
            is_inside = (low <= frequency) & (frequency <= high)
            return np.asarray(is_inside * math.pi / math.log(high / low) / np.maximum(frequency, low))

        return rd.Process(weights=None, memory=1 / low, signal=signal, spectrum=spectrum)


class Periodic(rd.Noise):
    """A cosine with a random phase."""

    name = "periodic"
    own_options: ClassVar[Mapping[str, None]] = {"frequency": None}
    examples: ClassVar[Mapping[str, float]] = {"frequency": 1.3}

    def process(self, setting: rd.NoiseSetting) -> rd.Process:
        frequency = _frequency(setting, "frequency")

        def signal(key: Key) -> Iterator[rd.Array]:
            return _tones(np.array([frequency]), np.random.RandomState(key), setting.dt)

        lines = ((frequency, 1.0),)
        return rd.Process(weights=None, memory=1 / frequency, amplitude=math.sqrt(0.5), signal=signal, lines=lines)


def _tones(frequencies: rd.Array, random: np.random.RandomState, dt: float) -> Iterator[rd.Array]:
    """Return the sum of equal cosines with random phases, scaled to variance 1, in the middle of each step."""
    phases = random.uniform(0, 2 * math.pi, len(frequencies))
    # Each array is one product of matrices, which needs far fewer cosines than there are steps.
    side = math.isqrt(_STEPS)
    steps = np.arange(side)
    coarse = np.exp(1j * dt * np.outer(side * steps, frequencies))
    fine = np.exp(1j * dt * np.outer(frequencies, steps + 0.5)) * math.sqrt(2 / len(frequencies))
    for start in itertools.count(0, _STEPS):
        yield (coarse * np.exp(1j * (phases + frequencies * start * dt)) @ fine).real.ravel()


def _lorentzian(frequency: rd.Array, decay: float) -> rd.Array:
    return np.asarray(2 * decay / (decay**2 + frequency**2))


def _frequency(setting: rd.NoiseSetting, name: str) -> float:
    value = float(setting.own_options[name])
    if value <= 0:
        raise rd.InputError(f"the noise's {name} is in radians per unit of time, and must be above 0, not {value:g}.")
    if (longest_step := 2 * math.pi / value / _MIN_STEPS_PER_CYCLE) < setting.dt:
        raise rd.InputError(
            f"steps of {setting.dt:g} cannot follow noise with {name} = {value:g}. Lower that, or use a --dt below "
            f"{longest_step:.2g}."
        )
    return value

"""Present a movie to the trackers as two fields, like the fields of a simulated medium."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rdnoise import Array, Mask, Target

from .rhythm import SAMPLES_PER_TURN, Rhythm
from .waves import Waves, gaussian_mean

_MIN_FRAMES_PER_TURN_FOR_VARIABLES = 12  # for the trackers to follow the variables as they are
_GROUPS_PER_TURN = 32


@dataclass(frozen=True)
class View:
    """A view shows a movie as the two fields that a tracker needs, scaled so that their phase grows with time."""

    rhythm: Rhythm
    waves: Waves

    scaling: tuple[Array, Array] | None = None
    """The scaling holds the levels and the spans of the movie's own two variables, or is None to show the phase."""

    @property
    def shows_phase(self) -> bool:
        """Return whether the fields are the real and imaginary parts of the first variable's complex amplitude."""
        return self.scaling is None

    @property
    def interval(self) -> float:
        """Return the time between two of the view's frames, in frames of the movie."""
        return self.rhythm.period / SAMPLES_PER_TURN if self.shows_phase else self._group_size

    @property
    def inside(self) -> Mask:
        """Return the pixels in which the trackers may look."""
        return self.waves.bridged_tissue if self.shows_phase else self.waves.bridged_tissue & self.rhythm.valid

    @property
    def _group_size(self) -> int:
        """Return how many frames of the movie's own variables are averaged into one frame of the view."""
        return max(1, int(self.rhythm.period // _GROUPS_PER_TURN))

    def target(self, direction: int = 1) -> Target:
        """Return what a tracker must know to follow a spiral that turns in this direction."""
        # The phase at a point goes as chirality × (θ − direction × Ωt), and here the phase grows with time.
        wavelength = self.waves.wavelength
        return Target(levels=(0, 0), spans=(1, 1), wavelength=wavelength, chirality=-direction, direction=direction)

    def frames(self) -> Iterator[tuple[float, Array]]:
        """Yield the time in frames of the movie, and the two fields as [field, y, x]."""
        rhythm = self.rhythm
        if self.scaling is None:
            for time, sample in rhythm.complex_amplitudes():
                yield time, self._fill_gaps(np.array([sample.real, sample.imag]) / self.waves.amplitude)
            return
        group_size, (levels, spans) = self._group_size, self.scaling
        for number, frame in enumerate(rhythm.signal.variables(rhythm.span, group_size)):
            fields = np.nan_to_num((frame - levels[:, None, None]) / spans[:, None, None])
            yield rhythm.span.start + group_size * number + (group_size - 1) / 2, fields.astype(np.float32)

    def views_of_two_variables(self) -> list[Self]:
        """Return the views of the movie's own first two variables, or none if the trackers cannot follow those.

        The first view has each level midway in its range, as in a model. The second uses the mean, for a loop
        that does not go round the middle.
        """
        rhythm = self.rhythm
        has_both = rhythm.signal.channel == 0 and len(rhythm.signal.survey.channels) > 1
        if not has_both or rhythm.period / rhythm.signal.stride < _MIN_FRAMES_PER_TURN_FOR_VARIABLES:
            return []
        one_turn = rhythm.span[len(rhythm.span) // 2 :][: math.ceil(rhythm.period) + 1]
        pixels = np.flatnonzero(self.waves.tissue)[:: 1 + self.waves.tissue.sum() // 1000]
        frames = rhythm.signal.variables(one_turn, self._group_size)
        values = np.nan_to_num([frame.reshape(2, -1)[:, pixels] for frame in frames])  # [time, variable, pixel]
        low, high = np.quantile(values, [0.01, 0.99], axis=(0, 2))
        mean = values.mean(axis=(0, 2))
        u, v = np.moveaxis(values - mean[:, None], 1, 0)
        loop_sense = np.sign(np.sum(u[:-1] * v[1:] - v[:-1] * u[1:]))
        spans = (high - low) / 2 * [1, loop_sense]
        return [replace(self, scaling=(levels, spans)) for levels in ((low + high) / 2, mean) if spans.all()]

    def _fill_gaps(self, fields: Array) -> Array:
        """Return the fields with the tissue's narrow gaps filled in from the tissue nearby."""
        fields = fields.astype(np.float32)
        gaps = self.waves.bridged_tissue & ~self.waves.tissue
        if gaps.any():
            lacking = 1 - np.hypot(*fields[:, gaps]).clip(max=1)
            nearby = gaussian_mean(fields, self.waves.tissue, max(1, self.waves.wavelength / 12))
            fields[:, gaps] += lacking * nearby[:, gaps]
        return fields

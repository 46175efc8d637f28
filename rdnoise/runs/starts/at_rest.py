"""A run from rest has no spiral to take its scales from, so a single beat gives them."""

import numpy as np

from ...interfaces.spiral import Spiral
from ...interfaces.tracker import Target
from ...problem.exact_beat import exact_beat
from ...problem.problem import Problem
from ...runtime.errors import NoSpiralError
from ...runtime.progress import Progress
from ..cables.plane_wave import plane_wave
from .unsettled_spiral import tip_levels

_BEATS_IN_A_TURN = 4
"""A spiral's turn usually takes this many times as long as one cell's excitation."""

_STEPS_IN_A_TURN = 200, 2000
"""That guess is kept between these numbers of the model's own steps, since a cell may never fire or never recover."""

_WAVELENGTHS_ACROSS = 5
"""A model's own medium is usually this wide."""


def without_a_spiral(problem: Problem, progress: Progress) -> Spiral:
    """Return the start's fields, with the period and the marks that a spiral in this medium would roughly have."""
    system, own = problem.physics.even, problem.model.grid
    grid, (first, second, *_) = system.grid, system.variables
    marker, levels, spans = 1, (first.level, second.level), (first.span, second.span or 1.0)
    beat = exact_beat(system)
    lasts = beat.stride * len(beat.voltages) * grid.dt
    period = float(np.clip(_BEATS_IN_A_TURN * lasts, *np.multiply(_STEPS_IN_A_TURN, own.dt)))
    wavelength = own.size * own.dx / _WAVELENGTHS_ACROSS
    if problem.model.heart_cell:
        try:
            wave = plane_wave(problem, progress)
        except NoSpiralError:
            period = max(period, lasts)
        else:
            from_the_upstroke = wave.states[max(int(np.argmax(wave.time >= 0)) - 1, 0) :]
            marker, levels, spans = tip_levels([from_the_upstroke.T])
            period, wavelength = wave.apd / 2, wave.speed * wave.apd / 2  # a rotor's beats are shorter than a lone one
    target = Target(
        levels=levels, spans=spans, wavelength=min(wavelength / grid.dx, min(grid.extents) / 2), direction=-1
    )
    middle = grid.centres[0], grid.centres[1]
    fields = problem.starting_fields
    return Spiral(fields, middle, middle, "irregular", period, target, marker=marker, settled=False, count=0)

"""This module compares a kernel with NumPy on the very system that the kernel is to step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import rdnoise as rd

from .reference import NumPyStepper

_TRIAL_CELLS = 6

_TOLERANCE = 1e-2
"""This share of the largest change lies far above rounding, and far below the error of a wrong kernel."""

_MIN_AGREEING = 0.999
"""This share of the cells must agree. In a few cells, rounding may tip a comparison the other way."""


def trial_part(system: rd.System) -> rd.System:
    """Return a small part of a slab that has the same kernels, since NumPy would need too much memory for all of it."""
    grid = system.grid
    if not grid.is_slab:
        return system
    rows, layers = min(grid.rows, _TRIAL_CELLS), min(grid.layers, _TRIAL_CELLS)
    first = (grid.rows - rows) // 2
    medium = system.medium.mapped(lambda values: values[:layers, first : first + rows])
    part = replace(system, grid=replace(grid, shape="square", across=(rows, layers)), medium=medium)
    return part if medium.directions == system.medium.directions and part.tissue().inside.any() else system


def agrees_with_numpy(tried: rd.Stepper, system: rd.System, draw: rd.Draw, dtype: str) -> bool:
    """Return whether a step changes random fields as NumPy's step does. A single step cannot amplify rounding."""
    start = _random_fields(system, draw, dtype)
    steppers = tried, *(NumPyStepper(system, [draw], each) for each in (dtype, "float64"))
    for stepper in steppers:
        stepper.write(0, start)
        stepper.advance(1)
    comparable = np.isfinite(steppers[1].read(0)).all(axis=0)
    before, found, expected, exact = (fields[:, comparable] for fields in (start, *(each.read(0) for each in steppers)))
    with np.errstate(all="ignore"):  # a very strong noise overflows
        change = np.abs(expected - before).max(axis=1, keepdims=True, initial=0)
        # Near a balance of large currents, a change is mostly rounding.
        rounding = np.abs(expected - exact).max(axis=1, keepdims=True, initial=0)
        allowed = _TOLERANCE * change + 16 * rounding + 16 * np.finfo(dtype).eps * np.abs(before)
        agreeing = (np.abs(found - expected) <= allowed).all(axis=0)
    return bool(agreeing.sum() >= _MIN_AGREEING * agreeing.size)


def noise_agrees_with_numpy(tried: rd.Stepper, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> bool:
    """Return whether the noise's own part of a step agrees with NumPy's. The two `draws` differ only in σ.

    Beside the whole change of a step, weak noise is too small for a fault in it to show.
    """
    start = _random_fields(system, draws[0], dtype)
    parts = []
    for stepper in (tried, NumPyStepper(system, draws, "float64")):
        for index in range(2):
            stepper.write(index, start)
        stepper.advance(1)
        quiet = np.array(stepper.read(0), float)
        with np.errstate(invalid="ignore"):
            parts.append(stepper.read(1) - quiet)
    comparable = np.isfinite(parts[1]).all(axis=0)
    found, expected, sizes = (each[:, comparable] for each in (*parts, np.abs(start) + np.abs(quiet)))
    rounding = 64 * np.finfo(dtype).eps * sizes.max(axis=1, keepdims=True, initial=0)
    allowed = _TOLERANCE * np.abs(expected).max(axis=1, keepdims=True, initial=0) + rounding
    agreeing = (np.abs(found - expected) <= allowed).all(axis=0)
    return bool(agreeing.sum() >= _MIN_AGREEING * agreeing.size)


def _random_fields(system: rd.System, draw: rd.Draw, dtype: str) -> rd.Array:
    inside = system.tissue(draw.seed, draw.run).inside
    rest, span = np.array([(each.rest, each.span) for each in system.variables]).T[..., *[None] * inside.ndim]
    # Cells with equal values would all round alike, and so hide how much the rounding can be.
    span = np.where(span == 0, np.where(rest == 0, 1e-6, -1e-3 * rest), span)
    fields = rest + span * np.random.default_rng(0).random((len(rest), *inside.shape))
    return np.asarray(fields.astype(dtype) * inside)

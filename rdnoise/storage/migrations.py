"""This module lets the stores of earlier releases open whole and take more runs.

No store is rewritten. A missing array is added when runs are, and a missing fact is worked out as it is read.

A store of 0.1.0 or 0.2.0 has no `own_size`. It opens with the speeds that it had, with any slipped turns still in them,
and the same command extends it on the grid that it was made on. It takes no more runs if it has channel noise, if a
parameter in it fluctuates with a correlation time under 1.8 steps, or if it records a `wavelength` or an `apd` that now
comes out otherwise.

Those of 0.1.0 differ further:

- They lack `tip_offset`, `reference_tip_offset` and `wave_spacing`.
- Their `unclear` is 0 rather than NaN for a run not yet made, so it cannot reveal a lost chunk.
- When you extend one, it gains `lost_at`, `slipped`, `further_tips` and `predicted`, with NaN for its earlier runs. A
  level in which one of those earlier runs was lost has no lifetimes.
- Their runs are never checked for slipped turns.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..equations.grid import Grid
from ..interfaces.estimator import Estimate
from ..interfaces.spiral import wave_spacing
from ..problem.identity import CORRECTED, Keys, differences
from ..problem.problem import Problem
from ..runtime.arrays import Array
from .attributes import Attributes
from .quantities import Quantity, quantities_of

_ROUNDING = 1e-8


def is_from_0_2(attributes: Attributes) -> bool:
    """Return whether 0.2.0 or 0.1.0 made the store. Both kept a model's own grid, and left slipped turns in speeds."""
    return "own_size" not in attributes


def dates_every_loss(attributes: Attributes) -> bool:
    """Return whether the store has the time of each lost run. 0.1.0 wrote no such time, and counted no waves."""
    return "countable" in attributes["spiral"]


def spiral_facts_of(attributes: Attributes) -> dict[str, Any]:
    """Return the facts of the starting spiral. 0.1.0 did not check that a spiral's waves can be counted."""
    return {"countable": False} | attributes["spiral"]


def numbers_to_add(attributes: Attributes, arrays: list[str]) -> list[Quantity]:
    """Return the numbers that further runs will record, and that are missing from a store with these `arrays`."""
    return [each for each in quantities_of(attributes) if each.name not in arrays and not each.axes]


def wavelength_from_frames(attributes: Attributes, grid: Grid, frames: list[Array]) -> float:
    """Return the distance between waves in cells for a store of 0.1.0, which lacks the mean distance over time."""
    level = attributes["spiral"]["levels"][0]
    return max(wave_spacing(frame[0] > level, grid) for frame in frames if np.isfinite(frame).all())


def prediction_of(attributes: Attributes, measured: Estimate) -> dict[str, Any] | None:
    """Return the stored prediction. 0.1.0 stored a slope of 0 with its rounding error, which is removed here."""
    stored = attributes.get("prediction")
    if stored is None or stored["slope"]["value"] is None:
        return stored
    slope, scale = Estimate.from_dict(stored["slope"]), _ROUNDING * measured.stderr
    is_rounding = abs(slope.value) < scale and not slope.stderr > scale
    return {**stored, "slope": {"value": 0.0, "stderr": 0.0}} if is_rounding else stored


def on_the_grid_of_0_2(problem: Problem, attributes: Attributes) -> Problem:
    """Return the problem on the grid of a store from 0.2.0, as far as the problem's options leave the grid open."""
    asked, stored = problem.asked, attributes["study"]
    grid = {name: getattr(asked, name) or stored.get(name, "euler") for name in ("scheme", "dx", "dt")}
    size = stored["size"] if problem.has_its_own_size else asked.size
    return Problem.of(replace(asked, **grid, size=size), on_cluster=problem.on_cluster)


def as_0_2_had_it(problem: Problem, size_for_a_pulse: Callable[[Problem], int]) -> Problem:
    """Return the problem on the grid that 0.2.0 gave its options, so that a store with the usual name is recognised."""
    asked = problem.asked
    if problem.model.heart_cell and problem.has_its_own_size:
        numbers = {name: value for name, value in asked.parameters.items() if isinstance(value, float)}
        even = replace(asked.in_an_even_medium(), parameters=numbers, dtype=None)
        asked = replace(asked, size=size_for_a_pulse(Problem.of(even, on_cluster=True)))
    return Problem.of(asked, on_cluster=problem.on_cluster)


def corrections_since(attributes: Attributes, identity: Keys) -> list[str]:
    """Return the corrections since the store was made, if they are all that sets its runs apart from this identity."""
    stored = attributes["identity"]
    uncorrected = identity | {CORRECTED: stored.get(CORRECTED)}
    is_the_cause = differences(stored, identity) and not differences(stored, uncorrected)
    return identity[CORRECTED] if is_the_cause else []


def maps_were_read_otherwise(attributes: Attributes, identity: Keys) -> bool:
    """Return whether the store may differ from this identity only in how 0.2.0 laid its maps over the grid."""
    stored = attributes["identity"]
    has_maps = is_from_0_2(attributes) and "medium" in attributes and bool(attributes["medium"]["sources"])
    return has_maps and not differences(stored, identity | {"medium": stored.get("medium")})

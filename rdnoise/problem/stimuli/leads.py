"""This module places the probes, and the electrode of the ECG."""

import math

import numpy as np

from ...equations.tissue import Tissue
from ...runtime.errors import InputError
from ..medium.media import reach_of

Place = tuple[float, ...]


def check_probes(probes: tuple[Place, ...], tissue: Tissue) -> None:
    """Refuse a probe that lies beyond the medium or in a scar."""
    grid = tissue.grid
    for place in probes:
        spelt = ",".join(f"{each:g}" for each in place)
        if len(place) > len(grid.extents):
            raise InputError(f"the probe at {spelt} has a depth, and a sheet has none. Write X,Y, or add --thickness.")
        if _distance(tissue, place) > 0.51 * math.sqrt(len(grid.extents)) * grid.dx:
            raise InputError(
                f"the probe at {spelt} lies outside the tissue. The {grid.shape} reaches {reach_of(grid)}. Move it."
            )


def electrode_of(given: Place | None, tissue: Tissue) -> Place:
    """Return the ECG's electrode. By default it is above the right edge, since a centred rotor's field cancels."""
    grid = tissue.grid
    if given is None:
        return grid.size * grid.dx / 2, 0.0, (grid.size / 4 + grid.is_slab * grid.layers / 2) * grid.dx
    if _distance(tissue, given) < grid.dx:
        raise InputError(
            f"the electrode touches the tissue, where its potential has no value. Give it a Z of "
            f"{(1 + (grid.layers - 1) / 2) * grid.dx:g} or more. "
            "--probe records the tissue itself."
        )
    return given


def _distance(tissue: Tissue, place: Place) -> float:
    """Return how far the nearest cell of tissue is from a place in three dimensions."""
    x, y, z = (*tissue.grid.axes, np.zeros(1))[:3]
    at = *place, 0.0
    squares = (x - at[0]) ** 2 + (y[:, None] - at[1]) ** 2 + (z[:, None, None] - at[2]) ** 2
    return math.sqrt(np.min(squares, where=tissue.before_fibrosis, initial=math.inf))

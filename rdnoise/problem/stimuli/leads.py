"""This module places the probes, and the electrode of the ECG."""

import numpy as np

from ...equations.tissue import Tissue
from ...runtime.errors import InputError

Place = tuple[float, ...]


def check_probes(probes: tuple[Place, ...], tissue: Tissue) -> None:
    """Refuse a probe that lies beyond the medium or in a scar."""
    grid = tissue.grid
    for x, y in probes:
        if _distance(tissue, (x, y, 0)) > 0.71 * grid.dx:
            across, up = (cells * grid.dx / 2 for cells in grid.extents)
            raise InputError(
                f"the probe at {x:g},{y:g} lies outside the tissue. The {grid.shape} reaches {across:g} from its "
                f"centre along x and {up:g} along y. Move the probe."
            )


def electrode_of(given: Place | None, tissue: Tissue) -> Place:
    """Return the ECG's electrode. By default it is above the right edge, since a centred rotor's field cancels."""
    grid = tissue.grid
    if given is None:
        return grid.size * grid.dx / 2, 0.0, grid.size * grid.dx / 4
    if _distance(tissue, given) < grid.dx:
        raise InputError(
            f"the electrode touches the tissue, where its potential has no value. Give it a Z of {grid.dx:g} or more. "
            "--probe records the tissue itself."
        )
    return given


def _distance(tissue: Tissue, place: Place) -> float:
    """Return how far the nearest cell of tissue is from a place in three dimensions."""
    x, y = (each[tissue.before_fibrosis] for each in tissue.grid.coordinates)
    return float(np.hypot(np.hypot(x - place[0], y - place[1]).min(), place[2]))

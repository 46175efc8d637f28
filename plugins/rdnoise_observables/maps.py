"""These observables need no spiral: how much of the medium is excited, when it last fired, and its ECG."""

import math

import numpy as np

import rdnoise as rd

_RECOVERY = 0.1  # as a share of the span, below the level

_DIRECTIONS = (1, 0), (0, 1), (1, 1), (-1, 1)


def _heights(scene: rd.Scene, fields: rd.Array) -> rd.Array:
    """Return the first variable's distance above the level of an upstroke, in spans."""
    return np.asarray((fields[0] - scene.target.levels[0]) / scene.target.spans[0])


class Activity(rd.Observable):
    """The share of the tissue that is excited."""

    name = "activity"

    def measure(self, time: float, fields: rd.Array) -> float:
        inside = self.scene.inside
        return np.count_nonzero((_heights(self.scene, fields) > 0) & inside) / np.count_nonzero(inside)


class Activation(rd.Observable):
    """The time of each cell's last upstroke."""

    name = "activation"
    unit = "time"
    cumulative = True

    def __init__(self, scene: rd.Scene) -> None:
        super().__init__(scene)
        self._times = np.full(scene.inside.shape, np.nan)
        self._is_ready = np.zeros_like(scene.inside)
        self._before = math.nan, np.zeros(scene.inside.shape)

    def measure(self, time: float, fields: rd.Array) -> rd.Array:
        (earlier, before), heights = self._before, _heights(self.scene, fields)
        fired = self._is_ready & (heights >= 0)
        self._times[fired] = time - (time - earlier) * heights[fired] / (heights[fired] - before[fired])
        self._is_ready = self.scene.inside & (heights < 0) & (self._is_ready | (heights < -_RECOVERY))
        self._before = time, heights
        return self._times


class Ecg(rd.Observable):
    """The pseudo-ECG at the electrode p: −∫ D∇V·∇(1/|x − p|) over the tissue."""

    name = "ecg"
    oscillates = True

    def __init__(self, scene: rd.Scene) -> None:
        """The integral is a sum over the links between cells, and so a weighted sum of the cells' values."""
        super().__init__(scene)
        y, x = (scene.dx * (np.arange(-1, cells + 1) - (cells - 1) / 2) for cells in scene.inside.shape)
        across, up, height = scene.electrode
        distance = np.sqrt((x - across) ** 2 + (y[:, None] - up) ** 2 + height**2)
        inverse, weights = 1 / np.maximum(distance, scene.dx / 2), np.zeros_like(distance)
        own = np.s_[1:-1, 1:-1]
        for (right, above), conductance in zip(_DIRECTIONS, scene.conductances(), strict=False):
            other = np.s_[1 + above : len(y) - 1 + above, 1 + right : len(x) - 1 + right]
            flow = conductance * (inverse[other] - inverse[own])
            weights[own] += flow
            weights[other] -= flow
        self._weights = weights[own][scene.inside]

    def measure(self, time: float, fields: rd.Array) -> float:
        return float((self._weights * fields[0][self.scene.inside]).sum())

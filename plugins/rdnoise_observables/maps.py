"""These observables need no spiral: how much of the medium is excited, when it last fired, and its ECG."""

import math

import numpy as np

import rdnoise as rd

_RECOVERY = 0.1  # as a share of the span, below the level

_IN_A_LAYER = (0, 0, 1), (0, 1, 0), (0, 1, 1), (0, 1, -1)  # as steps along z, y and x


def _heights(scene: rd.Scene, fields: rd.Array) -> rd.Array:
    """Return the first variable's distance above the level of an upstroke, in spans."""
    return np.asarray((fields[0] - scene.target.levels[0]) / scene.target.spans[0])


class Activity(rd.Observable):
    """The share of the tissue that is excited."""

    name = "activity"
    three_dimensional = True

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
    oscillates = three_dimensional = True

    def __init__(self, scene: rd.Scene) -> None:
        """The integral is a sum over the links between cells, and so a weighted sum of the cells' values."""
        super().__init__(scene)
        is_slab, links = scene.inside.ndim == 3, scene.conductances()
        shape = scene.inside.shape if is_slab else (1, *scene.inside.shape)
        axes = np.ix_(*(scene.dx * (np.arange(-1, cells + 1) - (cells - 1) / 2) for cells in shape))
        distance = np.sqrt(sum((axis - at) ** 2 for axis, at in zip(axes, scene.electrode[::-1], strict=True)))
        inverse, weights = 1 / np.maximum(distance, scene.dx / 2), np.zeros_like(distance)
        directions = [*_IN_A_LAYER[: len(links) - 1], (1, 0, 0)] if is_slab else _IN_A_LAYER
        own = np.s_[1:-1, 1:-1, 1:-1]
        for direction, conductance in zip(directions, links, strict=False):
            other = tuple(slice(1 + step, cells + 1 + step) for step, cells in zip(direction, shape, strict=True))
            flow = conductance * (inverse[other] - inverse[own])
            weights[own] += flow
            weights[other] -= flow
        self._weights = weights[own].reshape(scene.inside.shape)[scene.inside] * (scene.dx if is_slab else 1)

    def measure(self, time: float, fields: rd.Array) -> float:
        return float((self._weights * fields[0][self.scene.inside]).sum())

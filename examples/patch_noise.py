"""White noise in each cell of a round patch, and none outside it."""

import numpy as np

import rdnoise as rd


class Patch(rd.Noise):
    """Spatio-temporal noise within `radius` of the point (`x`, 0)."""

    name = "patch"
    own_options = {"radius": 3.0, "x": 0.0}

    def process(self, setting):
        own = setting.own_options

        def field(key, x, y):
            return np.hypot(x - own["x"], y) < own["radius"]

        return rd.Process(weights=(1.0,), memory=0, amplitude=setting.length / setting.dx, field=field)

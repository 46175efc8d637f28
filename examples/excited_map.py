"""An observable that is an array."""

import numpy as np

import rdnoise as rd


class ExcitedMap(rd.Observable):
    """The share of the time for which each cell is excited."""

    name = "excited-map"

    def measure(self, time, fields):
        return np.where(self.scene.inside, fields[0] > self.scene.target.levels[0], np.nan)

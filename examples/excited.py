"""An observable."""

import rdnoise as rd


class Excited(rd.Observable):
    """The share of the tissue that is excited."""

    name = "excited"

    def measure(self, time, fields):
        level = self.scene.target.levels[0]
        return (fields[0][self.scene.inside] > level).mean()

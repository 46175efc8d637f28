"""A start."""

import rdnoise as rd


class Mirrored(rd.Start):
    """The model's own start in a mirror, which makes the spiral turn the other way."""

    name = "mirrored"

    def fields(self, setting):
        x, y = setting.grid.coordinates
        return setting.model.start(-x, y)

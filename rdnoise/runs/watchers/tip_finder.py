"""This module finds the tips in a medium with holes.

The tracker sees frames in which each hole copies the nearest tissue. A spiral that turns about a hole then has a tip in
the hole, and a wave that only passes a hole has no tip there, or pairs that cancel.
"""

import math
from dataclasses import replace

import numpy as np

from ...equations.outline import nearest_of, outline, piece_near
from ...equations.tissue import Tissue
from ...interfaces.spiral import Spiral
from ...interfaces.tracker import Frame, Sighting, Tip, Tracker

RIPPLE = 1 / 8
"""Two opposite tips that lie closer than this many wavelengths are a ripple of noise."""

_FAINT = 0.02
"""Tissue that conducts less than this carries no wave, and is seen as a hole."""

_TOUCH = 1 / 16
"""A tip belongs to a hole within this many wavelengths, or within a cell's diagonal if that is more."""


class TipFinder:
    """This class finds the tips in the piece of `tissue` in which a spiral starts."""

    def __init__(self, tracker: type[Tracker], tissue: Tissue, start: Spiral) -> None:
        from scipy.ndimage import label

        self._wavelength = start.target.wavelength
        # A tracker's blur follows the wavelength, and would flatten the tip's path across the fibres.
        self._tracker = tracker(replace(start.target, wavelength=self._wavelength / tissue.medium.anisotropy))
        conductivity = tissue.medium.conductivity
        lasting = piece_near(tissue.grid.inside if conductivity is None else conductivity > _FAINT, start.tip)

        self.cells = piece_near(lasting & tissue.inside, start.tip)
        """These cells carry waves."""

        self.outline = outline(lasting)
        self.scars = self.outline & ~lasting
        self._nearest_tissue = nearest_of(self.cells)[1]
        holes, count = label(self.outline & ~self.cells, np.ones((3, 3)))
        from_hole, nearest = nearest_of(holes > 0)

        self.holes = np.where(from_hole <= max(1.5, _TOUCH * self._wavelength), holes[*nearest], 0)
        """Each cell has the number of the hole that it touches, or 0."""

        self.is_plain = not count and np.array_equal(self.cells, tissue.grid.inside)

    def hole_at(self, place: Tip | Sighting) -> int:
        return int(self.holes[round(place.y), round(place.x)])

    def in_a_scar(self, place: Tip | Sighting) -> bool:
        return bool(self.scars[round(place.y), round(place.x)])

    def by_hole(self, frame: Frame) -> dict[int, list[Tip]]:
        """Return the tips of the frame with its holes filled, by hole. The tips that touch no hole are under 0."""
        if not self.is_plain:
            height, width = frame.inside.shape
            rows, columns = self._nearest_tissue[:, frame.y : frame.y + height, frame.x : frame.x + width]
            sources = (rows - frame.y).clip(0, height - 1) * width + (columns - frame.x).clip(0, width - 1)
            frame = replace(frame, fields=frame.fields[:2].reshape(2, -1).take(sources, axis=1))
        by_hole: dict[int, list[Tip]] = {}
        for tip in self._tracker.tips(frame):
            by_hole.setdefault(self.hole_at(tip), []).append(tip)
        return by_hole

    def net_tips(self, frame: Frame) -> list[Tip]:
        """Return the tips that are left once opposite tips at the same hole cancel."""
        by_hole = self.by_hole(frame)
        tips = by_hole.pop(0, [])
        for group in by_hole.values():
            net = charge(group)
            tips += [tip for tip in group if tip.chirality * net > 0][: abs(net)]
        return tips

    def without_pairs(self, tips: list[Tip], within: float) -> list[Tip]:
        left: list[Tip] = []
        for tip in tips:
            opposite = {distance(tip, each): each for each in left if each.chirality != tip.chirality}
            if min(opposite, default=math.inf) < within * self._wavelength:
                left.remove(opposite[min(opposite)])
            else:
                left.append(tip)
        return left


def charge(tips: list[Tip]) -> int:
    return sum(tip.chirality for tip in tips)


def distance(first: Tip, second: Tip | Sighting) -> float:
    return math.hypot(first.x - second.x, first.y - second.y)

"""Find the cores about which the waves in a movie turn, which are tips or else scars."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rdnoise import Array, Frame, Mask, Tracker

from ..linking import Linker, TipPath
from .view import View
from .waves import Waves

_DIRECTIONS = (1, -1)
_MIN_ACTIVE_AMPLITUDE = 0.35  # of the usual amplitude: with less, no waves are passing
_MAX_TIPS_PER_FRAME = 200
_RING_POINTS = 96


@dataclass(frozen=True)
class Core:
    """A spiral turns about a core, whose path is in frames and binned pixels. `direction` is +1 from +x towards +y."""

    path: TipPath
    direction: int

    scar_radius: float = 0.0
    """The wave circles a hole of this radius. The radius is 0 if the wave has a tip."""


def find_cores(view: View, tracker: type[Tracker]) -> list[Core]:
    """Return the tips and scars that last for a turn or more."""
    tissue = view.inside
    wavelength = view.waves.wavelength
    period = view.rhythm.period
    tip_finder = tracker(view.target())
    holes = _Holes(tissue)
    tip_linkers = {direction: Linker(wavelength / 4, view.interval, period / 2) for direction in _DIRECTIONS}
    scar_linkers = {direction: Linker(0.5, view.interval, period / 2) for direction in _DIRECTIONS}
    for time, fields in view.frames():
        tips = tip_finder.tips(Frame(fields, tissue))[:_MAX_TIPS_PER_FRAME]
        amplitude = np.where(tissue, np.hypot(*fields), 0)
        tips = [tip for tip in tips if _has_waves(amplitude, tissue, complex(tip.x, tip.y), wavelength / 2)]
        scars = [
            (centre, winding)
            for centre, winding in (holes.circled(fields) if view.shows_phase else ())
            if _has_waves(amplitude, tissue, centre, holes.radius_at[centre] + wavelength / 2)
        ]
        for direction in _DIRECTIONS:
            tip_linkers[direction].add(time, [complex(tip.x, tip.y) for tip in tips if tip.chirality == -direction])
            scar_linkers[direction].add(time, [centre for centre, winding in scars if winding == -direction])

    cores = [Core(path, direction) for direction, linker in tip_linkers.items() for path in linker.paths()]
    for direction, linker in scar_linkers.items():
        cores += [Core(path, direction, holes.radius_at[path.position[0]]) for path in linker.paths()]
    return [core for core in cores if _lasts_a_turn(core.path, view)]


def _lasts_a_turn(path: TipPath, view: View) -> bool:
    """Return whether a path spans a whole turn, and was seen for at least half a turn."""
    time_seen = len(path.time) * view.interval
    return path.duration >= view.rhythm.period and 2 * time_seen >= view.rhythm.period


def _has_waves(amplitude: Array, tissue: Mask, centre: complex, reach: float) -> bool:
    """Return whether waves are passing through the tissue in a square about a point."""
    rows = slice(max(0, round(centre.imag - reach)), round(centre.imag + reach) + 1)
    columns = slice(max(0, round(centre.real - reach)), round(centre.real + reach) + 1)
    return bool(amplitude[rows, columns].sum() > _MIN_ACTIVE_AMPLITUDE * tissue[rows, columns].sum())


class _Holes:
    """This class finds the holes in the tissue that do not touch the edge of the frame."""

    def __init__(self, tissue: Mask) -> None:
        labels, count = ndimage.label(~tissue, np.ones((3, 3)))
        at_edge = np.unique(np.r_[labels[0], labels[-1], labels[:, 0], labels[:, -1]])
        self._labels = [label for label in range(1, count + 1) if label not in at_edge]
        corners = [labels[:-1, :-1], labels[1:, :-1], labels[:-1, 1:], labels[1:, 1:]]
        self._label_of_square = np.max(corners, axis=0).ravel()
        self._centres = [complex(x, y) for y, x in ndimage.center_of_mass(~tissue, labels, self._labels)]
        areas = np.bincount(labels.ravel())[self._labels]
        self.radius_at = dict(zip(self._centres, np.sqrt(areas / np.pi).tolist(), strict=True))

    def circled(self, fields: Array) -> list[tuple[complex, int]]:
        """Return the centre and the winding number of each hole about which the phase winds once."""
        if not self._labels:
            return []
        # A hole's winding number is the sum over the squares of pixels that touch the hole, whatever their values.
        phase = np.arctan2(fields[1], fields[0])
        along_y, along_x = ((np.diff(phase, axis=axis) + np.pi) % (2 * np.pi) - np.pi for axis in (0, 1))
        around_squares = along_x[:-1] + along_y[:, 1:] - along_x[1:] - along_y[:, :-1]
        windings = np.rint(np.bincount(self._label_of_square, around_squares.ravel())[self._labels] / (2 * np.pi))
        return [(centre, int(each)) for centre, each in zip(self._centres, windings, strict=True) if abs(each) == 1]


def count_arms(waves: Waves, core: Core, wavelength: float | None = None) -> int:
    """Return how often the phase winds on a ring near the core: twice, if the rhythm is a second harmonic."""
    radius = core.scar_radius + (wavelength or waves.wavelength) / 2
    windings = []
    for time, phase in zip(waves.times, waves.phases, strict=True):
        ring = core.path.at(time) + radius * np.exp(2j * np.pi * np.arange(_RING_POINTS) / _RING_POINTS)
        rows, columns = np.rint([ring.imag, ring.real]).astype(int)
        in_tissue = ndimage.map_coordinates(waves.tissue, [rows, columns], order=0)
        if core.path.time[0] <= time <= core.path.time[-1] and in_tissue.mean() > 0.75:
            on_ring = np.exp(1j * phase[rows[in_tissue], columns[in_tissue]])
            windings.append(abs(np.angle(np.roll(on_ring, 1) / on_ring).sum()) / (2 * np.pi))
    return max(1, round(np.median(windings))) if windings else 1

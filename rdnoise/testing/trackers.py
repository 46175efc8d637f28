"""These checks test a tracker on spirals whose tip and angle are known exactly."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np

from ..interfaces.tracker import SIGHTINGS, Frame, Sighting, Target, Tracker
from ..runtime.arrays import Array
from .require import require

_SIZE = 120
_RADIANS_PER_FRAME = 0.45
_INSIDE = np.ones((_SIZE, _SIZE), bool)
TARGET = Target(levels=(0.5, -3.0), spans=(2.0, -8.0), wavelength=36.0)


def synthetic_spiral(target: Target, x: float, y: float, angle: float) -> Array:
    rows, columns = np.indices(_INSIDE.shape)
    z = columns - x + 1j * (rows - y)
    phase = target.chirality * (np.angle(z) + target.direction * (2 * np.pi * abs(z) / target.wavelength - angle))
    wave = np.tanh(abs(z) / 3) * np.exp(1j * phase) / 2
    return np.array([target.levels[0] + target.spans[0] * wave.real, target.levels[1] + target.spans[1] * wave.imag])


def finds_each_tip_with_its_chirality(tracker: type[Tracker]) -> None:
    for chirality in (1, -1):
        fields = synthetic_spiral(replace(TARGET, chirality=chirality), 50.3, 66.8, 1.0)
        tips = tracker(TARGET).tips(Frame(fields, _INSIDE, x=100, y=-20))
        require(len(tips) == 1, f"it finds {len(tips)} tips in one spiral.")
        require(math.hypot(tips[0].x - 150.3, tips[0].y - 46.8) < 1.5, f"{tips[0]} should be at (150.3, 46.8).")
        require(tips[0].chirality == chirality, f"{tips[0]} should have chirality {chirality}.")


def says_when_there_is_no_tip(tracker: type[Tracker]) -> None:
    following = tracker(TARGET)
    blank = Frame(np.ones((2, _SIZE, _SIZE)), _INSIDE)
    require(not following.tips(blank), "it finds a tip in a blank frame.")
    first = following.follow(Frame(synthetic_spiral(TARGET, 60, 60, 0), _INSIDE), Sighting(60, 60))
    require(not following.follow(blank, first).found, "follow reports a tip in a blank frame.")


def follows_a_drifting_spiral_either_way_round(tracker: type[Tracker]) -> None:
    for chirality, direction in itertools.product((1, -1), repeat=2):
        target = replace(TARGET, chirality=chirality, direction=direction)
        following = tracker(target)
        last = Sighting(52, 64)
        for frame in range(45):
            x, y = 52.2 + 0.3 * frame, 64.4 - 0.2 * frame
            angle = _RADIANS_PER_FRAME * frame
            left, top = (max(round(at) - following.reach, 0) for at in (last.x, last.y))
            window = np.s_[top : round(last.y) + following.reach + 1, left : round(last.x) + following.reach + 1]
            fields = synthetic_spiral(target, x, y, angle)[:, *window]
            last = following.follow(Frame(fields, _INSIDE[window], left, top), last)
            case = f"in frame {frame}, with chirality {chirality} and direction {direction},"
            require(last.found and math.hypot(last.x - x, last.y - y) < 2, f"{case} the tip is lost.")
            require(abs(last.angle - angle) < 0.35, f"{case} the angle is {last.angle:.2f}, not {angle:.2f}.")


def follows_a_batch_as_it_follows_each_run(tracker: type[Tracker]) -> None:
    following = tracker(TARGET)
    starts = [(52.0, 64.0), (70.0, 55.0)]
    inside, corners = np.array([_INSIDE, _INSIDE]), np.zeros((2, 2), np.int64)
    found = []
    for follow in (following.follow_batch, functools.partial(Tracker.follow_batch, following)):
        sightings = np.array([(*start, 0, 0, 0, True, True) for start in starts], SIGHTINGS)
        memory = None
        for frame in range(5):
            fields = [synthetic_spiral(TARGET, x + 0.3 * frame, y, _RADIANS_PER_FRAME * frame) for x, y in starts]
            memory = follow(np.array(fields), inside, corners, sightings, memory)
        found.append(sightings.tolist())
    require(np.allclose(*found), f"follow_batch gives {found[0]}, and follow {found[1]}.")

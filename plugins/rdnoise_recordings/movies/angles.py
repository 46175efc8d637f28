"""Follow the angle of the spiral at a core in a movie, by a tracker or else by the phase around the core."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdnoise import Array, Frame, Mask, Sighting, Tracker

from .cores import Core, find_cores
from .view import View
from .waves import Waves

PERIOD_MAP = "period-map"
"""The method with this name needs no tip, but follows the phase of the waves around the core."""

_TURN_COUNT_TOLERANCE = 0.02  # relative
_MAX_DOPPLER = 0.1  # relative


class Rotation(NamedTuple):
    """A rotation holds a spiral's angle at times in frames, and the view and the core that gave the angle."""

    view: View
    core: Core

    method: str
    """The method is a tracker's name, or `PERIOD_MAP`."""

    times: Array
    angle: Array


def follow_rotation(phase_view: View, core: Core, trackers: Sequence[type[Tracker]]) -> Rotation:
    """Return the angle from the steadiest tracker that agrees with the local period, or else from the phase."""
    for view, core_in_view in _views_of_core(phase_view, core, trackers[0]) if trackers else ():
        times, angles = _tracked_angles(view, core_in_view, trackers)
        rotations = [
            Rotation(view, core_in_view, tracker.name, times, angle)
            for tracker, angle in zip(trackers, angles, strict=True)
            if _agrees_with_local_period(phase_view.waves, core, times, angle)
        ]
        if rotations:
            return min(rotations, key=lambda rotation: np.diff(rotation.angle).var())
    return Rotation(phase_view, core, PERIOD_MAP, *_mean_phase(phase_view, core))


def _views_of_core(phase_view: View, core: Core, tracker: type[Tracker]) -> Iterator[tuple[View, Core]]:
    """Yield the views in which the trackers can follow a core, the best first, each with the core as seen there."""
    if core.scar_radius:
        return
    # Two variables show the tip itself, if the tip can be followed for as long as the core.
    for view in phase_view.views_of_two_variables():
        matching = [tip for tip in find_cores(view, tracker) if _is_tip_of(core, tip, phase_view.waves.wavelength)]
        if matching:
            yield view, matching[0]
    yield phase_view, core


def _is_tip_of(core: Core, tip: Core, wavelength: float) -> bool:
    """Return whether a tip turns as a core does, and stays near the core for most of the core's life."""
    distance = np.median(np.abs(tip.path.at(core.path.time) - core.path.position))
    overlap = min(tip.path.time[-1], core.path.time[-1]) - max(tip.path.time[0], core.path.time[0])
    return bool(overlap > 0.8 * core.path.duration and tip.direction == core.direction and distance < wavelength / 2)


def _frames_with_core(view: View, core: Core) -> Iterator[tuple[float, Array, complex]]:
    """Yield the time, the fields and the core's position for each frame in which the core exists."""
    for time, fields in view.frames():
        if time > core.path.time[-1]:
            return
        if time >= core.path.time[0]:
            yield time, fields, complex(core.path.at(np.array(time)))


def _tracked_angles(view: View, core: Core, trackers: Sequence[type[Tracker]]) -> tuple[Array, Array]:
    """Return the times, and the angles [tracker, time] of trackers that are led along the core's path."""
    followers = [tracker(view.target(core.direction)) for tracker in trackers]
    sightings = [Sighting(0, 0) for _ in followers]
    rows = []
    for time, fields, position in _frames_with_core(view, core):
        frame = Frame(fields, view.inside)
        sightings = [
            follower.follow(frame, replace(last, x=position.real, y=position.imag))
            for follower, last in zip(followers, sightings, strict=True)
        ]
        rows.append((time, *(sighting.angle for sighting in sightings)))
    columns = np.array(rows).T
    return columns[0], columns[1:]


def _mean_phase(view: View, core: Core) -> tuple[Array, Array]:
    """Return the times, and the mean advance of the phase in the core's surroundings."""
    pixels = _surroundings(view.waves, core)
    rows = []
    previous = None
    for time, fields, _ in _frames_with_core(view, core):
        sample = fields[0, pixels] + 1j * fields[1, pixels]
        step = 0.0 if previous is None else np.angle(sample * previous.conj()).mean(dtype=float)
        rows.append((time, step))
        previous = sample
    times, steps = np.array(rows).T
    return times, np.cumsum(steps)


def _surroundings(waves: Waves, core: Core) -> Mask:
    """Return the tissue that keeps this core's rhythm and no other's, without the core itself if enough is left."""
    y, x = np.indices(waves.tissue.shape)
    distance = np.abs(x + 1j * y - core.path.median_position) - core.scar_radius
    path_radius = core.path.wandering
    near = waves.tissue & (distance <= waves.wavelength + path_radius)
    periods, _, _ = waves.local_periods(core.path.time[0], core.path.time[-1])
    # Tissue beyond a conduction block has another period.
    in_step = near & (np.abs(periods / waves.period - 1) < 0.2)
    if in_step.any():
        near = in_step
    outside_core = near & (distance >= path_radius + waves.wavelength / 4)
    return np.asarray(outside_core if outside_core.sum() > 20 else near)


def _agrees_with_local_period(waves: Waves, core: Core, times: Array, angle: Array) -> bool:
    """Return whether an angle counts as many turns as the tissue around the core does."""
    map_times = waves.times[(waves.times >= times[0]) & (waves.times <= times[-1])]
    if len(map_times) < 2:
        return False
    periods, start, stop = waves.local_periods(map_times[0], map_times[-1])
    periods_around = periods[_surroundings(waves, core) & np.isfinite(periods)]
    if not len(periods_around):
        return False
    expected_turns = (stop - start) / np.median(periods_around)
    start_angle, stop_angle = np.interp([start, stop], times, angle)
    turns = (stop_angle - start_angle) / (2 * math.pi)
    # A tip that travels changes the rhythm at a fixed point, by up to a turn for each wavelength.
    start_position, stop_position = core.path.at(np.array([start, stop]))
    doppler_turns = min(abs(stop_position - start_position) / waves.wavelength, _MAX_DOPPLER * expected_turns)
    tolerance = min(_TURN_COUNT_TOLERANCE * expected_turns, 0.4) + 0.1 + doppler_turns
    return bool(abs(turns - expected_turns) <= tolerance)

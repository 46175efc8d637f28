"""Turn a file's tips into the track of one spiral."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from rdnoise import Array, InputError, Mask, TrackOptions

from ..linking import TipPath, choose_path
from ..recording import Recording, notes_on_choice
from .columns import COUNTER_ROLES, TipColumns
from .paths import link_tips
from .turning import MIN_FRAMES, recording_from_path

_MIN_ROWS_IN_A_RUN = 16


def recording_from_tips(path: Path, tips: TipColumns, options: TrackOptions) -> Recording:
    notes = list(tips.notes)
    lost = np.isnan(tips.rows.sum(axis=1))
    if lost.any():
        notes.append(f"There is no tip on {tips.describe(lost)}.")
    is_placeholder = _placeholders(tips.rows[:, 1] + 1j * tips.rows[:, 2])
    if is_placeholder.any():
        filler = tips.rows[is_placeholder.argmax(), 1]
        notes.append(
            f"The place {filler:g}, {filler:g} on {tips.describe(is_placeholder)} is taken to mean a lost tip."
        )
    kept = _rows_to_measure(path, tips.rows, ~lost & ~is_placeholder, options)
    time, x, y = tips.rows[kept].T
    notes += _check_restarts(path, tips, kept)

    unit = ""
    if options.dt is None:
        unit = tips.time_unit or ""
        if tips.time_unit is None and (time == np.rint(time)).all():
            unit = "step"
        if unit in COUNTER_ROLES:
            notes.append(f"With no --dt, the unit of time is a {unit}.")
        elif not unit:
            notes.append("With no --dt, the unit of time is the file's own: a step, a frame, or its program's unit.")

    paths = link_tips(path, time * (options.dt or 1), (x + 1j * y) * (options.dx or 1))
    chosen, count = choose_path(paths, options.near_point)
    notes += notes_on_choice(count, paths[chosen].median_position, options.near_point)
    recording = recording_from_path(str(path), paths[chosen], options.period)
    length_unit = tips.length_unit if options.dx is None else ""
    return replace(recording, time_unit=unit, length_unit=length_unit, notes=(*notes, *recording.notes))


def _placeholders(position: Array) -> Mask:
    """Return the rows with a place that stands for no tip, such as 0, 0 or −1, −1 or 9999, 9999."""
    x = position.real
    suspects = x[(x == position.imag) & (np.isin(x, (0, -1, -9, -99)) | (np.abs(x) >= 999))]
    if not len(suspects):
        return np.zeros(len(position), bool)
    values, counts = np.unique(suspects, return_counts=True)
    filler = values[counts.argmax()] * (1 + 1j)
    is_filler = position == filler
    others = position[~is_filler & np.isfinite(position)]
    steps = np.abs(np.diff(others[:10_000]))
    if not steps.any():
        return np.zeros(len(position), bool)
    # A tip that is given in whole cells may really pass that place, but then the neighbouring rows are near.
    beside = position[ndimage.binary_dilation(is_filler) & ~is_filler & np.isfinite(position)]
    distances = np.abs((beside if len(beside) else others) - filler)
    return np.asarray(is_filler & (np.median(distances) > 1.5 * np.quantile(steps[steps > 0], 0.25)))


def _rows_to_measure(path: Path, rows: Array, has_tip: Mask, options: TrackOptions) -> Mask:
    """Return the rows with a tip from --skip on. Refuse a file whose rows are too few or out of scale."""
    kept = has_tip if options.skip is None else has_tip & (rows[:, 0] * (options.dt or 1) >= options.skip)
    if len(np.unique(rows[kept, 0])) < MIN_FRAMES:
        if options.skip is not None:
            raise InputError(f"--skip {options.skip:g} leaves too little of {path}. Skip less.")
        raise InputError(f"{path} has tips at fewer than {MIN_FRAMES} times: too few to measure. Record for longer.")
    if np.abs(rows[has_tip]).max() > 1e30:
        raise InputError(f"{path} holds a number that is out of all scale. Correct it, or use other units.")
    return kept


def _check_restarts(path: Path, tips: TipColumns, kept: Mask) -> list[str]:
    """Refuse a file whose time starts again with a tip in the same place. Return a note if the tip is elsewhere.

    Rows in no order, and rows that only repeat earlier rows, pass.
    """
    time, x, y = tips.rows[kept].T
    steps = np.diff(time)
    is_backwards = (steps < 0).sum() > (steps > 0).sum()
    starts = 1 + np.flatnonzero(steps > 0 if is_backwards else steps < 0)
    if not 0 < len(starts) <= len(time) / _MIN_ROWS_IN_A_RUN:
        return []
    order = slice(None, None, -1 if is_backwards else 1)
    runs = [
        (start, TipPath(time[start:stop][order], (x + 1j * y)[start:stop][order]))
        for start, stop in itertools.pairwise([0, *starts, len(time)])
    ]
    longest = sorted(runs, key=lambda run: -len(run[1].time))[:8]
    notes = []
    for (_, earlier), (start, later) in itertools.combinations(sorted(longest, key=lambda run: run[0]), 2):
        shared = later.between(earlier.time[0], earlier.time[-1])
        if len(shared.time) < _MIN_ROWS_IN_A_RUN:
            continue
        distance = np.abs(shared.position - earlier.at(shared.time))
        size = sum(np.median(np.abs(run.position - run.median_position)) for run in (earlier, later))
        where = tips.describe(np.cumsum(kept) * kept == start + 1)
        if np.median(distance) <= 0.01 * size:
            continue
        if np.quantile(distance, 0.1) < size:
            raise InputError(
                f"time starts again on {where} of {path}, as if a second run had been appended to it. Keep one run "
                "to a file."
            )
        notes = [f"Time starts again on {where}, with a tip in another place. That is a second track or a second run."]
    return notes

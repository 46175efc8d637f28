"""This module checks that the present code still gives a store's runs, by repeating the beginning of one run.

Code can change in ways that no identity shows, as when an observable imports a module that you edit. So before a store
takes more runs, and whenever a plugin from outside rdnoise made them, the beginning of one run is made again. In three
quarters of the frames of the first three turns that have values, its angle must be the same to 0.01 rad, and each
observable to 0.1%. Another backend passes that.
"""

import math
from dataclasses import replace

import numpy as np

from ...interfaces.backend import Draw
from ...interfaces.fate import Fate
from ...runs.protocol import Protocol
from ...runs.workers.ensemble import Ensemble
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...storage.quantities import series_array
from ...storage.store import Store

_TURNS = 3
"""This many turns are compared. One more is made, since the rules for a run's last turn may cut its track short."""

# Another backend rounds otherwise, which in a few frames moves a tip by a cell or changes a count by one.
_RADIANS = 0.01
_RELATIVE = 1e-3
_SHARE_OF_FRAMES = 0.25


def check_same_runs(store: Store, protocol: Protocol, seed: int, ensemble: Ensemble) -> None:
    """Refuse a store whose tracks or observables came from other code than the `protocol` uses."""
    draw = _least_noisy_run(store, seed)
    if draw is None:
        return
    turn = protocol.spiral.period / protocol.interval
    facts = store.attributes.get("observables", {})
    observed = {name: values[-1] for name, values in store.observed(draw.sigma, draw.run + 1).items()}
    # An observable may give nothing but 0 or NaN at first.
    onsets = {
        name: int(np.argmax(np.nan_to_num(each) != 0)) for name, each in observed.items() if "axes" not in facts[name]
    }
    span = math.ceil(_TURNS * turn)
    compared = min(max(onsets.values(), default=0) + span, protocol.frames)
    # An array is made from the second half of a run, so checking an array takes the whole run.
    frames = min(compared + math.ceil(turn), protocol.frames) if onsets.keys() == observed.keys() else protocol.frames
    (again,) = ensemble.runs(replace(protocol, frames=frames), [draw], "Checking the store's runs")

    angle = store.read("angle", store.sigmas.index(draw.sigma), draw.run)[:span]
    tracked = np.isfinite(angle)
    changed = ["angle"] if _differ(angle[tracked], again["angle"][:span][tracked], _RADIANS) else []
    for name, values in observed.items():
        part = slice(onsets[name], onsets[name] + span) if name in onsets else slice(None)
        stored, now = values[part], again[series_array(name)][part]
        if stored.shape != now.shape or _differ(stored, now, _RELATIVE * np.abs(np.nan_to_num(stored)).max()):
            changed.append(name)
    if changed:
        raise InputError(
            f"the runs in {store.path} were made by other code: run {draw.run} at σ = {draw.sigma:g} now gives another "
            f"{' and '.join(changed)}. A plugin, a file that it uses, or rdnoise itself has changed since. The store "
            "was left as it is, and `rdnoise report` still shows it. Use another --out."
        )


def _least_noisy_run(store: Store, seed: int) -> Draw | None:
    """Pick a finished run with noise, and if possible a kept run at the lowest σ, where rounding matters least."""
    finished = [
        (sigma == 0, fate != Fate.KEPT, sigma, run)
        for sigma in store.sigmas
        for run, fate in enumerate(store.status(sigma, store.length("run")))
        if fate != Fate.PENDING
    ]
    return Draw(*min(finished)[2:], seed) if finished else None


def _differ(stored: Array, again: Array, tolerance: float) -> bool:
    has_a_value = ~(np.isnan(stored) & np.isnan(again))
    is_off = ~np.isclose(stored, again, rtol=0, atol=tolerance, equal_nan=True)
    return bool(is_off.sum() > _SHARE_OF_FRAMES * has_a_value.sum())

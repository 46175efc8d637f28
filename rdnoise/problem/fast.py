"""This module picks the options that `--fast` stands for. The picks name stores, so only a bug fix may change them.

- It picks `--scheme split` if that is cheaper than Euler on the model's own grid or the noise has a Stratonovich drift,
  and it leaves the problem the same.
- It picks `--distribution eight-point` if the noise is white in both space and time.
- It picks `--follow` if the study does not need the whole medium.
- It always picks `--tracker isoline`.
- It picks `--estimator state-variates` if there is noise.

Among the built-in models, only Barkley's is cheaper with the split scheme. A sweep uses that scheme at all of its
points or at none. `--fast` does not pick it in tissue, for a cell file, or where it would change the problem:

- the noise is white in space;
- you gave `--size` without `--dx` (give `--width` instead);
- a parameter fluctuates with a correlation time of under two steps.

`--fast` does not pick `--follow` in tissue, for a cell file, or if the noise's coupling or field is fixed in space. Nor
does it with `--observe`, `--keep-going`, `--start s1s2`, `--prepace` or `--tip-at`.

A rigid spiral gets a followed disk that is 1.5 wavelengths across. So narrow a disk costs little accuracy. On a disk
1.2 wavelengths across, ω0 of Barkley, Aliev–Panfilov and FitzHugh–Nagumo changes by under 10⁻⁶, and their shift under
temporal noise by under 0.1%. Ginzburg–Landau's ω0 changes by 6·10⁻⁴ on that disk, and by 3·10⁻⁵ on one 1.6 wavelengths
across.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..runtime.errors import InputError
from .declaration import flag_of
from .grids import split_is_cheaper
from .options import Options
from .physics import Physics, find_model

_MAX_STEP_IN_CORRELATION_TIMES = 0.55
"""A step must be no longer than this to resolve a fluctuating parameter."""


def observing(options: Options, can_follow: bool = True) -> dict[str, Any]:
    """Return the picks that change how a run is watched, and not how it is stepped."""
    picked: dict[str, Any] = {}
    if (can_follow or options.follow_width) and not (options.follow or options.no_follow):
        picked["follow"] = True
    if options.tracker == "auto":
        picked["tracker"] = "isoline"
    if options.estimator == "auto" and options.noise:
        picked["estimator"] = "state-variates"
    return picked


def picks(options: Options) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the picks that change how a run is stepped, and the picks that change how a run is watched."""
    # The time step that was asked for may suit just one of the schemes. Tissue keeps the grid that it is drawn on.
    is_plain = not (
        options.describes_tissue
        or options.disturbs
        or options.gates == "rush-larsen"
        or find_model(options.model).heart_cell
    )
    try:
        physics = Physics.of(replace(options, scheme="split", dt=None) if is_plain else options)
    except InputError:  # the noise does not allow that scheme or its steps
        physics = Physics.of(options)
    can_follow = not (options.observes or physics.why_it_cannot_follow(options))
    return _stepping(options, physics), observing(options, can_follow)


def _stepping(options: Options, physics: Physics) -> dict[str, Any]:
    """Pick a scheme or a distribution that saves time and leaves the problem the same, if there is any."""
    system = physics.system
    if any(source.process.weights == (1.0,) for source in system.sources):  # such noise belongs to its lattice
        (source, *others) = system.sources
        is_plain = source.process.plain and not (others or source.of_channels)
        return {"distribution": "eight-point"} if is_plain and not options.distribution else {}
    would_shrink = options.size is not None and options.dx is None
    memory = min((each.process.memory for each in system.sources if each.parameter is not None), default=math.inf)
    outlasts_the_noise = options.dt is None and system.grid.dt > _MAX_STEP_IN_CORRELATION_TIMES * memory
    if options.scheme or system.scheme != "split" or would_shrink or outlasts_the_noise:
        return {}
    # Stratonovich's drift can cancel most of a slope, and what Euler's step adds would then be all that is left.
    has_a_drift = any(
        each.calculus == "stratonovich" and any(h.has(*system.state) for h in each.coupling) for each in system.sources
    )
    return {"scheme": "split"} if has_a_drift or split_is_cheaper(replace(system, grid=physics.model.grid)) else {}


def notes_on(picker: str, picked: Mapping[str, Any], options: Options) -> Iterator[str]:
    """Yield notes that say which options were picked, and what the picks may hide."""
    flags = [flag_of(name) if value is True else f"{flag_of(name)} {value}" for name, value in picked.items()]
    yield f"{picker} picked {' '.join(flags)}." if flags else f"{picker} had nothing left to pick."
    if "follow" in picked and options.noise:
        yield (
            "A followed disk cannot show break-up further out, which strong noise can cause. Check the highest level "
            "with a few runs and --no-follow."
        )

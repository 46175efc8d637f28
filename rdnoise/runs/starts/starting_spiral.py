"""Every run starts from one spiral, which is made once and then read from the cache.

A spiral is settled, or else taken after its first turns. If the model's own start gives no spiral, S1–S2 is tried.
"""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, replace

from ...equations.grid import Grid, Section, distance_to_edge
from ...interfaces.spiral import Spiral, spiral_facts, spiral_from, wavelength_of
from ...interfaces.tracker import Frame, Tip, Tracker
from ...loading import registry
from ...loading.choosing import choose
from ...loading.unpackaged import is_installed
from ...problem.problem import Problem
from ...problem.refinement import widest_dx
from ...problem.starts import SavedFields, fields_of
from ...runtime.arrays import Array
from ...runtime.cache import CacheEntry
from ...runtime.digits import duration_in_words
from ...runtime.errors import InputError, NoSpiralError
from ...runtime.progress import Progress
from ...runtime.words import counted
from ..cables.plane_wave import plane_wave
from ..frames import step_seconds
from ..steppers import compile_with_progress
from ..watchers.filaments import FilamentFinder
from ..watchers.judge import TIPS_OF_A_BREAK_UP, tips_inside
from .at_rest import without_a_spiral
from .diagnosis import Diagnosis, diagnose, ranges_and_levels
from .raw import RawRun
from .settling import NotSettledError, count_tips, has_broken_up, settle, settle_again, target_of
from .unsettled_spiral import unsettled_spiral

_NOT_SETTLED = "this needs a settled spiral, and one from S1–S2 is taken after its first turns. Use `rdnoise study`."

_FAR_FINER = 1.45
"""Settling takes minutes if the cells are this much finer, and this many more, than the model's own."""

_USUAL_APDS = 4
"""A start by S1–S2 usually lasts this many APDs."""

_MAX_SETTLINGS = 8

_Method = Callable[[Problem, RawRun, type[Tracker], Progress], Spiral | Diagnosis]


def starting_spiral(problem: Problem, progress: Progress, *, must_settle: bool = False) -> Spiral:
    """Return the starting spiral. A settled one is the same whichever backend, tracker and precision will follow it."""
    if not problem.start.spirals:
        return without_a_spiral(problem, progress)
    raw = RawRun.noise_free(problem)
    tracker = choose("tracker", registry.AUTO, raw.system.required_features).chosen
    if problem.start.needs_a_spiral:
        return _from_the_usual_spiral(problem, tracker, progress)
    refusal = None
    if not (must_settle or problem.start.needs_a_pulse) and _seems_to_hold_several(raw, tracker):
        found = _cached(problem, raw, tracker, "unsettled", _unsettled, progress)
        if isinstance(found, Spiral) and found.count > 1:  # settling would keep one, and shift the others out
            return found
    if not (problem.start.needs_a_pulse or problem.model.heart_cell):
        is_a_cycle = problem.start.name == "cycle"
        found = _cached(
            problem, raw, tracker, *(("cycle", _from_a_cycle) if is_a_cycle else ("settled", _settled)), progress
        )
        if isinstance(found, Diagnosis):
            refusal = found
            if problem.options.start == registry.AUTO:
                found = _cached(problem, raw, tracker, "cycle", _from_a_cycle, progress)
        if isinstance(found, Spiral) and (found.settled or not must_settle):
            return found
    if must_settle:
        raise _error(problem, raw, refusal) if refusal else NoSpiralError(_NOT_SETTLED)
    alone, grid = problem.backend_for_one_run, raw.system.grid
    dtype = problem.dtype if problem.model.heart_cell else "float32"
    raw = replace(raw, backend=alone if alone.accelerated else raw.backend, dtype=dtype)
    if not problem.start.needs_a_pulse:
        found = _cached(problem, raw, tracker, "unsettled", _unsettled, progress)
        if isinstance(found, Spiral):
            is_single = found.count == 1 and not (problem.options.keep_going or problem.system.is_disturbed)
            if refusal and is_single and count_tips(found, grid, tracker) >= TIPS_OF_A_BREAK_UP:
                raise _error(problem, raw, refusal, " With --keep-going, a run follows what comes after.")
            return found
        refusal = refusal or found
        if problem.options.start != "auto":
            raise _error(problem, raw, refusal)
    found = _cached(problem, raw, tracker, "from a pulse", _from_a_pulse, progress)
    if isinstance(found, Spiral):
        return found
    if refusal:
        raise _error(problem, raw, refusal, " S1–S2 gives no spiral either.")
    raise _error(problem, replace(raw, start=first_start(problem, progress)) if found.steps else raw, found)


def first_start(problem: Problem, progress: Progress) -> Array:
    """Return the fields from which the first attempt begins."""
    if problem.start.needs_a_spiral and not isinstance(problem.start, SavedFields):
        return starting_spiral(problem, progress).start
    if problem.start.needs_a_pulse:
        return fields_of(problem.start, problem.model, problem.physics.even, plane_wave(problem, progress))
    return problem.starting_fields


def _seems_to_hold_several(raw: RawRun, tracker: type[Tracker]) -> bool:
    grid, target = raw.system.grid, target_of(raw.system, raw.start)
    return len(tips_inside(tracker(target).tips(Frame(raw.start, grid.inside)), distance_to_edge(grid), target)) > 1


def _from_the_usual_spiral(problem: Problem, tracker: type[Tracker], progress: Progress) -> Spiral:
    """Return the fields that a start makes from the medium's default spiral, with their most central tip."""
    usual, start = starting_spiral(problem.but(start=registry.AUTO), progress), problem.start
    system = problem.system if start.three_dimensional else problem.physics.even
    fields = fields_of(start, problem.model, system, spiral=usual)
    made = replace(usual, fields=fields, origin=(0, 0), settled=False, count=start.spirals)

    def tips_in(section: Section) -> list[Tip]:
        frame = Frame(usual.marking(section.of(fields, system.grid)), section.grid_in(system.grid).inside)
        return list(tracker(usual.target).tips(frame))

    if start.three_dimensional:
        filaments = FilamentFinder(system.tissue(), usual, is_noisy=False).filaments(fields)
        is_upright = not any(each.spans_the_wall for each in filaments) and tips_in(Section.UPRIGHT)
        section = Section.UPRIGHT if is_upright else Section.LAYER
        if filaments and not tips_in(section):
            raise NoSpiralError(
                "this start's filament crosses neither the middle layer nor the cut at y = 0, in which scrolls are "
                "followed. Move it or turn it so that it does, or use --raw."
            )
        spacing = wavelength_of(usual, system.grid.sheet)
        made = replace(made, fields=section.of(fields, system.grid), slab=fields, section=section, wave_spacing=spacing)
    grid, tips = made.section.grid_in(system.grid), tips_in(made.section)
    if isinstance(start, SavedFields):
        made = replace(made, count=len(tips))
    if len(tips) < made.count:
        raise NoSpiralError(f"the start {start.name} has no room for its spirals. Use a larger --width or --thickness.")
    if not tips:
        return made
    target = usual.target
    tip = min(tips, key=lambda each: (each.chirality != target.chirality, math.dist((each.x, each.y), grid.centres)))
    target = replace(target, chirality=tip.chirality, direction=target.direction * target.chirality * tip.chirality)
    return replace(made, tip=(tip.x, tip.y), centre=(tip.x, tip.y), target=target)


def _cached(
    problem: Problem, raw: RawRun, tracker: type[Tracker], way: str, make: _Method, progress: Progress
) -> Spiral | Diagnosis:
    """Return what `make` gives, from the cache if possible.

    A failure is cached too, because finding it can take long and a resumed sweep would ask again.
    """
    key = [problem.identity.spiral, raw.backend.name, raw.dtype, tracker.name, way]
    starts = filter(is_installed, [type(problem.start), registry.plugins().find("start", "s1s2")])
    entry = CacheEntry("spirals", key, made_by=[settle, type(raw.backend), tracker, *starts])
    if (saved := entry.get()) is None:
        if isinstance(made := make(problem, raw, tracker, progress), Spiral):
            saved = {"fields": made.fields, "facts": json.dumps(spiral_facts(made))}
        else:
            saved = asdict(made)
        entry.put(saved)
    if "message" in saved:
        return Diagnosis(str(saved["message"]), int(saved["steps"]))
    return spiral_from(saved["fields"], json.loads(str(saved["facts"])))


def coarse_spiral(problem: Problem, progress: Progress) -> tuple[Spiral, Grid] | None:
    """For a large, fine grid, return the spiral that settles far sooner on the model's own cells, and their grid."""
    own, grid = problem.model.grid, problem.physics.even.grid
    is_costly = own.dx / grid.dx > _FAR_FINER and grid.size / own.size > _FAR_FINER
    if not is_costly or problem.system.scheme != "split" or isinstance(problem.start, SavedFields):
        return None
    if problem.start.spirals != 1 or problem.start.needs_a_spiral:
        return None
    if problem.model.heart_cell or widest_dx(problem.model) is None or problem.start.needs_a_pulse or grid.across:
        return None
    cells = replace(own, size=round(grid.size * grid.dx / own.dx), shape=grid.shape)
    raw = RawRun.noise_free(problem)
    system = replace(raw.system, grid=cells, scheme="euler")
    tracker = choose("tracker", registry.AUTO, system.required_features).chosen

    def make(*_: object) -> Spiral | Diagnosis:
        progress("Settling the spiral on coarse cells", 0, 0)
        start = fields_of(problem.start, problem.model, system)
        try:
            return settle(system, start, raw.backend, tracker)
        except NotSettledError as error:
            return Diagnosis("", error.steps)

    found = _cached(problem, raw, tracker, "coarse", make, progress)
    return (found, cells) if isinstance(found, Spiral) else None


def _settled(problem: Problem, raw: RawRun, tracker: type[Tracker], progress: Progress) -> Spiral | Diagnosis:
    coarse = coarse_spiral(problem, progress)
    progress("Settling the spiral", 0, 0)
    try:
        if coarse:
            spiral = settle_again(raw.system, *coarse, raw.backend, tracker)
        else:
            spiral = settle(raw.system, raw.start, raw.backend, tracker)
    except NotSettledError as error:
        progress("Finding out why no spiral settles", 0, 0)
        return diagnose(raw, tracker, error.steps)
    if has_broken_up(raw.system, spiral, raw.backend, tracker):
        ranges = ranges_and_levels(raw.system, spiral.fields[:2, raw.system.grid.inside])
        return Diagnosis(
            f"the spiral breaks up while it settles. Choose parameters with one stable spiral. By then, {ranges}.", 0
        )
    return spiral


def _from_a_cycle(problem: Problem, raw: RawRun, tracker: type[Tracker], progress: Progress) -> Spiral | Diagnosis:
    """Wind a spiral from the kinetics' own cycle, if they have one."""
    try:
        raw = replace(raw, start=fields_of(registry.plugins().find("start", "cycle")(), problem.model, raw.system))
    except InputError as error:
        return Diagnosis(str(error), 0)
    # The tip lies within the cycle, as the cycle's mean does. Midway between rest and excitation need not.
    means = raw.start[:, raw.system.grid.inside].mean(axis=1).tolist()
    pairs = zip(raw.system.variables, means, strict=True)
    variables = tuple(replace(each, tip=mean) if each.tip is None else each for each, mean in pairs)
    raw = replace(raw, system=replace(raw.system, variables=variables))
    # The medium keeps its own period until the spiral's waves have spread over it, which takes many turns.
    spacing = math.inf
    for _ in range(_MAX_SETTLINGS):
        if isinstance(found := _settled(problem, raw, tracker, progress), Diagnosis):
            return _unsettled(problem, raw, tracker, progress)
        raw, before, spacing = replace(raw, start=found.fields), spacing, found.wave_spacing or 0
        if math.isclose(spacing, before, rel_tol=0.02):
            break
    return found


def _unsettled(problem: Problem, raw: RawRun, tracker: type[Tracker], progress: Progress) -> Spiral | Diagnosis:
    compile_with_progress(raw.backend, raw.system, raw.dtype, progress)
    try:
        return unsettled_spiral(raw, tracker, progress, may_hold_several=True)
    except NotSettledError as error:
        return Diagnosis("there is no spiral: this start's waves do not come round. Try --start s1s2.", error.steps)


def _from_a_pulse(problem: Problem, raw: RawRun, tracker: type[Tracker], progress: Progress) -> Spiral | Diagnosis:
    is_open = problem.options.start == registry.AUTO
    starts = [registry.plugins().find("start", name)() for name in ("s1s2", "wound")] if is_open else [problem.start]
    try:
        wave = plane_wave(problem, progress)
    except NoSpiralError as error:
        return Diagnosis(str(error), 0)
    grid = raw.system.grid
    compile_with_progress(raw.backend, raw.system, raw.dtype, progress)
    failures = []
    labels = {each.name: "S1–S2" if each.name == "s1s2" else f"the start {each.name}" for each in starts}
    attempts = sorted(
        ((each, attempt) for each in starts for attempt in range(each.attempts)), key=lambda each: each[1]
    )
    for start, attempt in attempts:
        label = labels[start.name]
        fields = fields_of(start, problem.model, raw.system, wave, attempt)
        seconds = step_seconds(raw.backend, raw.system, fields, raw.dtype) * _USUAL_APDS * wave.apd / grid.dt
        progress(
            f"{label[0].upper()}{label[1:]} on {grid.size} cells across will take about {duration_in_words(seconds)}",
            0,
            0,
        )
        try:
            return unsettled_spiral(replace(raw, start=fields), tracker, progress)
        except NotSettledError as error:
            failures.append(error.steps)
    width, pulse = min(grid.extents) * grid.dx, wave.speed * wave.apd
    larger = f"--width {1.5 * max(width, pulse):.3g}{' and a --height as large' if grid.across else ''}"
    return Diagnosis(
        f"there is no spiral: in {counted(len(failures), 'attempt')} by {' and '.join(labels.values())}, the wave did "
        f"not come round. The medium is {width:.3g} wide, and a pulse is {pulse:.3g} long. Try {larger}, "
        "parameters that shorten the action potential, or a finer --dx.",
        failures[0],
    )


def _error(problem: Problem, raw: RawRun, diagnosis: Diagnosis, sequel: str = "") -> NoSpiralError:
    message = diagnosis.message + sequel
    if not problem.system.medium.even:
        values = ", ".join(f"{name} = {vars(problem.model)[name]:.4g}" for name in problem.system.medium.parameters)
        message += " That is in the even medium in which the start is made"
        message += f", with the values at the tip: {values}. --tip-at moves it." if values else "."
    return NoSpiralError(message, raw.replayable(diagnosis.steps, problem.model) if diagnosis.steps else None)

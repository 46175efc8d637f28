"""This module builds a system's sources of noise from `--noise` and its options."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...equations.grid import Grid
from ...equations.noise.forcing import Forcing
from ...equations.noise.process import DISTRIBUTIONS, Process
from ...equations.system import System
from ...interfaces.model import Model
from ...interfaces.noise import Noise, NoiseSetting
from ...interfaces.plugin import calling
from ...loading import registry
from ...loading.choosing import check_support
from ...loading.unpackaged import Given, class_of, instance_of, reference_to
from ...runtime.errors import InputError
from ..declaration import flag_of
from ..kinds import NOISE_JOINT, noise_sources
from ..limits import MAX_SOURCES
from ..options import Options
from .channels import channel_noise, with_bounded_gates
from .coupling import couple
from .supplied import guarded, own_options

_CORRELATIONS = ("correlation_length", "correlation_time")


def noise_setting(model: Model, grid: Grid, options: Options) -> NoiseSetting:
    length, time = model.noise_scales or (model.grid.dx, model.grid.dt)
    on_lattice = options.scaling == "lattice"
    return NoiseSetting(
        dx=grid.dx,
        dt=grid.dt,
        length=float(length) if on_lattice else 1.0,
        time=float(time) if on_lattice else 1.0,
        correlation_length=options.correlation_length,
        correlation_time=options.correlation_time,
    )


class Noises(NamedTuple):
    """This class describes the noises that the options name."""

    plugins: tuple[type[Noise], ...] = ()

    spelling: str | None = None
    """The spelling is STRUCTURE:COUPLING for each source, in the usual form."""

    reference: str | None = None
    """The reference is like the spelling, but a noise that comes from a file goes by that file's path."""

    states: tuple[Any, ...] = ()
    """The states are the attributes of each noise's instance."""

    own_options: Mapping[str, Any] = {}
    """These options of the noises were given, and differ from their defaults."""


def under_noise(system: System, model: Model, setting: NoiseSetting, options: Options) -> tuple[System, Noises]:
    """Return the system under the options' noise, and a description of that noise."""
    if options.noise is None:
        if unused := [name for name in (*_CORRELATIONS, "distribution", "noise_option") if getattr(options, name)]:
            raise InputError(
                f"{flag_of(unused[0])} describes a noise, and there is none. Add --noise, or leave it out."
            )
        return system, Noises()
    named = noise_sources(options.noise)
    noises = [_find_noise(structure, coupling) for structure, coupling in named]
    couplings = [coupling for _, coupling in named]
    _check_correlations(noises, options, system.grid)
    owns = own_options(noises, options.noise_option)
    sources: list[Forcing] = []
    for noise, coupling, own in zip(noises, couplings, owns, strict=True):
        process = _process(noise, replace(setting, own_options=own), options.distribution)
        key, equals, names = coupling.partition("=")
        if key.strip() in ("gates", "channels") and equals:
            if setting.length != model.grid.dx:
                raise InputError(
                    "channel noise counts the channels in a cell of the model's own grid. Leave out --scaling, and the "
                    "model's `noise_scales` if it has any."
                )
            sources += channel_noise(key.strip(), names, process, options, system)
        else:
            sources.append(couple(coupling, noise, process, options.calculus, model, system))
    if options.distribution == "log-normal":
        sources = _log_normal(sources, system)
    _check_sources(sources, system, options)
    system = with_bounded_gates(system.under(sources))
    plugins = tuple(type(noise) for noise in noises)
    for plugin in plugins:
        check_support("noise", plugin.name, plugin, system.required_features)

    def spelt(structures: Iterable[str]) -> str:
        return NOISE_JOINT.join(f"{a}:{''.join(b.split())}" for a, b in zip(structures, couplings, strict=True))

    references = spelt(reference_to(each, options.model) for each in plugins)
    pairs = zip(noises, owns, strict=True)
    changed = {name: own[name] for noise, own in pairs for name in own if own[name] != noise.own_options[name]}
    return system, Noises(plugins, spelt(each.name for each in plugins), references, tuple(map(vars, noises)), changed)


def scaled_to_its_dimensions(system: System, length: float) -> System:
    """Rescale the amplitudes of the system's sources from a sheet to the system's own number of dimensions.

    Noise that is white in space keeps its power as dx changes. A line then stands for a strip as wide as the noise's
    reference `length`, and a sheet for a slab as thick. In a slab, correlated noise has that power in long waves.
    """
    factor = math.sqrt(system.grid.dx / length) ** (2 - len(system.grid.extents))
    sources = list(system.sources)
    for index, each in enumerate(sources):
        if (weights := each.process.weights) == (1.0,) or (weights and system.grid.is_slab):
            amplitude = factor * each.process.amplitude / sum(weights)
            sources[index] = replace(each, process=replace(each.process, amplitude=amplitude))
    return system.under(sources)


def _find_noise(structure: Given, coupling: str) -> Noise:
    noise: Noise = instance_of(class_of("noise", structure), structure)
    if not coupling:
        example = f"{structure}:{next(iter(noise.couplings), 'u')}"
        raise InputError(f"the noise {structure!r} needs a coupling after a colon, as in --noise {example}.")
    return noise


def _process(noise: Noise, setting: NoiseSetting, distribution: str | None) -> Process:
    ignored: dict[str, Any] = {name: None for name in _CORRELATIONS if name not in noise.options}
    with calling("noise", noise.name):
        process = guarded(noise.process(replace(setting, **ignored)), noise.name)
    return replace(process, distribution=distribution) if distribution in DISTRIBUTIONS else process


def _log_normal(sources: Sequence[Forcing], system: System) -> list[Forcing]:
    """Return the sources, changed so that each fluctuating parameter is multiplied by a log-normal factor."""
    fluctuating = [each for each in sources if each.parameter is not None]
    if not fluctuating:
        raise InputError(
            "log-normal noise is for a parameter that keeps each value for a while. Use the coupling parameter=NAME, "
            "with spatial noise or a --correlation-time."
        )
    if any(each.process.supplied or each.process.distribution != "normal" for each in fluctuating):
        raise InputError("this noise has a distribution of its own. Leave out --distribution.")
    if len({each.parameter for each in fluctuating}) < len(fluctuating):
        raise InputError("a log-normal parameter takes one source of noise. Leave out the others, or --distribution.")
    for each in fluctuating:
        if not np.all(system.constants(0)[each.parameter]):
            raise InputError(f"{each.parameter} is 0, and so has no sign to keep. Leave out --distribution.")
    return [replace(each, log_normal=each.parameter is not None) for each in sources]


def _check_sources(sources: Sequence[Forcing], system: System, options: Options) -> None:
    if len(sources) > MAX_SOURCES:
        raise InputError(f"there may be {MAX_SOURCES} sources of noise, not {len(sources)}. Name fewer.")
    if len(sources) > 1 and options.distribution == "eight-point":
        raise InputError("eight-point noise saves time only for a single source. Leave out --distribution.")
    # The split scheme's flows and Stratonovich's drift hold only for white noise that is normal.
    jumping = (h for each in sources if each.process.signal and each.process.white for h in each.coupling)
    if any(h.has(*system.state) for h in jumping) and (system.scheme == "split" or options.calculus != "ito"):
        raise InputError(
            "a white signal may jump, so a coupling that depends on the state takes its value from before each step. "
            "Use --scheme euler with --calculus ito, or additive noise."
        )


def _check_correlations(noises: Sequence[Noise], options: Options, grid: Grid) -> None:
    for name in _CORRELATIONS:
        if getattr(options, name) is not None and not any(name in noise.options for noise in noises):
            others = [other.name for other in registry.plugins().usable("noise") if name in other.options]
            raise InputError(
                f"{noises[0].name} noise takes no {flag_of(name)}. Leave it out, or use {' or '.join(others)} noise."
            )
    radius = min(grid.sheet.extents) * grid.dx / 2
    if (options.correlation_length or 0) > radius:
        raise InputError(
            f"a correlation length of {options.correlation_length:g} is more than the medium's radius. "
            f"Use {radius:g} or less, or noise that is uniform in space."
        )

"""From `--noise` and its options to a system's sources of noise."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..equations.forcing import Forcing
from ..equations.grid import Grid
from ..equations.system import System
from ..interfaces import registry
from ..interfaces.choosing import check_support
from ..interfaces.model import Model
from ..interfaces.noise import Noise, NoiseSetting
from ..interfaces.plugin import calling
from ..runtime.errors import InputError
from .channels import channel_noise, with_bounded_gates
from .coupling import couple
from .declaration import flag_of
from .kinds import NOISE_JOINT, split_noise
from .limits import MAX_SOURCES
from .options import Options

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


def under_noise(system: System, model: Model, setting: NoiseSetting, options: Options) -> tuple[System, str | None]:
    """The system under the options' noise, and that noise in its usual spelling."""
    if options.noise is None:
        if unused := [name for name in (*_CORRELATIONS, "distribution") if getattr(options, name) is not None]:
            raise InputError(
                f"{flag_of(unused[0])} describes a noise, and there is none. Add --noise, or leave it out."
            )
        return system, None
    given = [_structure_and_coupling(text) for text in split_noise(options.noise)]
    _check_correlations([noise for noise, _ in given], options, system.grid)
    sources: list[Forcing] = []
    for noise, coupling in given:
        ignored: dict[str, Any] = {name: None for name in _CORRELATIONS if name not in noise.options}
        with calling("noise", noise.name):
            process = noise.process(replace(setting, **ignored))
        if options.distribution:
            process = replace(process, distribution=options.distribution)
        key, equals, names = coupling.partition("=")
        if key.strip() == "gates" and equals:
            if setting.length != model.grid.dx:
                raise InputError(
                    "channel noise counts the channels in a cell of the model's own grid. Leave out --scaling, and the "
                    "model's `noise_scales` if it has any."
                )
            sources += channel_noise(names, process, options, system)
        else:
            sources.append(couple(coupling, noise, process, options.calculus, model, system))
    if len(sources) > MAX_SOURCES:
        raise InputError(f"there may be {MAX_SOURCES} sources of noise, not {len(sources)}. Name fewer.")
    if len(sources) > 1 and options.distribution == "eight-point":
        raise InputError("eight-point noise saves time only for a single source. Leave out --distribution.")
    system = with_bounded_gates(system.under(sources))
    for noise, _ in given:
        check_support("noise", noise.name, type(noise), system.required_features)
    return system, NOISE_JOINT.join(f"{noise.name}:{''.join(coupling.split())}" for noise, coupling in given)


def _structure_and_coupling(text: str) -> tuple[Noise, str]:
    structure, _, coupling = (part.strip() for part in text.partition(":"))
    noise: Noise = registry.plugins().find("noise", structure)()
    if not coupling:
        example = f"{noise.name}:{next(iter(noise.couplings), 'u')}"
        raise InputError(f"the noise {structure!r} needs a coupling after a colon, as in --noise {example}.")
    return noise, coupling


def _check_correlations(noises: Sequence[Noise], options: Options, grid: Grid) -> None:
    for name in _CORRELATIONS:
        if getattr(options, name) is not None and not any(name in noise.options for noise in noises):
            others = [other.name for other in registry.plugins().usable("noise") if name in other.options]
            raise InputError(
                f"{noises[0].name} noise takes no {flag_of(name)}. Leave it out, or use {' or '.join(others)} noise."
            )
    radius = grid.size * grid.dx / 2
    if (options.correlation_length or 0) > radius:
        raise InputError(
            f"a correlation length of {options.correlation_length:g} is more than the medium's radius. "
            f"Use {radius:g} or less, or noise that is uniform in space."
        )

"""A kernel reads an uneven medium as planes of numbers: first the step's maps, and then the links' conductances."""

import numpy as np

import rdnoise as rd

from .tracing import constant_values, step_of


def first_links(system: rd.System) -> dict[int, int]:
    """Map the index of each variable that diffuses through links to its first plane. Most variables share planes."""
    medium = system.medium
    starts: dict[tuple[str | None, float], int] = {}
    firsts = {}
    for index, (symbol, variable) in enumerate(zip(system.state, system.variables, strict=True)):
        if variable.diffusion and medium.directions:
            owner = symbol.name if symbol.name in medium.diffusivities else None
            key = owner, variable.diffusion if system.step.sweeps else 0
            firsts[index] = starts.setdefault(key, len(step_of(system).maps) + len(starts) * _links_each(system))
    return firsts


def plane_count(system: rd.System) -> int:
    return len(step_of(system).maps) + len(set(first_links(system).values())) * _links_each(system)


def links_in_a_phase(system: rd.System) -> int:
    """Return the number of directions that have links. In a slab, the last is along z."""
    return system.medium.directions and system.medium.directions + system.grid.is_slab


def _links_each(system: rd.System) -> int:
    """Return the number of planes in a variable's links, which lie as [phase, direction]."""
    return links_in_a_phase(system) * (2 if system.step.sweeps else 1)


def planes_of(system: rd.System, draw: rd.Draw, dtype: str) -> rd.Array:
    """Return one run's planes, each in the shape of a field."""
    planes = constant_values(system, step_of(system).maps, draw)
    tissue = system.tissue(draw.seed, draw.run)
    for variable in {first: index for index, first in first_links(system).items()}.values():
        planes.extend(np.concatenate(system.links(tissue, variable)))
    with np.errstate(over="ignore"):
        return np.array(planes, dtype).reshape(-1, *tissue.inside.shape)

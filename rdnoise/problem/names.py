"""This module resolves short names for a cell model's constants and variables, which are called `component.name`."""

from collections.abc import Collection

from ..equations.noise.forcing import places_of
from ..equations.symbolic import Expr
from ..equations.system import System
from ..equations.timed.signals import TIME
from ..runtime.errors import InputError


def full_name(name: str, known: Collection[str], what: str) -> str:
    """Return the `known` name that `name` stands for, or `name` itself if there is none."""
    if name in known:
        return name
    matches = [each for each in known if each.endswith(f".{name}") or name.endswith(f".{each}")]
    if len(matches) > 1:
        raise InputError(f"{name} could be the {what} {' or '.join(matches[:6])}. Give the whole name.")
    return matches[0] if matches and (what == "variable" or "." not in name) else name


def short_names(known: Collection[str]) -> dict[str, str]:
    """Map each last part of a name to the whole name, if that last part is unique."""
    ends = [name.rpartition(".")[2] for name in known]
    return {end: name for end, name in zip(ends, known, strict=True) if ends.count(end) == 1}


def names_in_formulas(system: System) -> dict[str, Expr]:
    """Return the symbol of each name that a coupling or a stimulus may use. The model's own hide x, y, z and t."""
    parameters = {symbol.name: symbol for symbol, _ in system.parameters}
    aliases = {alias: parameters[name] for alias, name in short_names(parameters).items()}
    return (
        aliases | places_of(system.grid) | {"t": TIME} | {symbol.name: symbol for symbol in system.state} | parameters
    )

"""This module handles parameters that vary in space or time: `-p NAME=FORMULA` and `-p NAME=FILE`."""

import graphlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import sympy

from ...equations.formulas import parse_formulas
from ...equations.grid import Grid, Section
from ...equations.medium import Medium
from ...equations.noise.forcing import places_of
from ...equations.symbolic import Expr, symbol, symbols_in
from ...equations.system import System
from ...equations.timed.signals import TIME
from ...interfaces.model import Model
from ...runtime.arrays import Array, Mask
from ...runtime.digests import twelve_digits
from ...runtime.digits import rounded_down
from ...runtime.errors import InputError, unknown_name
from ..grids import fastest_rate
from ..map_files import Map
from ..model_files import errors_in_method
from ..names import short_names
from ..options import Options
from ..tracing import evaluate, sample_states, variables_of
from .media import completed, start_in_cells

_STABLE = 2
"""Euler's method is unstable where dt times the kinetics' fastest rate is above this."""


@dataclass(frozen=True)
class ParameterMaps:
    """This class holds the parameters that a user gave, on one grid."""

    at_the_start: dict[str, float]
    """Each parameter has this value where the tip begins."""

    varying: dict[str, Array]

    coordinates: frozenset[str]
    """The formulas use these of the coordinates."""

    timed: tuple[tuple[Expr, Expr], ...] = ()
    """These parameters change with the time, by these formulas. The values above are those at t = 0."""

    @classmethod
    def of(cls, options: Options, own: Mapping[str, Any], files: Mapping[str, Map], grid: Grid, cells: Mask) -> Self:
        """Evaluate the parameters in the tissue's `cells`, from the model's `own` values and the maps in `files`."""
        given = options.parameters
        numbers = {name: value for name, value in given.items() if isinstance(value, float)}
        if len(numbers) == len(given):
            return cls(numbers, {}, frozenset())
        if unknown := sorted(given.keys() - numbers.keys() - own.keys()):
            raise unknown_name("parameter", unknown[0], own)
        maps = {
            name: completed(file.on_cells(grid), cells, grid, file.source)
            for name in given
            if (file := files.get(f"parameter_{name}"))
        }
        names = {alias: symbol(name) for alias, name in short_names(own).items()} | places_of(grid) | {"t": TIME}
        names |= {name: symbol(name) for name in own}
        formulas = {name: _formula(name, str(given[name]), names) for name in given if name not in numbers | maps}
        places = dict(zip(places_of(grid).values(), grid.coordinates, strict=True)) | {TIME: 0.0}
        timed: dict[Expr, Expr] = {}
        for name in _in_order(formulas):
            if TIME in symbols_in(
                formula := formulas[name].xreplace({symbol(name): sympy.Float(own[name] or 0), **timed})
            ):
                timed[symbol(name)] = formula
            known = places | {symbol(key): value for key, value in (dict(own) | numbers | maps).items()}
            used = {key: np.asarray(known[key], float) for key in sorted(formulas[name].free_symbols, key=str)}
            with np.errstate(all="ignore"):
                (values,) = System.numeric(tuple(used), (formulas[name],))(*used.values())
            maps[name] = completed(np.broadcast_to(values, cells.shape).astype(float), cells, grid, f"-p {name}")
        start = start_in_cells(options, grid)
        return cls(
            numbers | {name: _value_at(Section.LAYER.of(values, grid), start) for name, values in maps.items()},
            {name: values for name, values in sorted(maps.items()) if np.ptp(values) > 1e-13 * np.abs(values).max()},
            frozenset(
                name for name, place in places_of(grid).items() if any(each.has(place) for each in formulas.values())
            ),
            tuple(timed.items()),
        )

    def added_to(self, structure: Medium, model: Model, system: System) -> Medium:
        """Return the `structure` with these parameters. The model and the system have the values at the tip's start."""
        if taken := sorted(self.coordinates & {variable.name for variable in system.state}):
            raise InputError(f"{taken[0]} is a variable of this model, not a coordinate. Give the parameter as a file.")
        if not self.varying:
            return structure
        diffusivities = self._diffusivities(model, system)
        if not diffusivities and not any(symbols_in(rate) & set(map(symbol, self.varying)) for rate in system.reaction):
            raise InputError(f"the equations do not depend on {', '.join(self.varying)}. Vary another parameter.")
        return replace(structure, parameters=self.varying, diffusivities=diffusivities)

    def check_timed(self, model: Model, system: System) -> None:
        """Refuse a formula in t for a parameter that the kinetics do not use, or that sets a diffusivity."""
        for parameter, _ in self.timed:
            nudged = vars(model) | {parameter.name: vars(model)[parameter.name] * (1 + 1e-6) + 1e-12}
            moved = variables_of(type(model)(**nudged)).values()
            if any(a.diffusion != b.diffusion for a, b in zip(moved, system.variables, strict=True)):
                raise InputError(f"{parameter} sets a diffusivity, which cannot change with t. Vary the kinetics.")
            if not any(parameter in symbols_in(rate) for rate in system.reaction):
                raise InputError(f"the kinetics do not depend on {parameter}. Let another parameter change with t.")

    def check_kinetics(self, model: Model, system: System) -> None:
        """Refuse parameters whose extremes the model or its time step cannot take."""
        even = replace(system, medium=Medium())
        for name, values in self.varying.items():
            for cell in dict.fromkeys([values.argmin(), values.argmax(), np.abs(values).argmin()]):
                self._check_a_cell(name, int(cell), model, even)

    def _check_a_cell(self, name: str, cell: int, model: Model, system: System) -> None:
        """Refuse parameters for which the model is undefined in this cell, or its kinetics far too fast."""
        grid = system.grid
        values = vars(model) | {key: float(each.flat[cell]) for key, each in self.varying.items()}
        x, y = (each.flat[cell] for each in grid.coordinates[:2])
        place = f"{name} is {values[name]:.4g} near x = {x:.4g}, y = {y:.4g}"
        there = replace(system, parameters=tuple((symbol(key), value) for key, value in values.items()))
        states = sample_states(system)
        if not np.isfinite(evaluate(there, system.rates, states)).all():
            raise InputError(f"{place}, and the kinetics are undefined there. Keep it in range with maximum(…, …).")
        rate = fastest_rate(there, states)
        if rate > max(_STABLE / grid.dt, 1.5 * fastest_rate(system, states)):
            raise InputError(
                f"{place}, and dt = {grid.dt:g} is unstable for the kinetics there. Keep {name} in range with "
                f"minimum(…, …) or maximum(…, …), or use --dt {rounded_down(1 / rate, digits=1):g} or less."
            )

    def _diffusivities(self, model: Model, system: System) -> dict[str, Array]:
        """Return the ratio of a variable's diffusion to that at the tip's start, for each variable where it varies."""
        nudged = {name: vars(model)[name] + 1e-6 * np.ptp(values) for name, values in self.varying.items()}
        moved = variables_of(type(model)(**vars(model) | nudged)).values()
        if all(a.diffusion == b.diffusion for a, b in zip(moved, system.variables, strict=True)):
            return {}
        with errors_in_method(type(model), "variables"), np.errstate(all="ignore"):
            everywhere = type(model)(**vars(model) | self.varying).variables()
        factors = {}
        for (name, variable), start in zip(everywhere.items(), system.variables, strict=True):
            if np.ptp(variable.diffusion) == 0:
                continue
            if not (start.diffusion > 0 and np.isfinite(variable.diffusion).all() and np.min(variable.diffusion) >= 0):
                raise InputError(
                    f"the diffusion of {name} ranges from {np.min(variable.diffusion):.4g}, and is "
                    f"{start.diffusion:.4g} at the start. It must be 0 or more everywhere, and above 0 there."
                )
            factors[name] = np.asarray(variable.diffusion / start.diffusion)
        return factors


def _formula(name: str, text: str, names: Mapping[str, Expr]) -> Expr:
    try:
        parts = parse_formulas(text, names)
    except InputError as error:
        raise InputError(f"cannot read -p {name}={text}: {error}") from None
    if len(parts) != 1 or parts[0][0] is not None:
        raise InputError(
            f"cannot read -p {name}={text}. Write one number, formula or file, as in -p {name}=0.7 or "
            f"-p {name}=0.7+0.01*x."
        )
    return parts[0][1]


def _in_order(formulas: Mapping[str, Expr]) -> list[str]:
    """Sort the names so that each follows those that it uses. In its own formula, a name is the model's value."""
    uses = {name: [key for key in formulas if key != name and each.has(symbol(key))] for name, each in formulas.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        raise InputError(f"the formulas for {' and '.join(error.args[1][1:])} use each other. Rewrite one.") from None


def _value_at(values: Array, place: tuple[float, float]) -> float:
    from scipy.ndimage import map_coordinates

    return twelve_digits(map_coordinates(values, [[place[1]], [place[0]]], order=1, mode="nearest")[0])

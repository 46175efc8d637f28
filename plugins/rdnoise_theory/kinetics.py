"""This module gives a system's kinetics, its coupling and their derivatives as functions of fields [..., variable]."""

from typing import Any

import numpy as np
import sympy

import rdnoise as rd


class Kinetics:
    """This class evaluates a system's reaction f, its noise's coupling h, and their derivatives."""

    def __init__(self, system: rd.System) -> None:
        self._system = system
        self.diffusion = np.array([variable.diffusion for variable in system.variables])
        self.spans = np.array([abs(variable.span) or 1 for variable in system.variables])
        self._first_derivatives = self._by_state(system.reaction)

    def rates(self, fields: rd.Array) -> rd.Array:
        """Return the reaction f, as [..., variable]."""
        return self._evaluate(self._system.reaction, fields, 1)

    def jacobian(self, fields: rd.Array) -> rd.Array:
        """Return the derivatives of f_i by u_j, as [..., i, j]."""
        return self._evaluate(self._first_derivatives, fields, 2)

    def hessian(self, fields: rd.Array) -> rd.Array:
        """Return the second derivatives of f_i by u_j and u_k, as [..., i, j, k]."""
        return self._evaluate(self._by_state(self._first_derivatives), fields, 3)

    def coupling(self, forcing: Any, fields: rd.Array) -> rd.Array:
        """Return the coupling h times the noise's amplitude, as [..., variable]."""
        return self._evaluate(self._scaled_coupling(forcing), fields, 1)

    def coupling_slopes(self, forcing: Any, fields: rd.Array) -> rd.Array:
        """Return the derivatives of the coupling h_i by u_j, times the noise's amplitude, as [..., i, j]."""
        return self._evaluate(self._by_state(self._scaled_coupling(forcing)), fields, 2)

    def parameter_curvature(self, forcing: Any, fields: rd.Array) -> rd.Array:
        """Return ½ ∂²f/∂a² if the noise is on a parameter a, and 0 otherwise."""
        if forcing.parameter is None:
            return np.zeros_like(fields)
        return self._evaluate(tuple(f.diff(forcing.parameter, 2) / 2 for f in self._system.reaction), fields, 1)

    def _scaled_coupling(self, forcing: Any) -> tuple[Any, ...]:
        if forcing.parameter is not None:  # σ is its standard deviation, whatever the amplitude
            return tuple(f.diff(forcing.parameter) for f in self._system.reaction)
        return tuple(forcing.process.amplitude * h for h in forcing.coupling)

    def drift(self, forcing: Any, fields: rd.Array) -> rd.Array:
        """Return the drift that the calculus adds to the Itô equation, per σ². Stratonovich's adds ½(h·∇)h."""
        if forcing.calculus == "ito":
            return np.zeros_like(fields)
        slopes = self.coupling_slopes(forcing, fields)
        return np.asarray(np.einsum("...ij,...j", slopes, self.coupling(forcing, fields)) / 2)

    def _by_state(self, expressions: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(each.diff(u) for each in expressions for u in self._system.state)

    def _evaluate(self, expressions: tuple[Any, ...], fields: rd.Array, rank: int) -> rd.Array:
        """Return the values of `expressions` at each point, as a tensor with `rank` axes over the variables."""
        parameters = dict(self._system.parameters)
        function = self._system.numeric((*self._system.state, *parameters), expressions)
        values = function(*np.moveaxis(fields, -1, 0), *parameters.values())
        table = np.stack([np.broadcast_to(value, fields.shape[:-1]) for value in values], axis=-1)
        return table.reshape(fields.shape[:-1] + fields.shape[-1:] * rank).astype(float)


def is_smooth(system: rd.System) -> bool:
    """Return whether the kinetics and the coupling have second derivatives, with no jump or kink in a variable."""
    expressions = (*system.reaction, *(h for source in system.sources for h in source.coupling))
    varying = (*system.state, *(source.parameter for source in system.sources if source.parameter is not None))
    switches = (sympy.core.relational.Relational, sympy.Abs, sympy.sign)
    return not any(part.has(*varying) for expression in expressions for part in expression.atoms(*switches))

"""A block is a set of variables that feed each other too fast for an explicit step, and take an implicit one together.

With the Jacobian J, the step Δ solves (1 − dt J Θ) Δ = dt f. Θ is diagonal, with θ = (1 + z)/(2 + z) for a variable
that decays by z = −dt Jᵢᵢ in a step. That is the trapezoidal rule for slow variables, and backward Euler for fast ones.
The step has second order and is stable for any rates. It keeps a Markov chain's sum and signs, because what leaves a
state explicitly, (1 − θ) z, is less than all of it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy

from .sharing import Shared
from .symbolic import Expr, positive_part


@dataclass(frozen=True)
class Chain:
    """The `states` of a Markov chain have rates that are linear in them all."""

    states: tuple[Expr, ...]

    total: float | None
    """The states keep this sum. It is None if they do not, as when one state is written as 1 minus the others."""


@dataclass(frozen=True)
class Block:
    """The `members` are stepped together. For each pair in `links`, the first's rate follows the second implicitly."""

    members: tuple[Expr, ...]
    links: tuple[tuple[Expr, Expr], ...]
    chains: tuple[Chain, ...] = ()

    def changes(self, explicit: Mapping[Expr, Expr], slope: Callable[[Expr, Expr], Expr]) -> dict[Expr, Expr]:
        """Return each member's change, given its `explicit` change and the entries of dt J, as `slope(row, column)`."""
        matrix: dict[Expr, dict[Expr, Expr]] = {y: {} for y in self.members}
        for row, column in self.links:
            matrix[row][column] = Shared(-slope(row, column))
        over_theta = {}
        for y in self.members:
            decay = Shared(-slope(y, y))
            over_theta[y] = Shared(1 + 1 / (1 + positive_part(decay)))
            matrix[y][y] = Shared(over_theta[y] + decay)
        weighted = _solved(matrix, {y: Shared(explicit[y]) for y in self.members})
        changes = {y: Shared(over_theta[y] * weighted[y]) for y in self.members}
        for chain in (each for each in self.chains if each.total):
            # Rounding would move the sum a little in every step.
            new = {y: Shared(y + changes[y]) for y in chain.states}
            excess = Shared(1 - chain.total / Shared(sympy.Add(*new.values())))
            changes |= {y: changes[y] - excess * value for y, value in new.items()}
        return changes


def _solved(matrix: dict[Expr, dict[Expr, Expr]], right: dict[Expr, Expr]) -> dict[Expr, Expr]:
    """Solve sparse equations by elimination, taking the shortest row first. The diagonal dominates, so is the pivot."""
    eliminated = []
    while matrix:
        pivot = min(matrix, key=lambda y: len(matrix[y]))
        row = matrix.pop(pivot)
        inverse = Shared(1 / row.pop(pivot))
        for y, other in matrix.items():
            if pivot in other:
                factor = Shared(other.pop(pivot) * inverse)
                other |= {column: Shared(other.get(column, 0) - factor * entry) for column, entry in row.items()}
                right[y] = Shared(right[y] - factor * right[pivot])
        eliminated.append((pivot, inverse, row))
    solution: dict[Expr, Expr] = {}
    for pivot, inverse, row in reversed(eliminated):
        known = sympy.Add(*(entry * solution[column] for column, entry in row.items()))
        solution[pivot] = Shared(inverse * Shared(right[pivot] - known))
    return solution

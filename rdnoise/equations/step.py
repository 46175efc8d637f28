"""This module describes a time step by the parts that every backend computes in the same way."""

from dataclasses import dataclass

from .symbolic import Expr


@dataclass(frozen=True)
class Stage:
    """A stage works within one cell: the symbols `result` get the values of the symbols `start`, plus `changes`.

    Each tuple has an entry for every variable. A change may use the state, earlier results, ξ and the constants.
    """

    start: tuple[Expr, ...]
    changes: tuple[Expr, ...]
    result: tuple[Expr, ...]


@dataclass(frozen=True)
class Step:
    """A step is diffusion and then stages, the last of which gives the new state. Parity indexes weights and stages.

    δ² sums (neighbour − cell) over an axis's neighbours in the tissue. With `sweeps`, each variable first gains w δy²
    and then w δx² of that, and the stages begin from there. Without, the stages begin from the old state, and
    w (δx² + δy²) of the old state is added to their result, or in an uneven medium what `Tissue.links` lets through.
    With `sweeps` in a medium that has links, the first sweep goes through all of `System.links` but those along x, and
    the second through those. In step n the links along the axes have the phase n % 2, and the diagonals n // 2 % 2.
    A slab adds δz², or the flow through its links along z. With `sweeps`, that is a sweep of its own before the others.

    Every state that a stage or the next step begins from is first put within the variables' bounds.
    """

    sweeps: bool

    weights: tuple[tuple[float, ...], tuple[float, ...]]
    """The weights give w for each variable."""

    stages: tuple[tuple[Stage, ...], tuple[Stage, ...]]

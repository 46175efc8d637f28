"""Cuts a stretch of steps into parts, so that Ctrl-C is seen soon."""

from ..equations.grid import Grid

_CELL_STEPS_AT_ONCE = 8_000_000


def slices(steps: int, grid: Grid) -> list[int]:
    """`steps` in parts so short that even a slow backend can be interrupted between them."""
    longest = max(1, _CELL_STEPS_AT_ONCE // grid.size**2)
    return [min(longest, steps - done) for done in range(0, steps, longest)]

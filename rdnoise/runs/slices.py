"""Cuts a stretch of steps into parts, so that Ctrl-C is seen soon."""

from collections.abc import Iterator

from ..equations.grid import Grid
from ..runtime.shared_threads import check_stop

_CELL_STEPS_AT_ONCE = 8_000_000


def slices(steps: int, grid: Grid) -> Iterator[int]:
    """`steps` in parts so short that even a slow backend can be interrupted between them."""
    longest = max(1, _CELL_STEPS_AT_ONCE // grid.size**2)
    for done in range(0, steps, longest):
        check_stop()
        yield min(longest, steps - done)

"""In a slab, the watchers of tips are shown one section of each run, as if it were a sheet."""

import copy
from collections.abc import Mapping
from typing import Any

from ...equations.grid import Grid, Section
from ...interfaces.backend import Stepper
from ...runtime.arrays import WHOLE, Array, Window
from ..frames import Batch, Watcher


def _section_of(batch: Batch, section: Section) -> Batch:
    """Return the batch in its present frame, with a stepper that reads only this section."""
    view = copy.copy(batch)
    view.stepper = _SectionStepper(batch.stepper, batch.system.grid, section)
    return view


class InASection(Watcher):
    """This watcher shows another watcher one section of a slab."""

    def __init__(self, watcher: Watcher, section: Section) -> None:
        self._watcher = watcher
        self._section = section

    def see(self, batch: Batch) -> None:
        self._watcher.see(_section_of(batch, self._section))
        self.holding = self._watcher.holding

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        self._watcher.record(_section_of(batch, self._section), run, recorded)


class _SectionStepper(Stepper):
    def __init__(self, whole: Stepper, grid: Grid, section: Section) -> None:
        self._whole = whole
        self._grid = grid
        self._section = section

    def read(self, index: int, window: Window = WHOLE) -> Array:
        return self.read_windows({index: window})[0]

    def read_windows(self, windows: Mapping[int, Window]) -> list[Array]:
        if self._section is Section.LAYER:
            return [self._section.of(each, self._grid) for each in self._whole.read_windows(windows)]
        row = slice(self._grid.rows // 2, self._grid.rows // 2 + 1)
        cuts = self._whole.read_windows({run: (row, columns) for run, (_, columns) in windows.items()})
        return [each[:, layers, 0] for each, (layers, _) in zip(cuts, windows.values(), strict=True)]

    def shift_medium(self, index: int, x: int, y: int, nearest: Array) -> None:
        self._whole.shift_medium(index, x, y, nearest)

    def advance(self, steps: int) -> None:
        self._whole.advance(steps)

    def write(self, index: int, fields: Array) -> None:
        self._whole.write(index, fields[:, None])

    def move(self, index: int, x: int, y: int) -> None:
        self._whole.move(index, x, y)

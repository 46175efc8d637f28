"""This package reads models of heart cells from CellML and Myokit files, through Myokit.

- The voltage is the variable that the file labels as such. If there is no label, it is a variable in volts, or one
  called V. It must have a differential equation, and it is the only variable that diffuses. It may be counted from
  rest, upwards or downwards, in mV or on a scale of 1. A trial stimulus tells which.
- Time is converted to ms, and the voltage to mV. Everything else keeps the file's units, and so do values that you pass
  with `-p`.
- The stimulus is turned off. That covers pacing, and any current that is switched on by the clock and depends on no
  state variable. A holding current beside the stimulus stays on. A file that uses the time in any other way is refused.
- A voltage-gated chain whose states sum to under 0.5 or over 2 is refused by name. Any other keeps the file's sum.
- Constants become parameters, also those in initial values. Set one as `component.name`, or by its short name if that
  is unique. rdnoise adds the parameter `diffusion`, which is 0.1 mm²/ms.

- The initial state of the file is where every cell begins. But a gate that would move by over a half within 10 ms
  begins at its resting value, and a note says so. `--prepace N` first lets a single cell beat N times, once a second,
  by setting its voltage to 20 mV.
"""

import contextlib
import importlib.util
from pathlib import Path

import rdnoise as rd


class Cells(rd.ModelReader):
    """Models of heart cells, in CellML or in Myokit's own format."""

    name = "cells"
    suffixes = (".cellml", ".mmt")

    @classmethod
    def unavailable(cls) -> str | None:
        if importlib.util.find_spec("myokit") is None:
            return 'Myokit is not installed. In rdnoise\'s folder, run `pip install -e ".[cells]"`.'
        return None

    def read(self, path: Path) -> type[rd.Model]:
        try:
            with contextlib.suppress(FileExistsError):  # another process has just made Myokit's folder
                importlib.import_module("myokit")
            from .cell import model_of
            from .files import parse
        except OSError as error:
            raise rd.RdnoiseError(
                f"Myokit keeps its settings in the home folder, and cannot write {error.filename}. Set HOME to a "
                "folder that can be written."
            ) from None

        return model_of(parse(path), path)


@rd.hookimpl
def rdnoise_model_readers() -> list[type[rd.ModelReader]]:
    return [Cells]

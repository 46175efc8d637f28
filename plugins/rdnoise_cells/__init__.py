"""This package reads models of heart cells from CellML and Myokit files, through Myokit."""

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

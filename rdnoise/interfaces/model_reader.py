"""A model reader turns a file of some format into a model."""

from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

from .model import Model
from .plugin import Plugin


class ModelReader(Plugin):
    """A model reader reads a format of model files, and is used for any MODEL that ends in one of its `suffixes`."""

    kind = "model_reader"

    suffixes: ClassVar[tuple[str, ...]] = ()
    """Each suffix is in lower case and has its dot, as in ".cellml"."""

    @abstractmethod
    def read(self, path: Path) -> type[Model]:
        """Return the model in an existing file. Raise `InputError` for a bad file, and run no code from the file."""

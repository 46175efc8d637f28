"""A model reader turns a file of some format into a model."""

from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

from .model import Model
from .plugin import Plugin


class ModelReader(Plugin):
    """A format of model files. A MODEL that ends in one of its `suffixes` goes to it."""

    kind = "model_reader"

    suffixes: ClassVar[tuple[str, ...]] = ()
    """Each in lower case and with its dot, as in ".cellml"."""

    @abstractmethod
    def read(self, path: Path) -> type[Model]:
        """The model in a file that exists. It raises `InputError` for a bad one, and runs no code from it."""

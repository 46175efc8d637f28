"""What is asked of a model reader, with no file of its format at hand."""

import tempfile
from pathlib import Path

from ..interfaces.model_reader import ModelReader
from ..runtime.errors import InputError
from .require import require


def names_its_suffixes(reader: type[ModelReader]) -> None:
    require(isinstance(reader.suffixes, tuple) and bool(reader.suffixes), 'it needs suffixes, as in (".cellml",).')
    for suffix in reader.suffixes:
        require(Path(f"a{suffix}").suffix == suffix.lower() != ".py", f"{suffix!r} is no suffix in lower case.")


def refuses_a_file_with_no_model(reader: type[ModelReader]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for suffix in reader.suffixes:
            for content in (b"", bytes(range(256))):
                path = Path(folder, f"nothing{suffix}")
                path.write_bytes(content)
                try:
                    reader().read(path)
                except InputError:
                    continue
                require(False, f"it reads a model from {len(content)} meaningless bytes.")


CHECKS = (names_its_suffixes, refuses_a_file_with_no_model)

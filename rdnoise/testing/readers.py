"""These checks test a reader of arrays or of models without a file of its format."""

import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path

from ..interfaces.model_reader import ModelReader
from ..interfaces.reader import Reader, Request
from ..loading.readers import array_in
from ..runtime.errors import InputError
from .require import require


def names_its_suffixes(reader: type[Reader | ModelReader]) -> None:
    has_its_own_test = issubclass(reader, Reader) and "reads" in vars(reader)
    has_suffixes = isinstance(reader.suffixes, tuple) and (reader.suffixes or has_its_own_test)
    require(has_suffixes, 'it needs suffixes, as in (".abc",).')
    for suffix in reader.suffixes:
        require(Path(f"a{suffix}").suffix == suffix.lower() != ".py", f"{suffix!r} is no suffix in lower case.")


def _refuses_meaningless_files(suffixes: tuple[str, ...], read: Callable[[Path], object], what: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for suffix in suffixes:
            for content in (b"", bytes(range(256))):
                path = Path(folder, f"nothing{suffix}")
                path.write_bytes(content)
                with contextlib.suppress(InputError):
                    read(path)
                    require(False, f"it reads {what} from {len(content)} meaningless bytes.")


def refuses_a_file_with_no_model(reader: type[ModelReader]) -> None:
    _refuses_meaningless_files(reader.suffixes, lambda path: reader().read(path), "a model")


def refuses_a_file_with_no_array(reader: type[Reader]) -> None:
    def read(path: Path) -> None:
        with contextlib.ExitStack() as stack:
            if not all(array_in(reader(path, stack), Request(path, None, range(2, 6))).shape):
                raise InputError("it is empty")

    _refuses_meaningless_files(reader.suffixes, read, "an array")


def leaves_other_files_alone(reader: type[Reader]) -> None:
    require(not reader.reads(Path("notes.no-such-format")), "it claims a file of an unknown format.")

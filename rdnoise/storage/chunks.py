"""This module reads and writes the chunks of single runs directly. Through zarr, each would take ten times as long.

The bytes are those that zarr itself writes: the values, packed by zstd, and then their CRC-32C.
"""

from typing import Any, Self

import google_crc32c
import numpy as np
import zarr
from numcodecs import Zstd

from ..runtime.arrays import Array
from .durable import DurableStore

_ZSTD = Zstd(level=1)
_CODECS = ["bytes", "zstd", "crc32c"]


class RunChunks:
    """This class gives direct access to an array [sigma, run, ...] that has one chunk for each run."""

    def __init__(self, folder: DurableStore, name: str, array: "zarr.Array[Any]") -> None:
        self._folder = folder
        self._key = f"{name}/c/{{}}/{{}}" + "/0" * (array.ndim - 2)
        self._shape = array.shape
        self._empty = np.full(array.shape[2:], array.fill_value, array.dtype.newbyteorder("<"))
        self._empty_bytes = self._empty.tobytes()

    @classmethod
    def of(cls, folder: DurableStore, name: str, array: "zarr.Array[Any]") -> Self | None:
        """Return the chunks of an array, or None unless the array has the layout that rdnoise writes."""
        metadata: Any = array.metadata.to_dict()
        is_ours = (
            list(metadata.get("dimension_names") or ())[:2] == ["sigma", "run"]
            and array.chunks == (1, 1, *array.shape[2:])
            and [codec["name"] for codec in metadata["codecs"]] == _CODECS
            and metadata["codecs"][0].get("configuration", {}).get("endian", "little") == "little"
            and metadata["chunk_key_encoding"] == {"name": "default", "configuration": {"separator": "/"}}
        )
        return cls(folder, name, array) if is_ours else None

    def write(self, level: int, run: int, values: Array | float) -> None:
        content = np.asarray(values, self._empty.dtype).reshape(self._empty.shape).tobytes()
        if content == self._empty_bytes:  # zarr too keeps no chunk that holds only the fill value
            self._folder.remove(self._key.format(level, run))
            return
        packed = _ZSTD.encode(content)
        self._folder.put(self._key.format(level, run), packed + _checksum(packed))

    def read(self, level: int, runs: int | slice) -> Array:
        """Return the values of one run or several. A damaged chunk raises `ValueError` or zstd's `RuntimeError`."""
        numbers = range(self._shape[1])[runs]
        if isinstance(numbers, int):
            return np.asarray(self.read(level, slice(numbers, numbers + 1))[0])
        keys = [self._key.format(level, run) for run in numbers]
        chunks = self._folder.fetch(keys)
        content = b"".join(self._empty_bytes if chunk is None else _unpacked(chunk) for chunk in chunks)
        return np.frombuffer(content, self._empty.dtype).reshape(len(keys), *self._empty.shape).copy()


def _checksum(packed: bytes) -> bytes:
    return int(google_crc32c.value(packed)).to_bytes(4, "little")


def _unpacked(chunk: bytes) -> bytes:
    if len(chunk) <= 4 or _checksum(chunk[:-4]) != chunk[-4:]:
        raise ValueError("the checksum does not match")
    return bytes(_ZSTD.decode(chunk[:-4]))

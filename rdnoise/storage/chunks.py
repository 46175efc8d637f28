"""This module reads and writes the chunks of single runs directly. Through zarr, each would take ten times as long.

The bytes are those of zarr's format. A chunk holds one run's values, packed by zstd, and then their CRC-32C. A file
holds one chunk or is a shard, with the chunks of several runs, an index of their places, and the index's CRC-32C.
"""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Self

import google_crc32c
import numpy as np
import zarr
from numcodecs import Zstd

from ..runtime.arrays import Array
from .durable import DurableStore

_ZSTD = Zstd(level=1)
_CODECS = ["bytes", "zstd", "crc32c"]
_INDEX_CODECS = ["bytes", "crc32c"]
_ABSENT = 2**64 - 1


class RunChunks:
    """This class gives direct access to an array [sigma, run, ...] that has one chunk for each run."""

    def __init__(self, folder: DurableStore, name: str, array: "zarr.Array[Any]") -> None:
        self._folder = folder
        self._key = f"{name}/c/{{}}/{{}}" + "/0" * (array.ndim - 2)
        self._shape = array.shape
        self._is_sharded = array.shards is not None
        self._in_a_file = (array.shards or array.chunks)[1]
        self._empty = np.full(array.shape[2:], array.fill_value, array.dtype.newbyteorder("<"))
        self._empty_bytes = self._empty.tobytes()

    @classmethod
    def of(cls, folder: DurableStore, name: str, array: "zarr.Array[Any]") -> Self | None:
        """Return the chunks of an array, or None unless the array has a layout that rdnoise writes."""
        metadata: Any = array.metadata.to_dict()
        inner = metadata["codecs"][0]["configuration"] if array.shards else metadata
        is_ours = (
            list(metadata.get("dimension_names") or ())[:2] == ["sigma", "run"]
            and array.chunks == (1, 1, *array.shape[2:])
            and _are(inner["codecs"], _CODECS)
            and metadata["chunk_key_encoding"] == {"name": "default", "configuration": {"separator": "/"}}
        )
        if is_ours and array.shards:
            is_ours = array.shards[0] == 1 and _are(inner["index_codecs"], _INDEX_CODECS)
            is_ours &= inner["index_location"] == "end"
        return cls(folder, name, array) if is_ours else None

    def write(self, level: int, runs: Mapping[int, Array | float]) -> None:
        """Write the values of these runs. The other runs of a shard stay, unless its index is damaged."""
        for file, members in itertools.groupby(sorted(runs), lambda run: run // self._in_a_file):
            key = self._key.format(level, file)
            new = {run % self._in_a_file: self._content(runs[run]) for run in members}
            old: list[bytes | None] = [None] * self._in_a_file
            if len(new) < self._in_a_file:
                with contextlib.suppress(ValueError):
                    old = self._split(*self._folder.fetch([key]))
            packed = {content: self._packed(content) for content in set(new.values())}  # many runs have the same
            chunks = [packed[new[place]] if place in new else chunk for place, chunk in enumerate(old)]
            if any(chunks):  # earlier runs must not be lost to a power cut because their file was replaced
                self._folder.put(key, self._joined(chunks), must_last=any(old))
            else:
                self._folder.remove(key)

    def read(self, level: int, runs: int | slice) -> Array:
        """Return the values of one run or several. A damaged chunk raises `ValueError` or zstd's `RuntimeError`."""
        numbers = range(self._shape[1])[runs]
        if isinstance(numbers, int):
            return np.asarray(self.read(level, slice(numbers, numbers + 1))[0])
        files = sorted({run // self._in_a_file for run in numbers})
        contents = self._folder.fetch([self._key.format(level, file) for file in files])
        chunks = dict(zip(files, map(self._split, contents), strict=True))
        wanted = [chunks[run // self._in_a_file][run % self._in_a_file] for run in numbers]
        unpacked = {chunk: self._unpacked(chunk) for chunk in set(wanted)}
        content = b"".join(unpacked[chunk] for chunk in wanted)
        return np.frombuffer(content, self._empty.dtype).reshape(len(numbers), *self._empty.shape).copy()

    def _content(self, values: Array | float) -> bytes:
        return np.asarray(values, self._empty.dtype).reshape(self._empty.shape).tobytes()

    def _packed(self, content: bytes) -> bytes | None:
        """Return a run's chunk, or None if it holds only the fill value, since zarr keeps no such chunk."""
        return None if content == self._empty_bytes else _with_checksum(_ZSTD.encode(content))

    def _unpacked(self, chunk: bytes | None) -> bytes:
        return self._empty_bytes if chunk is None else bytes(_ZSTD.decode(_checked(chunk)))

    def _joined(self, chunks: Sequence[bytes | None]) -> bytes:
        content = b"".join(filter(None, chunks))
        if not self._is_sharded:
            return content
        starts = itertools.accumulate((len(chunk or b"") for chunk in chunks), initial=0)
        index = [
            (start, len(chunk)) if chunk else (_ABSENT, _ABSENT) for chunk, start in zip(chunks, starts, strict=False)
        ]
        return content + _with_checksum(np.array(index, "<u8").tobytes())

    def _split(self, content: bytes | None) -> list[bytes | None]:
        if content is None or not self._is_sharded:
            return [content] * self._in_a_file
        index = np.frombuffer(_checked(content[-16 * self._in_a_file - 4 :]), "<u8").reshape(self._in_a_file, 2)
        return [None if start == _ABSENT else content[start : start + length] for start, length in index.tolist()]


def _are(codecs: Sequence[Any], names: list[str]) -> bool:
    is_little = codecs[0].get("configuration", {}).get("endian", "little") == "little"
    return bool(is_little and [codec["name"] for codec in codecs] == names)


def _with_checksum(content: bytes) -> bytes:
    return content + int(google_crc32c.value(content)).to_bytes(4, "little")


def _checked(chunk: bytes) -> bytes:
    if len(chunk) <= 4 or _with_checksum(chunk[:-4]) != chunk:
        raise ValueError("the checksum does not match")
    return chunk[:-4]

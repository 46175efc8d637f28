"""This module writes a zarr group so that neither a power cut nor a rename of its folder can spoil the group."""

import asyncio
import builtins
import contextlib
import os
import threading
from collections.abc import AsyncIterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, Self

from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.storage import LocalStore

from ..runtime.errors import RdnoiseError
from ..runtime.files import rename_over
from .quantities import QUANTITIES

_REMADE = (*(each.name for each in QUANTITIES), "status", "last_frame", "fields")
"""Chunks of arrays with these prefixes are not synced. They are many, and a run that lost a chunk is made again."""


class DurableStore(Store):
    """This zarr store syncs its writes. It uses `LocalStore` only to read, since that class remakes a lost folder."""

    supports_writes = supports_deletes = supports_listing = True

    def __init__(self, root: Path, *, read_only: bool = False) -> None:
        super().__init__(read_only=read_only)
        self.root = root
        self._reader = LocalStore(root, read_only=True)
        self._check_still_there()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DurableStore) and self.root == other.root

    def with_read_only(self, read_only: bool = False) -> Self:
        return type(self)(self.root, read_only=read_only)

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Buffer | None:
        with contextlib.suppress(FileNotFoundError):
            if (value := await self._reader.get(key, prototype, byte_range)) is not None:
                return value
        self._check_still_there()  # else zarr would read the missing chunk as one that was never written
        return None

    async def get_partial_values(self, prototype: Any, key_ranges: Any) -> builtins.list[Buffer | None]:
        return [await self.get(key, prototype, part) for key, part in key_ranges]

    async def exists(self, key: str) -> bool:
        return await self._reader.exists(key)

    def list(self) -> AsyncIterator[str]:
        return self._reader.list()

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        return self._reader.list_prefix(prefix)

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        return self._reader.list_dir(prefix)

    async def delete(self, key: str) -> None:
        self.remove(key)

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.put, key, value.to_bytes())

    # Thousands of runs pass through the next three methods, so they use plain strings: pathlib would double their time.

    def put(self, key: str, content: bytes, must_last: bool = False) -> None:
        """Replace a file in one step. A file that `must_last` is synced, whatever its array."""
        self._check_may_write()
        must_last |= key.endswith("zarr.json") or not key.startswith(_REMADE)
        path = f"{self.root}/{key}"
        draft = f"{path}.{os.getpid()}-{threading.get_ident()}.partial"
        try:
            self._make_folder(key.rpartition("/")[0])
            _write_new(draft, content, must_last)
            rename_over(draft, path)
        except OSError:
            self._check_still_there()
            Path(draft).unlink(missing_ok=True)
            raise
        for folder in PurePosixPath(key).parents if must_last else ():
            sync_folder(self.root / folder)

    def fetch(self, keys: Sequence[str]) -> builtins.list[bytes | None]:
        """Return the content of each file, or None where there is none."""
        contents: list[bytes | None] = []
        for key in keys:
            try:
                with open(f"{self.root}/{key}", "rb", buffering=0) as file:
                    contents.append(file.readall())
            except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
                contents.append(None)
        if None in contents:
            self._check_still_there()
        return contents

    def remove(self, key: str) -> None:
        self._check_may_write()
        with contextlib.suppress(FileNotFoundError):
            os.unlink(f"{self.root}/{key}")

    def _make_folder(self, name: str) -> None:
        """Make a folder and its parents within the root, but never the root itself."""
        if not name:
            return
        try:
            os.mkdir(f"{self.root}/{name}")
        except FileExistsError:
            pass
        except FileNotFoundError:
            self._make_folder(name.rpartition("/")[0])
            Path(self.root, name).mkdir(exist_ok=True)

    def _check_may_write(self) -> None:
        if self.read_only:
            raise ValueError(f"{self.root} is open only for reading")

    def _check_still_there(self) -> None:
        if not self.root.is_dir():
            raise RdnoiseError(
                f"{self.root} was moved or removed while it was in use. If it was moved, it holds the runs that were "
                "finished: give its new name as --out to go on."
            )


def _write_new(path: str, content: bytes, must_last: bool) -> None:
    """Write a file with as few system calls as possible, since each call must win the GIL back."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0), 0o666)
    try:
        while content:
            content = content[os.write(descriptor, content) :]
        if must_last:
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_folder(path: Path) -> None:
    """Put a folder's list of names on the disk, where the system can. Windows and some network mounts cannot."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

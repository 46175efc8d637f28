"""Writes a zarr group so that neither a power cut nor a rename of its folder can spoil it."""

import asyncio
import contextlib
import os
import secrets
from pathlib import Path, PurePosixPath
from typing import Any

import zarr
from zarr.abc.buffer import Buffer

from ..runtime.errors import RdnoiseError

_REMADE = ("angle", "tip_", "noise", "status", "unclear", "anchored", "fragmented", "observed", "last_frame", "fields")
"""How the arrays' names begin whose chunks are not synced. They are many, and a run that lost one is made again."""


class DurableStore(zarr.storage.LocalStore):
    """A folder of zarr's files. zarr's own class syncs nothing, and makes the folder anew if it has gone."""

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    def set_sync(self, key: str, value: Buffer) -> None:
        self._check_writable()
        name = PurePosixPath(key)
        must_last = name.name == "zarr.json" or not key.startswith(_REMADE)
        path = self.root / name
        draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
        try:
            for folder in reversed(name.parents[:-1]):
                (self.root / folder).mkdir(exist_ok=True)
            with draft.open("wb") as file:
                file.write(value.to_bytes())
                if must_last:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(path)
        except OSError:
            self._check_still_there()
            draft.unlink(missing_ok=True)
            raise
        for folder in name.parents if must_last else ():
            sync_folder(self.root / folder)

    async def get(self, key: str, *arguments: Any, **named: Any) -> Buffer | None:
        value = await super().get(key, *arguments, **named)
        if value is None:  # zarr would read the missing chunk as one that was never written
            self._check_still_there()
        return value

    async def _open(self, **named: Any) -> None:
        self._check_still_there()
        await super()._open(**named)

    def _check_still_there(self) -> None:
        if not self.root.is_dir():
            raise RdnoiseError(
                f"{self.root} was moved or removed while it was in use. If it was moved, it holds the runs that were "
                "finished: give its new name as --out to go on."
            )


def sync_folder(path: Path) -> None:
    """Put a folder's list of names on the disk, where the system can. Windows and some network mounts cannot."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

"""This module locks a group, so that only one process writes it at a time."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

import filelock

from ..runtime.errors import InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)
"""A file system with no `flock` answers with these errors, as Lustre and some NFS mounts do."""

_WAIT_SECONDS = 0.2
"""This wait allows a second try, which is needed to take over a marker file that a dead process has left."""


@contextlib.contextmanager
def lock(path: Path) -> Iterator[None]:
    """Hold the right to write the group at `path`. The lock is released if this process dies.

    Where the file system has no locks, a marker file names its owner. Only the owner's machine can tell if the owner is
    dead.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        held = _acquire(path)
    except filelock.Timeout as error:
        raise InputError(
            f"another study is writing {path}. Wait for it to end, or use another --out. If none is running on any "
            f"machine, delete {error.lock_file}."
        ) from None
    with held:
        yield


def _acquire(path: Path) -> contextlib.AbstractContextManager[object]:
    try:
        # In some versions, filelock's own fallback deletes the marker of a live owner.
        return filelock.FileLock(path.with_name(f".{path.name}.lock"), fallback_to_soft=False).acquire(_WAIT_SECONDS)
    except NotImplementedError:
        pass
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    return filelock.SoftFileLock(path.with_name(f".{path.name}.owner")).acquire(_WAIT_SECONDS)

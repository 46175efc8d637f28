"""This module finds the cores and the memory that this process may use."""

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """Return the number of cores that this process is bound to, or fewer if a container has a quota."""
    import joblib

    return int(joblib.cpu_count())


def available_memory() -> int:
    """Return the free memory in bytes, or the limit of a container or a job if that is lower."""
    import psutil

    limits = [int(psutil.virtual_memory().available)]
    for file in _limit_files():
        with contextlib.suppress(OSError, ValueError):  # the file is missing, or says "max"
            limits.append(int(file.read_bytes()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Yield the files in which Linux may limit the memory of this process's control group or of a parent group.

    Version 2 of control groups has a single tree, and version 1 has a tree for each controller.
    """
    try:
        lines = _OWN_GROUPS.read_text("utf-8", "replace").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):
            if not controllers:
                yield _GROUPS / group / "memory.max"
            elif "memory" in controllers.split(","):
                yield _GROUPS / "memory" / group / "memory.limit_in_bytes"

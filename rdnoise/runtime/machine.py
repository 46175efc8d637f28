"""What this machine can give to one process."""

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """The number of cores that this process is bound to, or fewer if a container has a quota."""
    import joblib

    return int(joblib.cpu_count())


def available_memory() -> int:
    """The bytes that are free, or fewer if a container or a job has a limit."""
    import psutil

    limits = [int(psutil.virtual_memory().available)]
    for file in _limit_files():
        with contextlib.suppress(OSError, ValueError):  # the file is missing, or says "max"
            limits.append(int(file.read_bytes()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Where Linux may keep a limit on this process's memory: in its control group, or in any group above that.

    Version 2 has one tree of groups, and version 1 a tree for each controller.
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

"""What this machine can give to one process."""

import contextlib
from pathlib import Path

_CONTAINER_MEMORY = Path("/sys/fs/cgroup/memory.max")


def cores() -> int:
    """The number of cores that this process is bound to, or fewer if a container has a quota."""
    import joblib

    return int(joblib.cpu_count())


def available_memory() -> int:
    """The bytes that are free, or fewer if a container has a limit."""
    import psutil

    free = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):  # the file is missing, or says "max"
        return min(free, int(_CONTAINER_MEMORY.read_bytes()))
    return free

"""How much one study may ask for, and what this machine can give."""

import math
import os
from pathlib import Path

from ..equations.grid import Grid
from ..interfaces.noise import NoiseSetting
from ..runtime.errors import InputError

MOST_RUNS = 100_000
MOST_LEVELS = 100
MOST_POINTS = 1000
MOST_FRAMES = 1_000_000
MOST_STEPS = 10**10
MOST_WORKERS = 1024
_CELL_STEPS_AT_ONCE = 8_000_000
_CGROUP = Path("/sys/fs/cgroup")


def cores() -> int:
    """How many cores this process may use: those that it is bound to, within any container's quota."""
    bound = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        if len(quota := _container_limit(*files)) == 2:
            return min(bound, math.ceil(quota[0] / quota[1]))
    return bound


def _container_limit(*files: str) -> list[int]:
    """The numbers in files of Linux's control groups, where no limit is written as "max" or −1."""
    try:
        return [int(word) for name in files for word in (_CGROUP / name).read_text().split() if word.isdigit()]
    except OSError:
        return []


def check_noise_width(setting: NoiseSetting, grid: Grid) -> None:
    widest = grid.size * grid.dx / 2
    if (setting.correlation_length or 0) > widest:
        raise InputError(
            f"a correlation length of {setting.correlation_length:g} is more than the medium's radius. "
            f"Use {widest:g} or less, or noise that is uniform in space."
        )


def check_memory(grid: Grid, variables: int, runs_at_once: int, frames_in_all: int = 0) -> None:
    """Refuse work that would not fit. The figures are generous counts of the float64 copies that are held."""
    import psutil

    fields = 8 * grid.size**2 * (3 * variables + 12) * (runs_at_once + 1)
    tracks = 8 * 12 * frames_in_all
    available = min([psutil.virtual_memory().available, *_container_limit("memory.max")])
    if fields + tracks > available:
        remedy = "a smaller --size or fewer --workers" if fields > tracks else "fewer --runs or a shorter --duration"
        raise InputError(
            f"this needs about {(fields + tracks) / 1e9:,.1f} GB of memory, and {available / 1e9:.1f} GB are free. "
            f"Use {remedy}."
        )


def slices(steps: int, grid: Grid) -> list[int]:
    """`steps` in parts so short that even a slow backend can be interrupted between them."""
    longest = max(1, _CELL_STEPS_AT_ONCE // grid.size**2)
    return [min(longest, steps - done) for done in range(0, steps, longest)]

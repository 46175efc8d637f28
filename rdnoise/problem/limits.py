"""These limits bound how much work one study may ask for."""

from ..runtime.errors import InputError
from ..runtime.machine import available_memory

MAX_RUNS = 100_000
MAX_LEVELS = 100
MAX_POINTS = 1000
MAX_FRAMES = 1_000_000
MAX_STEPS = 10**10
MAX_CELLS = 2**30
MAX_WORKERS = 1024
MAX_SOURCES = 128
MAX_STIMULI = 32
MAX_PROBES = 64
MAX_SCARS = 1000


def check_steps(duration: float | None, dt: float) -> None:
    """Refuse a run of too many steps."""
    if duration is not None and duration > MAX_STEPS * dt:
        raise InputError(
            f"a duration of {duration:g} is past the limit of {MAX_STEPS:.0e} steps. Use a far shorter --duration, "
            "or leave it out for about 30 turns."
        )


def check_memory(
    cells: int, variables: int, runs_at_once: int, frames_in_all: int = 0, *, is_lean: bool = False
) -> None:
    """Refuse work that would not fit in memory, for a medium with this many `cells`.

    The figures are generous counts of the float64 copies that are held. An even slab `is_lean`, since its start is a
    sheet and it has no maps.
    """
    fields = 8 * cells * ((2 * variables + 2) * runs_at_once if is_lean else (3 * variables + 18) * (runs_at_once + 1))
    tracks = 8 * 12 * frames_in_all
    available = available_memory()
    if fields + tracks > available:
        remedy = (
            "a smaller --size or --thickness, or fewer --workers"
            if fields > tracks
            else "fewer --runs or a shorter --duration"
        )
        raise InputError(
            f"this needs about {(fields + tracks) / 1e9:,.1f} GB of memory, and {available / 1e9:.1f} GB are free. "
            f"Use {remedy}."
        )

"""The built-in trackers find a spiral's tip and its angle of rotation in each frame."""

import rdnoise as rd

from .isoline import Isoline
from .phase_defect import PhaseDefect


@rd.hookimpl
def rdnoise_trackers() -> list[type[rd.Tracker]]:
    return [PhaseDefect, Isoline]

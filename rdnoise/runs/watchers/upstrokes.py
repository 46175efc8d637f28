"""This module tells when a cell fires. A height is the first variable's distance above its tip level, in spans."""

from ...analysis.probes import RECOVERY
from ...runtime.arrays import Array, Mask


def still_ready(were_ready: Mask, heights: Array) -> Mask:
    """Return the cells that can fire next, now that they have these heights."""
    return (heights < 0) & (were_ready | (heights < -RECOVERY))

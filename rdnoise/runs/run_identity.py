"""This module gives the identity of a study's store, and the name that follows from the identity."""

from ..problem.identity import Keys
from ..problem.problem import Problem
from ..runtime.digests import twelve_digits
from ..runtime.files import slug
from .protocol import Protocol


def run_identity(problem: Problem, protocol: Protocol) -> Keys:
    """Return all that decides a run except σ and its index: the problem's keys, and those that its spiral sets."""
    return {
        **problem.identity.spiral,
        **problem.identity.runs,
        "follow": f"on, with {protocol.system.grid.size} cells" if protocol.follow else False,
        "duration": twelve_digits(protocol.time[-1]),
        "frame_interval": twelve_digits(protocol.interval),
    }


def store_name(problem: Problem, digest: str) -> str:
    """Name a store after the model, any tissue, the noise and the `digest` of its identity, which is unique."""
    medium = problem.system.medium
    tissue = "fibrosis" if medium.fibrosis else "" if medium.even else "tissue"
    stimulus = "stimulus" if problem.system.stimuli else ""
    slab = "slab" if problem.system.grid.is_slab else ""
    words = f"{problem.model_name[:40]} {slab} {tissue} {stimulus} {problem.noise or ''}"
    return f"{slug(words)}-{digest}.zarr"

"""What a plugin may use to read users' files, and to describe the spirals in them."""

from .analysis.motion import Motion, classify_motion
from .interfaces.reader import Clock, Part, Scale, Shape, reporting_damage
from .interfaces.spiral import DIRECTIONS
from .loading.readers import array_in, open_file
from .problem.limits import MAX_FRAMES
from .problem.options.track import COLOURS
from .runtime.quiet import ignoring_warnings
from .runtime.text_files import READ_ERRORS, decode, open_bytes, read_bytes
from .runtime.time_units import SECONDS, usual_spelling
from .runtime.video import open_container

__all__ = [
    "COLOURS",
    "DIRECTIONS",
    "MAX_FRAMES",
    "READ_ERRORS",
    "SECONDS",
    "Clock",
    "Motion",
    "Part",
    "Scale",
    "Shape",
    "array_in",
    "classify_motion",
    "decode",
    "ignoring_warnings",
    "open_bytes",
    "open_container",
    "open_file",
    "read_bytes",
    "reporting_damage",
    "usual_spelling",
]

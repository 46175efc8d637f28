"""What a report's plugin may use: the blocks of a page, and the words that reports share."""

from .analysis.observed import late_spectrum
from .report.blocks import Block, Line, Picture, Sheet, Table, note_lines
from .report.commands import command_line
from .report.lines import as_hertz, grid_in_words, motion_lines, period_of, speed_lines, track_sheet, with_slope_unit
from .runtime.digits import significant
from .runtime.files import slug
from .runtime.time_units import in_hertz
from .runtime.words import counted, printable, with_unit

__all__ = [
    "Block",
    "Line",
    "Picture",
    "Sheet",
    "Table",
    "as_hertz",
    "command_line",
    "counted",
    "grid_in_words",
    "in_hertz",
    "late_spectrum",
    "motion_lines",
    "note_lines",
    "period_of",
    "printable",
    "significant",
    "slug",
    "speed_lines",
    "track_sheet",
    "with_slope_unit",
    "with_unit",
]

"""The built-in trackers find a spiral's tip and its angle of rotation in each frame.

Both blur the first two variables, and look for the places where both cross their tip levels. All widths scale with the
spiral's wavelength λ.

`phase-defect` takes as the tip the cell next to a crossing that has the highest defect density, weighted by a bell of
width λ/8 about the last tip. Its angle is the rotation that best matches a ring of radius 0.56 λ to the first frame. As
in the paper, it allows 0 to ⅛ of a turn forwards between frames. Where noise turns the spiral backwards or further, the
tracker catches up afterwards, unless it has fallen half a turn behind and so slips a whole turn.

`isoline` takes the nearest crossing, to a fraction of a cell. Its angle is the mean phase on a ring of radius λ/4, and
it allows up to half a turn either way between frames.
"""

import rdnoise as rd

from .isoline import Isoline
from .phase_defect import PhaseDefect


@rd.hookimpl
def rdnoise_trackers() -> list[type[rd.Tracker]]:
    return [PhaseDefect, Isoline]

"""Open a recording of SciMedia's MiCAM05 camera, which is a `.gsd` file of pixels and a `.gsh` file of text.

As optimap reads the pixels, a header of 970 bytes is followed by the background, and then by each frame less the
background.
"""

from dataclasses import replace

import numpy as np

from rdnoise import FileArray, InputError, Request
from rdnoise.reading import Clock, decode, read_bytes

from .file_array import raw_array

_HEADER_BYTES = 970
_KEYS = ("Number of frames", "Image height", "Image width", "Frame rate (Hz)")


def open_micam(request: Request) -> FileArray:
    request.refuse_a_name()
    suffixes = (".GSH", ".GSD") if request.path.suffix.isupper() else (".gsh", ".gsd")
    header, data = map(request.path.with_suffix, suffixes)
    lines = decode(read_bytes(header, "MiCAM header", 1, "Give the file that the camera wrote.")).splitlines()
    about = {key.strip(): value for key, _, value in (line.partition(":") for line in lines)}
    try:
        frames, rows, columns = (int(about[key]) for key in _KEYS[:3])
        interval = 1000 / float(about[_KEYS[3]].replace(",", "."))
    except (KeyError, ValueError, ZeroDivisionError):
        raise InputError(
            f"{header} is not a MiCAM05's header, which gives {', '.join(_KEYS)}. Export the recording as TIFF."
        ) from None
    background = raw_array(data, _HEADER_BYTES, (1, rows, columns), np.dtype("<u2")).whole().astype(np.int32)
    changes = raw_array(data, _HEADER_BYTES + 2 * background.size, (frames, rows, columns), np.dtype("<i2"))
    return replace(
        changes,
        dtype=background.dtype,
        read=lambda part: changes.read(part) + background[:, *part[1:]],
        axes="tyx",
        clock=Clock(interval, "ms", f"the frame rate in {header.name}", is_default=True),
    )

"""Read the clock, the scale and the declared shape from the descriptions that ImageJ, OME and tifffile write."""

import json
import math
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from rdnoise import FileArray
from rdnoise.reading import Clock, Shape

from .clocks import clock_of_times, time_unit
from .file_array import with_pixels


def declared_stack(file: Any) -> tuple[Shape, str] | None:
    """Return the shape and the axes of the stack of pages that a file's first description announces."""
    first = file.pages.first
    if file.is_imagej:
        about = file.imagej_metadata
        lengths = {"T": about.get("frames", 1), "Z": about.get("slices", 1), "C": about.get("channels", 1)}
        lengths = {axis: length for axis, length in lengths.items() if length > 1} or {"T": about.get("images", 1)}
        return tuple(lengths.values()), "".join(lengths)
    if first.shaped_description and first.shaped_description.startswith("{"):
        about = json.loads(first.shaped_description)
        shape = tuple(about["shape"][: -len(first.shape)])
        return (shape, about.get("axes", "Q" * len(shape))[: len(shape)]) if shape else None
    return None


def imagej_calibration(array: FileArray, file: Any) -> FileArray:
    """Add ImageJ's frame interval and pixel width to an array. ImageJ's `fps` is only a rate of playback."""
    about = file.imagej_metadata
    if _is_positive(interval := about.get("finterval")):
        unit = time_unit(str(about.get("tunit", "s")))
        array = replace(array, clock=Clock(interval, unit, "ImageJ's frame interval"))
    across, down = file.pages.first.resolution
    unit = str(about.get("unit", "pixel"))
    if not unit.startswith("pixel") and _is_positive(across) and _is_positive(down):
        height = 1 / down, str(about.get("yunit", unit))
        array = with_pixels(array, (1 / across, unit), height, "ImageJ's pixel width")
    return array


def ome_calibration(array: FileArray, description: str, number: int, count: int) -> FileArray:
    """Add the times and the pixel size of the image with this `number`, of `count` that were found."""
    images = ElementTree.fromstring(description).findall("{*}Image/{*}Pixels")
    if len(images) != count:  # some images are in missing files, so planes cannot be matched to images
        images = [ElementTree.Element("Pixels", images[0].attrib)] * count
    pixels = images[number]
    width, height = (
        (float(pixels.get(f"PhysicalSize{axis}", "nan")), pixels.get(f"PhysicalSize{axis}Unit", "μm")) for axis in "XY"
    )
    if _is_positive(width[0]) and _is_positive(height[0]):
        array = with_pixels(array, width, height, "its OME pixel size")
    return replace(array, clock=_ome_clock(pixels, array.shape[array.axes.index("t")] if "t" in array.axes else 0))


def _ome_clock(pixels: ElementTree.Element, frames: int) -> Clock | None:
    # Some programs call the frames of a plain stack slices.
    along, across = ("TheZ", "TheT") if pixels.get("SizeT") == "1" else ("TheT", "TheZ")
    planes = [
        plane
        for plane in pixels.findall("{*}Plane[@DeltaT]")
        if plane.get("TheC", "0") == plane.get(across, "0") == "0" and int(plane.get(along, 0)) < frames
    ]
    times = np.full(frames, np.nan)
    for plane in planes:
        times[int(plane.get(along, 0))] = float(plane.attrib["DeltaT"])
    if len(planes) > 1 and np.isfinite(times).all():
        unit = planes[0].get("DeltaTUnit", "s")
        if clock := clock_of_times(times, unit, "the DeltaT of its OME planes"):
            return clock
    increment = float(pixels.get("TimeIncrement", "nan"))
    unit = time_unit(pixels.get("TimeIncrementUnit", "s"))
    return Clock(increment, unit, "its OME time increment") if _is_positive(increment) else None


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float) and 0 < value < math.inf

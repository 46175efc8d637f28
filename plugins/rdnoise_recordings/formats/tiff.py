"""Open the stack in a TIFF file, whichever program wrote the file and even if the file is cut short."""

import contextlib
import logging
import logging.handlers
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rdnoise import Array, FileArray, InputError, Request
from rdnoise.reading import Shape

from .file_array import DAMAGED, raw_array, stacked, stopped_early
from .tiff_metadata import declared_stack, imagej_calibration, ome_calibration

_STACK_AXES = {"C": "v", "Z": "z"}


def open_tiff(request: Request, stack: contextlib.ExitStack) -> FileArray:
    import tifffile

    # tifffile only logs damage, and goes on with fewer frames.
    logger, damage = logging.getLogger("tifffile"), logging.handlers.BufferingHandler(sys.maxsize)
    damage.setLevel(logging.ERROR)
    logger.addHandler(damage)
    stack.callback(logger.removeHandler, damage)

    # As a Micro-Manager stack, each position's file would open as all positions.
    file = stack.enter_context(tifffile.TiffFile(request.path, is_mmstack=False))
    try:
        all_series = file.series
    except tifffile.TiffFileError:
        all_series = []
    if damage.buffer or not all_series:
        array = _salvaged(request, file)
    elif file.is_ome and all_series[0].kind == "ome":
        array = _ome_image(request, file)
    else:
        array = _joined(request, file)
    return replace(imagej_calibration(array, file) if file.is_imagej else array, is_picture=True)


def _read_page(page: Any) -> Array | None:
    if page is None:
        return None
    handle = page.parent.filehandle
    if not handle.closed:
        return np.asarray(page.asarray())
    handle.open()  # another file of the same OME image
    with contextlib.closing(handle):
        return np.asarray(page.asarray())


def _joined(request: Request, file: Any) -> FileArray:
    """Return the series of one size as one stack, since each call that appends to a file starts a new series."""
    groups: dict[Shape, list[Any]] = {}
    for series in file.series:
        groups.setdefault(series.keyframe.shape, []).append(series)
    named = {str(number): group for number, group in enumerate(groups.values())}
    counts = {name: sum(math.prod(_stack_shape(series)) for series in group) for name, group in named.items()}
    shapes = {name: (counts[name], *group[0].keyframe.shape[:2]) for name, group in named.items()}
    chosen = "0" if len(named) == 1 and request.name is None else request.choose(shapes)
    group = named[chosen]
    notes = [f"The images of another size, {shapes[name][1:]}, are left out." for name in named if name != chosen]
    if len(group) == 1:
        array = _series_array(file, group[0])
    else:
        within_frame = {_stack_shape(series)[1:] for series in group}
        if len(within_frame) > 1:
            raise InputError(f"{request.path} holds stacks with different channels. Save each as a file of its own.")
        inner = within_frame.pop()
        pages = [page for series in group for page in series]
        stack_axes = group[0].axes[: 1 + len(inner)] if inner else "T"
        array = _of_pages(pages, (len(pages) // math.prod(inner), *inner), stack_axes)
        if len(group) < len(pages):
            notes.append(f"Its {len(group)} series are taken as one movie, in their order.")
    return replace(array, notes=(*array.notes, *notes))


def _ome_image(request: Request, file: Any) -> FileArray:
    """Return the image whose pixels are in this file. The header may describe the images in other files too."""
    own = {
        str(number): series
        for number, series in enumerate(file.series)
        if any(page is not None and page.parent is file for page in series)
    }
    only = next(iter(own)) if len(own) == 1 and request.name is None else None
    name = only or request.choose({name: series.shape for name, series in own.items()})
    array = _series_array(file, own[name])
    if len(own) > 1:
        array = replace(array, notes=(*array.notes, f"Of its {len(own)} images, number {name} is measured."))
    return ome_calibration(array, file.ome_metadata, int(name), len(file.series))


def _series_array(file: Any, series: Any) -> FileArray:
    stack_shape = _stack_shape(series)
    stack_axes = series.axes[: len(stack_shape)] if len(series.shape) > len(series.keyframe.shape) else "T"
    if series.dataoffset is not None and series.keyframe.parent is file:
        return _contiguous(file, series.dataoffset, stack_shape, stack_axes, series.keyframe)
    return _of_pages(list(series), stack_shape, stack_axes)


def _salvaged(request: Request, file: Any) -> FileArray:
    """Return what is left of the stack in a file that was cut short."""
    import tifffile

    first = file.pages.first
    pages = []
    with contextlib.suppress(tifffile.TiffFileError, IndexError):
        pages.extend(file.pages)
    stack_shape, stack_axes = declared_stack(file) or ((len(pages),), "T")
    if math.prod(stack_shape) == 1:
        raise InputError(f"{request.path} is cut short, and has lost the list of its frames. Save or copy it again.")
    # ImageJ and tifffile write all pixels in one piece after the first page's tags, and the other pages' tags last.
    is_one_piece = first.is_final and (len(pages) == 1 or pages[1].offset > pages[1].dataoffsets[0])
    if is_one_piece:
        array = _contiguous(file, first.dataoffsets[0], stack_shape, stack_axes, first)
    else:
        array = _of_pages(pages, stack_shape, stack_axes)
    return replace(array, notes=array.notes or DAMAGED)


def _contiguous(file: Any, offset: int, stack_shape: Shape, stack_axes: str, page: Any) -> FileArray:
    dtype = np.dtype(page.dtype).newbyteorder(file.byteorder)
    array = raw_array(Path(file.filehandle.path), offset, (*stack_shape, *page.shape), dtype)
    return replace(array, axes=_axes(stack_axes, page.axes))


def _of_pages(pages: Sequence[Any], declared: Shape, stack_axes: str) -> FileArray:
    """Return a stack of the pages, up to the last page whose pixels are all in the file."""
    whole = [number for number, page in enumerate(pages) if _is_whole(page)]
    count = min(declared[0], (whole[-1] + 1) // math.prod(declared[1:])) if whole else 0
    if not count:
        raise ValueError("not one frame is whole")
    keyframe = pages[whole[0]].keyframe
    like = np.broadcast_to(np.zeros((), keyframe.dtype), keyframe.shape)
    axes = _axes(stack_axes, keyframe.axes)
    array = stacked((count, *declared[1:]), like, lambda number: _read_page(pages[number]), axes)
    return replace(array, notes=stopped_early(count, declared[0]))


def _is_whole(page: Any) -> bool:
    if page is None or not page.dataoffsets or not page.databytecounts:
        return False
    return bool(page.dataoffsets[-1] + page.databytecounts[-1] <= page.parent.filehandle.size)


def _stack_shape(series: Any) -> Shape:
    return tuple(series.shape[: len(series.shape) - len(series.keyframe.shape)]) or (1,)


def _axes(stack_axes: str, page_axes: str) -> str:
    """Return rdnoise's letters for the axes that tifffile names, or "" if the axis of time is unclear."""
    if len(stack_axes) == 1:
        # Programs call the pages of a plain stack what they like: slices, channels or images.
        return "t" + page_axes.lower()
    axes = "".join(_STACK_AXES.get(axis, "t") for axis in stack_axes)
    if "t" not in axes:  # ImageJ calls frames slices by default
        axes = axes.replace("z", "t")
    return axes + page_axes.lower() if axes.count("t") == 1 else ""

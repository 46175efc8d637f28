"""Make the first pass over a movie, which keeps a few hundred pixels of every frame."""

from dataclasses import dataclass

import numpy as np

from rdnoise import Array, Mask

from .movie import Movie

_SAMPLED_VALUES = 2**22
_MIN_FINITE_SHARE = 0.9  # of the usual number of pixels for a frame to count, and of the frames for a pixel


@dataclass(frozen=True)
class Survey:
    """A survey holds some channels of a movie at random pixels, each averaged with its eight neighbours."""

    movie: Movie
    channels: range

    numbers: Array
    """The frames with these numbers hold a picture."""

    blank: Array
    """The blank frames have no finite values, or far fewer than the other frames."""

    samples: Array
    """The samples are [frame, channel, colour, pixel]."""

    background: Array
    """The background is the mean picture, as [channel, colour, y, x]."""

    sampled_background: Array

    valid: Mask
    """The valid pixels [channel, y, x] are not masked and nearly always hold a number."""

    picture: Array
    """The picture is the middle frame, as [channel, colour, y, x]."""


def survey(movie: Movie, numbers: Array, channels: range, allowed: Mask) -> Survey:
    """Read the frames with these `numbers`, and sample each frame among the `allowed` pixels."""
    layers = (len(channels), movie.colours)
    count = np.clip(_SAMPLED_VALUES // (len(numbers) * layers[0] * layers[1]), 32, 1024)
    pixels = np.random.default_rng(0).permutation(np.flatnonzero(allowed))[:count]
    squares = _neighbourhoods(pixels, movie.shape)
    samples = np.empty((len(numbers), *layers, len(pixels)), np.float32)
    total = np.zeros((*layers, *movie.shape))
    times_missing = np.zeros(total.shape, np.int32)
    finite_counts = np.empty(len(numbers))
    for index, frame in enumerate(movie.frames(numbers, channels)):
        missing = np.isnan(frame)
        finite_counts[index] = missing.size - np.count_nonzero(missing)
        if finite_counts[index] < missing.size:
            times_missing += missing
            total += np.where(missing, 0, frame)
        else:
            total += frame
        samples[index] = _means(frame, squares)
        if index == len(numbers) // 2:
            picture = frame

    usual_count = np.median(finite_counts[finite_counts > 0]) if finite_counts.any() else np.inf
    has_picture = finite_counts >= _MIN_FINITE_SHARE * usual_count
    times_finite = len(numbers) - times_missing
    valid = allowed & (times_finite > _MIN_FINITE_SHARE * has_picture.sum()).all(axis=1)
    background = np.where(times_finite, total / times_finite.clip(1), np.nan).astype(np.float32)
    kept = valid.any(axis=0).flat[pixels]
    sampled_background = np.nan_to_num(_means(background, squares)[..., kept])
    samples = samples[has_picture][..., kept]
    np.copyto(samples, sampled_background, where=np.isnan(samples))
    return Survey(
        movie=movie,
        channels=channels,
        numbers=numbers[has_picture],
        blank=numbers[~has_picture],
        samples=samples,
        background=np.nan_to_num(background),
        sampled_background=sampled_background,
        valid=valid,
        picture=picture,
    )


def _neighbourhoods(pixels: Array, shape: tuple[int, int]) -> Array:
    """Return the flat indices [neighbour, pixel] of the square of nine about each pixel."""
    centres = np.array(np.unravel_index(pixels, shape))
    offsets = np.indices((3, 3)).reshape(2, 9) - 1
    return np.asarray(np.ravel_multi_index(tuple(centres[:, None] + offsets[..., None]), shape, mode="clip"))


def _means(frame: Array, squares: Array) -> Array:
    """Return the mean of the numbers in each square, or NaN for a square with no numbers."""
    values = frame.reshape(*frame.shape[:2], -1)[..., squares]
    finite = ~np.isnan(values)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.where(finite, values, 0).sum(axis=-2) / finite.sum(axis=-2, dtype=np.float32))

"""This template steps a run in each lane. `printer` puts the system's own code in place of `traced`.

The fields lie as [row, column, variable, run], between rows of zeros and with a zero after each row. Cells outside the
medium hold 0. The fields are updated in place, so a `line` keeps the old values of the row above.

The cache sets the pace, and not the arithmetic. So a band of three rows is stepped at once, in which a value that has
been loaded serves its neighbours from a register.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from rdnoise_backends.compiled.denormals import flush_denormals, restore_mode
from rdnoise_backends.compiled.lanes import WIDTH, Pointer, Vector, full_like, inline, load, offset, pointer
from rdnoise_backends.compiled.traced import (
    NOISE,
    PLANES,
    SWEEPS,
    VARIABLES,
    Values,
    added,
    bounded,
    diffused,
    load_all,
    load_coefficients,
    load_maps,
    load_signals,
    react,
    store_all,
    store_diffusing,
    zeroed,
)

BAND = 3 if WIDTH == 16 else 1
"""Only AVX-512 has the registers for three rows. Elsewhere the compiler drops the code of the other two."""

NEXT = VARIABLES * WIDTH
KINDS = 1 + SWEEPS
ALONG_X, ALONG_Y = range(2)

Column = tuple[Values, Values, Values]
"""A column holds the values in a band's rows, from the top."""


class Band(NamedTuple):
    """These point to a band's fields, whose rows lie a `pitch` apart, and to arrays that lie as [column, row, ...]."""

    fields: Pointer
    pitch: int
    line: Pointer
    counts: Pointer
    planes: Pointer
    noise: Pointer


class Known(NamedTuple):
    """These are the same in all the cells of a step."""

    weights: Values
    constants: Values
    signals: Values
    uniform: Vector
    odd: int


@inline
def _count(band: Band, x: int, row: int, kind: int, like: Vector) -> Vector:
    """Return minus the number of a cell's neighbours, or a positive number outside the medium."""
    return full_like(like, band.counts[(x * BAND + row % BAND) * KINDS + kind])


@inline
def _column(band: Band, x: int) -> Column:
    at = offset(band.fields, x * NEXT)
    return load_all(at, 0), load_all(at, band.pitch), load_all(at, 2 * band.pitch)


@inline
def _above_and_below(band: Band, x: int, column: Column) -> Column:
    """Return the sums of the neighbours along y. The line then has the band's last row."""
    top, middle, bottom = column
    above, below = load_all(band.line, x * NEXT), load_all(band.fields, x * NEXT + BAND * band.pitch)
    store_diffusing(band.line, x * NEXT, column[BAND - 1])
    return added(above, middle if BAND > 1 else below), added(top, bottom), added(middle, below)


@inline
def _swept(band: Band, x: int, row: int, centre: Values, around: Values, known: Known) -> Values:
    count = _count(band, x, row, ALONG_Y, known.uniform)
    return zeroed(diffused(centre, centre, around, count, known.weights), count <= 0)


@inline
def _next_column(band: Band, x: int, known: Known) -> Column:
    """Return a column, after its sweep along y if the scheme has sweeps."""
    column = _column(band, x)
    if not SWEEPS:
        return column
    around = _above_and_below(band, x, column)
    return (
        _swept(band, x, 0, column[0], around[0], known),
        _swept(band, x, 1, column[1], around[1], known),
        _swept(band, x, 2, column[2], around[2], known),
    )


@inline
def _step_cell(band: Band, x: int, row: int, centre: Values, beside: Values, along_y: Values, known: Known) -> None:
    count, cell = _count(band, x, row, ALONG_X, known.uniform), x * BAND + row
    xi = known.uniform if NOISE == "uniform" else load(band.noise, cell * WIDTH)
    given = known.constants, load_maps(band.planes, cell * PLANES * WIDTH), (), known.signals
    if SWEEPS:
        new = react(bounded(diffused(centre, centre, beside, count, known.weights)), xi, given, known.odd)
    else:
        new = diffused(react(centre, xi, given, known.odd), centre, added(beside, along_y), count, known.weights)
    store_all(band.fields, x * NEXT + row * band.pitch, zeroed(bounded(new), count <= 0) if BAND > 1 else bounded(new))


@inline
def _step_band(band: Band, start: int, stop: int, known: Known) -> None:
    left, centre = _column(band, start - 1), _next_column(band, start, known)
    for x in range(start, stop):
        right = _next_column(band, x + 1, known)
        along_y = centre if SWEEPS else _above_and_below(band, x, centre)  # sweeps make no use of this
        _step_cell(band, x, 0, centre[0], added(left[0], right[0]), along_y[0], known)
        if BAND > 1:
            _step_cell(band, x, 1, centre[1], added(left[1], right[1]), along_y[1], known)
            _step_cell(band, x, 2, centre[2], added(left[2], right[2]), along_y[2], known)
        left, centre = centre, right


def advance(
    fields: NDArray[Any],
    lines: NDArray[Any],
    counts: NDArray[Any],
    spans: NDArray[Any],
    planes: NDArray[Any],
    coefficients: NDArray[Any],
    signals: NDArray[Any],
    noise: NDArray[Any],
    first: int,
    steps: int,
) -> None:
    """Take these `steps` from the `first` on, with which `signals` and a uniform `noise` begin.

    One pass down the bands takes a step for each of the `lines`, each a band behind the one before, so that a band is
    used several times while it is in the cache.
    """
    mode = flush_denormals()
    bands, columns = counts.shape[:2]
    pitch, cells = columns * NEXT, columns * BAND
    for begin in range(0, steps, len(lines)):
        taken = min(len(lines), steps - begin)
        lines.fill(0)
        # The only planes are electrodes. While those are off, any one band serves, and stays in the cache.
        is_on = PLANES and signals[begin : begin + taken].any()
        for front in range(bands + taken - 1):
            for behind in range(max(front - bands + 1, 0), min(front + 1, taken)):
                index, step = front - behind, begin + behind
                odd = (first + step) % 2
                weights, constants = load_coefficients(pointer(coefficients), odd)
                uniform = load(pointer(noise), step * WIDTH if NOISE == "uniform" else 0)
                now = load_signals(offset(pointer(signals), step * signals.shape[1]), uniform)
                band = Band(
                    offset(pointer(fields), (index * BAND + 1) * pitch),
                    pitch,
                    offset(pointer(lines), behind * pitch),
                    offset(pointer(counts), index * cells * KINDS),
                    offset(pointer(planes), index * cells * PLANES * WIDTH if is_on else 0),
                    offset(pointer(noise), index * cells * WIDTH),
                )
                _step_band(band, spans[index, 0], spans[index, 1], Known(weights, constants, now, uniform, odd))
    restore_mode(mode)

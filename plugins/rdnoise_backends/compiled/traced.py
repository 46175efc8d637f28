"""This example shows the part of a kernel that depends on the system. `printer` writes the real part in its place.

`Values` hold a vector for each variable. Every product that is added to something is an explicit `fma`, and the
compiler may fuse or reorder nothing. So both layouts round alike, and a run is the same in any batch.
"""

from rdnoise_backends.compiled.lanes import WIDTH, Pointer, Vector, fma, full_like, inline, load, store, where

Values = tuple[Vector, ...]

SIZE = 200
SLAB = False
VECTORS = 13
VARIABLES = 2
PLANES = 3
DIRECTIONS = 2
SWEEPS = False
NOISE = "stored"

STRIDE = VECTORS * WIDTH
"""Successive variables lie this far apart, and so do successive planes."""


@inline
def load_all(cells: Pointer, at: int) -> Values:
    return load(cells, at), load(cells, at + STRIDE)


@inline
def store_all(cells: Pointer, at: int, values: Values) -> None:
    store(cells, at, values[0])
    store(cells, at + STRIDE, values[1])


@inline
def store_diffusing(cells: Pointer, at: int, values: Values) -> None:
    store(cells, at, values[0])


@inline
def load_coefficients(table: Pointer, odd: int) -> tuple[Values, Values]:
    """Return the weights of diffusion on an even or an odd step, and the constants of `react`."""
    weights = load(table, odd * VARIABLES * WIDTH), load(table, (odd * VARIABLES + 1) * WIDTH)
    return weights, (load(table, 2 * VARIABLES * WIDTH),)


@inline
def load_maps(planes: Pointer, at: int) -> Values:
    """Return the constants of `react` that differ from cell to cell."""
    return (load(planes, at),)


@inline
def load_further_noises(noise: Pointer, at: int, stride: int) -> Values:
    """Return ξ of each source after the first."""
    return (load(noise, at + stride),)


@inline
def load_signals(signals: Pointer, like: Vector) -> Values:
    """Return the values of one step's signals."""
    return (full_like(like, signals[0]),)


@inline
def load_links(planes: Pointer, at: int, direction: int) -> Values:
    """Return each variable's conductance in one direction. The value is unused if a variable does not diffuse."""
    return load(planes, at + (1 + direction) * STRIDE), load(planes, at)


@inline
def zeroed(values: Values, inside: Vector) -> Values:
    return where(inside, values[0], 0.0), where(inside, values[1], 0.0)


@inline
def bounded(values: Values) -> Values:
    """Return the values, put back within their bounds. A NaN stays."""
    return values[0], where(values[1] < 0.0, 0.0, values[1])


@inline
def added(first: Values, second: Values) -> Values:
    return first[0] + second[0], first[1] + second[1]


@inline
def subtracted(first: Values, second: Values) -> Values:
    return first[0] - second[0], first[1] - second[1]


@inline
def multiply_added(first: Values, second: Values, third: Values) -> Values:
    return fma(first[0], second[0], third[0]), fma(first[1], second[1], third[1])


@inline
def flowed(start: Values, inflow: Values, weights: Values) -> Values:
    """Return `start` plus the flow in through the links."""
    return fma(weights[0], inflow[0], start[0]), start[1]


@inline
def diffused(start: Values, centre: Values, around: Values, count: Vector, weights: Values) -> Values:
    """Return `start` plus the flow into the `centre` from −`count` neighbours whose sum is `around`."""
    return fma(weights[0], fma(count, centre[0], around[0]), start[0]), start[1]


@inline
def react(values: Values, xi: Vector, known: tuple[Values, Values, Values, Values], odd: int) -> Values:
    """Return the values after the step's stages. `known` holds the constants, maps, further noises and signals."""
    return fma(known[0][0], xi, values[0]), fma(known[1][0], values[0], values[1])

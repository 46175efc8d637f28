"""These loops move values between the lanes, where fields lie as [row, column, variable, run], and plain arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

import rdnoise as rd

from ..lanes import WIDTH, Lanes, Vector, inline, intrinsic, load, offset, pointer, store, where

_index: Any = np.uint64
"""An unsigned index needs no test for a count from the end, so a loop over it vectorises."""


@intrinsic
def _transpose(typing: Any, source: Any, source_stride: Any, target: Any, target_stride: Any) -> Any:
    """Copy `WIDTH` vectors that lie a stride apart, so that lane j of vector i becomes lane i of vector j."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        kind, half = context.get_value_type(Lanes(source.dtype, WIDTH)), WIDTH // 2

        def addresses(start: Any, stride: Any) -> list[Any]:
            places = (builder.gep(start, [builder.mul(stride, stride.type(index))]) for index in range(WIDTH))
            return [builder.bitcast(place, kind.as_pointer()) for place in places]

        in_turn = [lane + other for lane in range(WIDTH) for other in (0, WIDTH)]
        zips = [ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), part) for part in (in_turn[:WIDTH], in_turn[WIDTH:])]
        vectors = [builder.load(address, align=4) for address in addresses(*values[:2])]
        for _ in range(half.bit_length()):
            vectors = [
                builder.shuffle_vector(vectors[i], vectors[i + half], each) for i in range(half) for each in zips
            ]
        for vector, address in zip(vectors, addresses(*values[2:]), strict=True):
            builder.store(vector, address, align=4)
        return context.get_dummy_value()

    return types.void(source, types.intp, target, types.intp), lower


@rd.compiled
def copy_windows(fields: rd.Array, runs: rd.Array, corners: rd.Array, copies: rd.Array) -> None:
    """Fill `copies` [run, variable, y, x] from each run's corner (x, y) on. Each row is transposed once for all runs.

    The `fields` are read in squares of `WIDTH` columns, and so need that many to spare after their last row.
    """
    _, variables, rows, columns = copies.shape
    left = right = corners[0, 0]
    top = bottom = corners[0, 1]
    for index in range(len(runs)):
        left, right = min(left, corners[index, 0]), max(right, corners[index, 0])
        top, bottom = min(top, corners[index, 1]), max(bottom, corners[index, 1])
    pitch = (right - left + columns + 2 * WIDTH) // WIDTH * WIDTH
    by_run = np.empty((WIDTH, pitch), fields.dtype)
    for y in range(top, bottom + rows):
        for variable in range(variables):
            for x in range(0, right - left + columns, WIDTH):
                first = ((y * fields.shape[1] + left + x) * variables + variable) * WIDTH
                _transpose(offset(pointer(fields), first), variables * WIDTH, offset(pointer(by_run), x), pitch)
            for index in range(len(runs)):
                row = y - corners[index, 1]
                if 0 <= row < rows:
                    source = offset(pointer(by_run), runs[index] * pitch + corners[index, 0] - left)
                    target = offset(pointer(copies), ((index * variables + variable) * rows + row) * columns)
                    for x in range(0, columns - WIDTH, WIDTH):
                        store(target, x, load(source, x))
                    if columns >= WIDTH:
                        store(target, columns - WIDTH, load(source, columns - WIDTH))
                    else:
                        for x in range(columns):
                            target[x] = source[x]


@rd.compiled
def halve(fields: rd.Array, shape: tuple[int, ...], limits: rd.Array, means: rd.Array) -> None:
    """Average all lanes over 2 × 2 cells, as `Stepper.read_halved` describes. The `means` lie as the fields do."""
    rows, columns = shape
    for row in range((rows + 1) // 2):
        upper, lower = pointer(fields[2 * row]), pointer(fields[min(2 * row + 1, rows - 1)])
        for variable in range(fields.shape[2]):
            bounds = limits[variable, 0], limits[variable, 1]
            for column in range((columns + 1) // 2):
                left = (2 * column * fields.shape[2] + variable) * WIDTH
                right = (min(2 * column + 1, columns - 1) * fields.shape[2] + variable) * WIDTH
                first = _if_within(load(upper, left), bounds) + _if_within(load(lower, left), bounds)
                second = _if_within(load(upper, right), bounds) + _if_within(load(lower, right), bounds)
                store(pointer(means[row]), (column * fields.shape[2] + variable) * WIDTH, 0.25 * (first + second))


@inline
def _if_within(values: Vector, bounds: tuple[float, float]) -> Vector:
    return where((values > bounds[0]) & (values < bounds[1]), values, math.nan)


@rd.compiled
def shift_lane(fields: rd.Array, run: int, x: int, y: int, nearest: rd.Array, inside: rd.Array) -> None:
    """Shift one run's fields in place, as `Stepper.shift_medium` describes."""
    rows, columns = nearest.shape
    old = np.empty(rows * columns, fields.dtype)
    for variable in range(_index(fields.shape[2])):
        for row in range(_index(rows)):
            for column in range(_index(columns)):
                old[row * _index(columns) + column] = fields[row, column, variable, _index(run)]
        for row in range(rows):
            source_row = _index(min(max(row + y, 0), rows - 1))
            for column in range(columns):
                if inside[row, column]:
                    source = nearest[source_row, _index(min(max(column + x, 0), columns - 1))]
                    fields[row, column, variable, _index(run)] = old[_index(source)]

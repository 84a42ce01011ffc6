"""Cycle spinning in one pass, for rules that treat each coefficient alone.

The image lies in a flat array, in which each move is one offset. A strip of domains
is gathered, transformed, cut, inverted and added for all moves while it is in cache.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from .._native import jit, parallel_for, stop_if_asked
from .._shared import Array
from .._tiling import STRIP_VALUES, Strip
from ..lattice._internal import Lattice, row_shift

# Given a strip and a slice of the planes, it returns what cuts their coefficients.
Rule: TypeAlias = Callable[[Strip, slice], Callable[[Array], Array]]


@jit
def _walked(flat: Array, place: int, unit: int, count: int) -> int:
    """Return where a walk ends that turns round at NaN, as `shifted_samples` does."""
    heading = unit if count > 0 else -unit
    for _ in range(abs(count)):
        if np.isnan(flat[place + heading]):
            heading = -heading
        else:
            place += heading
    return place


@jit
def _gather(
    flats: Array, places: Array, down: int, right: int, pitch: int, out: Array
) -> None:
    """Read the values that lie a move away from `places`."""
    offset = down * pitch + right
    for n in range(len(flats)):
        flat, values = flats[n], out[n]
        for i in range(len(places)):
            value = flat[np.uint64(places[i] + offset)]  # unsigned needs no wrapping
            if np.isnan(value):
                place = _walked(flat, np.int64(places[i]), pitch, down)
                value = flat[_walked(flat, place, 1, right)]
            values[i] = value


@jit
def _add(values: Array, places: Array, offset: int, totals: Array) -> None:
    for n in range(len(totals)):
        total, row = totals[n], values[n]
        for i in range(len(places)):
            total[np.uint64(places[i] + offset)] += row[i]


@jit
def threshold_in_place(values: Array, levels: Array, soft: bool) -> Array:
    """Do as `thresholded` does, to contiguous arrays of one shape."""
    flat, flat_levels = values.reshape(-1), levels.reshape(-1)
    for i in range(len(flat)):
        value, level = flat[i], flat_levels[i]
        kept = value - np.copysign(level, value) if soft else value
        flat[i] = kept if abs(value) >= level else 0
    return values


class _Frame:
    """A flat array with a place for each sample, and empty margins for the moves."""

    def __init__(self, lattice: Lattice, steps: Array) -> None:
        height, width = lattice.array_shape
        down, right = abs(steps).max(axis=0).tolist()
        self.pitch = width + down + right + 2
        reach = (down + 1) * self.pitch + right
        self.spare = reach  # from here no move reaches a sample, so padding goes here
        rows = np.arange(height)
        starts = 2 * reach + 1 + rows * self.pitch - row_shift(lattice.row_layout, rows)
        self.size = int(starts[-1]) + width + reach
        dtype = np.uint32 if self.size < 2**32 else np.int64
        cells = np.add.outer(starts.astype(dtype), np.arange(width, dtype=dtype))
        self.places = lattice.from_array(cells[None]).ravel()

        # A sample sits out the moves that would take it past the border.
        counts = np.zeros(self.size, np.min_scalar_type(len(steps)))
        counts[self.places] = 1
        for axis, unit in enumerate((self.pitch, 1)):  # the moves are a product
            counts = sum(np.roll(counts, x * unit) for x in np.unique(steps[:, axis]))  # type: ignore[assignment]
        self.counts = counts[self.places]


def spun_in_strips(
    images: Array,
    lattice: Lattice,
    steps: Array,
    strips: Callable[[], Iterable[Strip]],
    rule: Rule,
    workers: int,
) -> Array:
    """Return the mean over the moves of images (n, channels, *samples), once cut."""
    frame, moves = _Frame(lattice, steps), steps.tolist()
    planes = images.reshape(-1, lattice.size)
    result = np.empty(planes.shape, planes.dtype)
    size = STRIP_VALUES // lattice.size + 1  # small planes go together

    def add_strip(strip: Strip, cut: Any, flats: Array, totals: Array) -> None:
        sources = frame.places[strip.samples]
        targets = np.where(strip.owns, sources, frame.spare).ravel()
        flat_shape = len(flats), math.prod(sources.shape)
        for down, right in moves:
            stop_if_asked()
            values = np.empty(flat_shape, flats.dtype)
            _gather(flats, sources.ravel(), down, right, frame.pitch, values)
            values = strip.transform(values.reshape(-1, *sources.shape), inverse=False)
            values = strip.transform(cut(values), inverse=True).reshape(flat_shape)
            _add(values, targets, down * frame.pitch + right, totals)

    def run(first: int, stop: int) -> None:
        for start in range(first * size, stop * size, size):
            block = slice(start, start + size)
            flats = np.full((len(planes[block]), frame.size), np.nan, planes.dtype)
            flats[:, frame.places] = planes[block]
            totals = np.zeros_like(flats)
            for strip in strips():
                add_strip(strip, rule(strip, block), flats, totals)
            del flats
            np.divide(totals[:, frame.places], frame.counts, out=result[block])

    parallel_for(run, -(-len(planes) // size), workers)
    return result.reshape(images.shape)

"""Cycle spinning: the mean of a filter's results over moves of the image.

`spun` takes any filter. `spun_in_strips` takes one pass, for rules that treat each
coefficient alone. There the image lies in a flat array, in which a move is one offset.
Each strip is gathered, transformed, cut, inverted and added while it is in cache.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from .._native import for_blocks, jit, stop_if_asked
from .._shared import Array
from .._tiling import STRIP_VALUES, Strip
from ..lattice._internal import Lattice, row_shift

Map: TypeAlias = Callable[[Array], Array]
# Given a strip and a slice of the planes, it returns what cuts their coefficients.
Rule: TypeAlias = Callable[[Strip, slice], Map]


def moves(lattice: Lattice, tile: tuple[int, ...] | None, shifts: int) -> Array:
    """Return moves spread evenly across a tile, or one step apart if there is none."""
    sides = list(map(min, tile or (shifts, shifts), lattice.axial_shape))
    offsets = [np.zeros(1, int)] * lattice.rank
    for axis in range(-min(lattice.rank, 2), 0):  # the last two, which tiles span
        side, count = sides[axis], min(shifts, sides[axis])
        within = np.arange(count) * side // count
        offsets[axis] = np.where(2 * within > side, within - side, within)
    return np.array(list(product(*offsets)))


def _shifted_samples(lattice: Lattice, step: Array) -> Array:
    """Return the sample that lies a step from each; a border reflects the way there."""
    targets = lattice.neighbours(step[None])[:, 0].astype(np.intp)
    blocked = walkers = np.flatnonzero(targets < 0)
    for unit, count in zip(np.eye(lattice.rank, dtype=int), step, strict=True):
        heading = np.full(len(walkers), int(count < 0))
        for _ in range(abs(count)):
            either_way = lattice.neighbours(np.array([unit, -unit]), walkers)
            ahead = either_way[np.arange(len(walkers)), heading]
            walkers = np.where(ahead < 0, walkers, ahead)
            heading ^= ahead < 0
    targets[blocked] = walkers
    return targets


def _moved(images: Array, sources: Array) -> Array:
    """Return images (n, channels, *samples) with each sample taken from its source."""
    flat = images.reshape(*images.shape[:2], -1)
    return flat.take(sources, axis=2).reshape(images.shape)


def spun(
    function: Map, images: Array, lattice: Lattice, steps: Array, workers: int
) -> Array:
    """Return the mean of a function of images over their moves, each moved back."""
    total = np.zeros((*images.shape[:2], lattice.size), images.dtype)
    counts = np.zeros(lattice.size, total.dtype)
    size = STRIP_VALUES // total[0].size + 1

    def add_move(sources: Array, places: Array, block: slice) -> None:
        result = function(_moved(images[block], sources))
        result = _moved(result.reshape(total[block].shape), places)
        result[..., np.flatnonzero(places < 0)] = 0  # past the border, they sit it out
        total[block] += result

    for step in steps:
        places = lattice.neighbours(-step[None])[:, 0].astype(np.intp)
        counts += places >= 0
        task = partial(add_move, _shifted_samples(lattice, step), places)
        for_blocks(task, len(images), size, workers)
    total /= counts
    return total.reshape(images.shape)


def summed_over_moves(
    count: Callable[..., Array],
    images: Array,
    exists: Array | None,
    lattice: Lattice,
    steps: Array,
) -> Any:
    """Return the sum of ``count(images, exists)`` over the moves of both."""
    return sum(
        count(_moved(images, x), None if exists is None else _moved(exists, x))
        for x in map(partial(_shifted_samples, lattice), steps)
    )


@jit
def _walked(flat: Array, place: int, unit: int, count: int) -> int:
    """Return where a walk ends that turns round at NaN, as in `_shifted_samples`."""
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
    frame, offsets = _Frame(lattice, steps), steps.tolist()
    planes = images.reshape(-1, lattice.size)
    result = np.empty(planes.shape, planes.dtype)
    size = STRIP_VALUES // lattice.size + 1  # small planes go together

    def add_strip(strip: Strip, cut: Map, flats: Array, totals: Array) -> None:
        sources = frame.places[strip.samples]
        targets = np.where(strip.owns, sources, frame.spare).ravel()
        flat_shape = len(flats), math.prod(sources.shape)
        for down, right in offsets:
            stop_if_asked()
            values = np.empty(flat_shape, flats.dtype)
            _gather(flats, sources.ravel(), down, right, frame.pitch, values)
            values = strip.transform(values.reshape(-1, *sources.shape), inverse=False)
            values = strip.transform(cut(values), inverse=True).reshape(flat_shape)
            _add(values, targets, down * frame.pitch + right, totals)

    def run(block: slice) -> None:
        flats = np.full((len(planes[block]), frame.size), np.nan, planes.dtype)
        flats[:, frame.places] = planes[block]
        totals = np.zeros_like(flats)
        for strip in strips():
            add_strip(strip, rule(strip, block), flats, totals)
        del flats
        np.divide(totals[:, frame.places], frame.counts, out=result[block])

    for_blocks(run, len(planes), size, workers)
    return result.reshape(images.shape)

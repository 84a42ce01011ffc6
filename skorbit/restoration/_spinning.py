"""Cycle spinning: the mean of a filter's results over moves of the image."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from .._native import parallel_for
from .._shared import Array
from ..lattice._internal import Lattice, shifted_samples

_BLOCK_VALUES = 2**15  # of the images that are filtered together, and stay in cache


def moves(lattice: Lattice, tile: tuple[int, ...] | None, shifts: int) -> Array:
    """Return moves spread evenly across a tile, or one step apart if there is none."""
    sides = list(map(min, tile or (shifts, shifts), lattice.axial_shape))
    offsets = [np.zeros(1, int)] * lattice.rank
    for axis in range(-min(lattice.rank, 2), 0):  # the last two, which tiles span
        side, count = sides[axis], min(shifts, sides[axis])
        within = np.arange(count) * side // count
        offsets[axis] = np.where(2 * within > side, within - side, within)
    return np.array(list(product(*offsets)))


def _moved(images: Array, sources: Array) -> Array:
    """Return images (n, channels, *samples) with each sample taken from its source."""
    flat = images.reshape(*images.shape[:2], -1)
    return flat.take(sources, axis=2).reshape(images.shape)


def spun(
    function: Callable[[Array], Array],
    images: Array,
    lattice: Lattice,
    steps: Array,
    workers: int,
) -> Array:
    """Return the mean of a function of images over their moves, each moved back."""
    total = np.zeros((*images.shape[:2], lattice.size), images.dtype)
    counts = np.zeros(lattice.size, total.dtype)
    size = _BLOCK_VALUES // total[0].size + 1

    def add_move(sources: Array, places: Array, first: int, stop: int) -> None:
        lost = np.flatnonzero(places < 0)  # past the border, so they sit this out
        for start in range(first * size, stop * size, size):
            block = slice(start, start + size)
            result = function(_moved(images[block], sources))
            result = _moved(result.reshape(total[block].shape), places)
            result[..., lost] = 0
            total[block] += result

    for step in steps:
        places = lattice.neighbours(-step[None])[:, 0].astype(np.intp)
        counts += places >= 0
        task = partial(add_move, shifted_samples(lattice, step), places)
        parallel_for(task, -(-len(images) // size), workers)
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
        for x in map(partial(shifted_samples, lattice), steps)
    )

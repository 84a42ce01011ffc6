"""The least and the greatest of each sample's neighbours."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, Protocol

import numpy as np
import skimage.morphology
from numpy.typing import ArrayLike

from .._native import jit, parallel_map, stop_if_asked
from .._shared import (
    Array,
    ChannelAxis,
    check_workers,
    chunked,
    threaded,
)
from ..lattice._internal import (
    NO_NEIGHBOUR,
    Lattice,
    LatticeLike,
    Neighbours,
    by_slides,
    check_cval,
    check_footprint,
    check_mode,
    folded_runs,
    footprint_reach,
    footprint_runs,
    framed,
    neighbours_within,
    over_neighbours,
    read_footprints,
    read_samples,
    row_shift,
    runs_margins,
    write_out,
)

_TABLE_RADIUS = 6  # up to which a table of neighbours beats runs on point sets
_TABLE_CELLS = 2**15  # the same on arrays, in cells times the radius, for single bytes
_BLOCK = 2**17  # cells that pass under the runs at a time, and so stay in cache
_Outside = tuple[str, Any]  # a mode, and the value that it fills in


@jit
def _extremes(
    table: Neighbours, rows: Array, greatest: bool, out: Array, start: int, stop: int
) -> None:
    kinds, offsets = table
    for c in range(len(rows)):
        row, result = rows[c], out[c]
        for i in range(start, stop):
            low = high = row[np.uint64(i)]
            kind = np.uint64(kinds[np.uint64(i)])
            for k in range(offsets.shape[1]):
                offset = offsets[kind, k]
                value = row[np.uint64(i if offset == NO_NEIGHBOUR else i + offset)]
                low, high = min(low, value), max(high, value)
            result[np.uint64(i)] = high if greatest else low


def _neutral(dtype: np.dtype[Any], greatest: bool) -> Any:
    """Return the value that never wins."""
    limits: Any = (-np.inf, np.inf) if dtype.kind == "f" else (False, True)
    if dtype.kind in "iu":
        limits = np.iinfo(dtype).min, np.iinfo(dtype).max
    return dtype.type(limits[0 if greatest else 1])


def local_extreme(
    table: Neighbours, values: Array, valid: Array | None, greatest: bool
) -> Array:
    """Return the least or greatest of each sample and its neighbours that exist."""
    if valid is not None:
        values = np.where(valid, values, _neutral(values.dtype, greatest))
    return over_neighbours(_extremes, table, values, greatest)


def _over_runs(
    lattice: Lattice, values: Array, footprint: Any, greatest: bool, outside: _Outside
) -> Array:
    """Take extremes over spans of 1, 2, 4... cells, two of which cover any run."""
    layout, (mode, fill) = lattice.row_layout, outside
    clip = mode != "wrap" or layout != "axial"  # whose copies lie aslant
    runs = footprint_runs(lattice, footprint, clip)
    (height, width), (top, left) = lattice.array_shape, runs_margins(lattice, runs)
    if top > 2 * height or left > 2 * width:
        runs = folded_runs(lattice, runs, mode)
        top, left = runs_margins(lattice, runs)
    runs = runs[np.argsort(runs[:, 2] - runs[:, 1])].tolist()
    arrays = framed(lattice, values, (top, left), mode, fill)
    out = np.full((len(values), height, width), _neutral(values.dtype, greatest))
    pick = np.maximum if greatest else np.minimum
    n_rows = max(_BLOCK // width // 2 * 2, top, 2)
    n_channels = max(_BLOCK // arrays[0].size, 1)

    def run(corner: tuple[int, ...]) -> None:
        channels = slice(corner[0] * n_channels, (corner[0] + 1) * n_channels)
        start = corner[1] * n_rows
        spans, span = arrays[channels, start : start + n_rows + 2 * top], 1
        for down, first, last in runs:
            stop_if_asked()
            while 2 * span <= last - first + 1:
                spans, span = pick(spans[..., :-span], spans[..., span:]), 2 * span
            for parity in (0, 1):
                rows = out[channels, start + parity : start + n_rows : 2]
                source = spans[:, top + down + parity :: 2][:, : rows.shape[1]]
                at = left + row_shift(layout, parity + down) - row_shift(layout, parity)
                for column in {at + first, at + last + 1 - span}:
                    pick(rows, source[..., column : column + width], out=rows)

    corners = np.ndindex(-(-len(values) // n_channels), -(-height // n_rows))
    list(parallel_map(run, list(corners), check_workers(None)))
    return lattice.from_array(out)


def _table_is_quicker(lattice: Lattice, radius: float, itemsize: int) -> bool:
    """Compare it with runs, which are slow to start and gain most on narrow dtypes."""
    is_large = lattice.is_array and lattice.size * radius >= _TABLE_CELLS * itemsize
    return radius <= _TABLE_RADIUS and not (is_large and 2 * radius >= itemsize)


def extreme_under(
    lattice: Lattice,
    values: Array,
    valid: Array | None,
    footprint: Any,
    greatest: bool,
    mode: str = "ignore",
    cval: float = 0,
) -> Array:
    """Return the least or greatest sample that exists, under a radius or footprint."""
    fill = _neutral(values.dtype, greatest)
    if valid is not None:
        values = np.where(valid, values, fill)
    if lattice.square_pixels and lattice.rank != 2:
        function = getattr(skimage.morphology, "dilation" if greatest else "erosion")
        cells = check_footprint(lattice, footprint, clip=True)
        return np.stack([function(x, cells, mode=mode, cval=cval) for x in values])
    # A disc holds every sample that these modes would repeat.
    if not np.ndim(footprint) and mode in ("ignore", "reflect", "nearest", "mirror"):
        if lattice.rank != 2 or _table_is_quicker(lattice, footprint, values.itemsize):
            table = neighbours_within(lattice, footprint)
            return local_extreme(table, values, None, greatest)
        mode = "ignore"
    elif np.ndim(footprint):
        check_footprint(lattice, footprint)
    elif mode == "wrap":
        footprint = min(footprint, sum(lattice.shape))  # which covers every sample
    if mode == "constant":
        fill = check_cval(cval, values.dtype)
    elif mode in ("min", "max"):
        mode, fill = "constant", _neutral(values.dtype, mode == "min")
    options = {"footprint": footprint, "greatest": greatest, "outside": (mode, fill)}
    return by_slides(lattice, partial(_over_runs, **options), values)


def _centred(footprint: Any, mirrored: bool) -> Any:
    """Return a radius, or a footprint with odd sides."""
    if not np.ndim(footprint):
        return 1 if footprint is None else footprint
    # As in scikit-image, an even side has its centre before the middle.
    footprint = np.pad(footprint, [(1 - n % 2, 0) for n in footprint.shape])
    return np.flip(footprint) if mirrored else footprint


def _repeated(step: Callable[[Array], Array], values: Array, times: int) -> Array:
    """Apply `step` so many times, but skip the laps once its results come round."""
    # No pass is compared with an earlier one until they can have crossed the image.
    done, earlier, lap, patience = 0, None, 0, math.isqrt(values[0].size)
    while done < times:
        values, done, lap = step(values), done + 1, lap + 1
        if earlier is not None and np.array_equal(values, earlier):
            times = done + (times - done) % lap
        elif lap > patience:
            earlier, lap, patience = values, 0, 2 * patience
    return values


class _GreyFilter(Protocol):
    """The signature that the six filters share, for type checkers."""

    def __call__(
        self,
        image: ArrayLike,
        radius: Any = None,
        out: Array | None = None,
        *,
        footprint: Any = None,
        mode: str = "reflect",
        cval: float = 0.0,
        lattice: LatticeLike = None,
        mask: ArrayLike | None = None,
        channel_axis: ChannelAxis = None,
        workers: int | None = None,
    ) -> Array: ...


def _passes(*passes: str, tophat: bool = False) -> Callable[[Any], _GreyFilter]:
    """Make a filter that takes each "min" or "max" in turn, named after a stub."""

    def apply(
        image: ArrayLike,
        radius: Any = None,
        out: Array | None = None,
        *,
        footprint: Any = None,
        mode: str = "reflect",
        cval: float = 0.0,
        lattice: LatticeLike = None,
        mask: ArrayLike | None = None,
        channel_axis: ChannelAxis = None,
        workers: int | None = None,
    ) -> Array:
        footprints = read_footprints(radius, footprint)
        samples = read_samples(image, lattice, mask, channel_axis)
        on, values, valid = samples.lattice, samples.values, samples.valid
        mode = check_mode(on, mode, "reflect", "min", "max")
        for (number, name), (cells, times) in product(enumerate(passes), footprints):
            window, greatest = _centred(cells, mirrored=number > 0), name == "max"
            options = {"footprint": window, "greatest": greatest, "mode": mode}
            step = partial(extreme_under, on, valid=valid, cval=cval, **options)
            values = _repeated(step, values, times)
        if tophat:
            pair = samples.zero_filled(), values
            high, low = pair if passes[0] == "min" else pair[::-1]
            values = high ^ low if values.dtype == bool else high - low
        return write_out(samples.finish(values, edge_map=tophat), out)

    def decorate(stub: Any) -> _GreyFilter:
        apply.__name__ = apply.__qualname__ = stub.__name__
        apply.__doc__ = stub.__doc__
        lazy = chunked(lambda **given: len(passes) * footprint_reach(**given))
        return lazy(threaded(apply))

    return decorate


@_passes("min")
def erosion() -> None:
    """Take the least of each sample and its neighbours, to shrink bright shapes.

    Parameters
    ----------
    %(lazy_image)s
    radius : float or array_like, optional
        How far neighbours lie, in steps; by default only the nearest count. An array
        is a `footprint`.
    out : ndarray, optional
        Where to put the result.
    footprint : array_like, or a sequence of (array, repeats), optional
        The neighbours that count. On hexagons its cells are axial steps from its
        centre. The arrays of a sequence are applied in turn.
    mode : str, default "reflect"
        What lies outside: nothing with ``"ignore"``, `cval` with ``"constant"``, or
        the dtype's ``"min"`` or ``"max"``. Arrays also take ``"wrap"``, and square
        ones ``"nearest"`` and ``"mirror"``; elsewhere ``"reflect"`` is ``"ignore"``.
    cval : float, default 0
        The value outside, with ``mode="constant"``.
    %(lattice)s %(mask)s %(channel_axis)s %(workers)s

    Returns
    -------
    ndarray
        Of the image's dtype, which may be bool.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.erosion([[0, 5, 0, 0, 0, 3, 3, 0, 3, 3, 3]])
    array([[0, 0, 0, 0, 0, 0, 0, 0, 0, 3, 3]])
    """


@_passes("max")
def dilation() -> None:
    """Take the greatest of each sample and its neighbours, to grow bright shapes.

    A high label overwrites its neighbours: for labels, use
    `skorbit.segmentation.expand_labels`.

    Parameters
    ----------
    image, radius, out, footprint, mode, cval, lattice, mask, channel_axis, workers
        As in `erosion`.

    Returns
    -------
    ndarray
        Of the image's dtype.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.dilation([[0, 5, 0, 0, 0, 3, 3, 0, 3, 3, 3]])
    array([[5, 5, 5, 0, 3, 3, 3, 3, 3, 3, 3]])
    """


@_passes("min", "max")
def opening() -> None:
    """Erode and then dilate, which removes bright specks.

    Parameters
    ----------
    image, radius, out, footprint, mode, cval, lattice, mask, channel_axis, workers
        As in `erosion`.

    Returns
    -------
    ndarray
        Of the image's dtype.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.opening([[0, 5, 0, 0, 0, 3, 3, 0, 3, 3, 3]])
    array([[0, 0, 0, 0, 0, 0, 0, 0, 3, 3, 3]])
    """


@_passes("max", "min")
def closing() -> None:
    """Dilate and then erode, which fills dark specks.

    Parameters
    ----------
    image, radius, out, footprint, mode, cval, lattice, mask, channel_axis, workers
        As in `erosion`.

    Returns
    -------
    ndarray
        Of the image's dtype.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.closing([[0, 5, 0, 0, 0, 3, 3, 0, 3, 3, 3]])
    array([[5, 5, 0, 0, 0, 3, 3, 3, 3, 3, 3]])
    """


@_passes("min", "max", tophat=True)
def white_tophat() -> None:
    """Subtract the opening from an image, which leaves its small bright spots.

    .. versionadded:: 0.4

    Parameters
    ----------
    image, radius, out, footprint, mode, cval, lattice, mask, channel_axis, workers
        As in `erosion`.

    Returns
    -------
    ndarray
        Of the image's dtype.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.white_tophat([[1, 5, 1, 3, 3, 3]])
    array([[0, 4, 0, 0, 0, 0]])
    """


@_passes("max", "min", tophat=True)
def black_tophat() -> None:
    """Subtract an image from its closing, which leaves its small dark spots.

    .. versionadded:: 0.4

    Parameters
    ----------
    image, radius, out, footprint, mode, cval, lattice, mask, channel_axis, workers
        As in `erosion`.

    Returns
    -------
    ndarray
        Of the image's dtype.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.black_tophat([[1, 5, 1, 3, 3, 3]])
    array([[4, 0, 2, 0, 0, 0]])
    """

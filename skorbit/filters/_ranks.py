"""Filters that compare samples, and add none up."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import skimage.filters
from numpy.typing import ArrayLike

from .._native import for_blocks, jit
from .._shared import (
    Array,
    ChannelAxis,
    as_numeric,
    check_choice,
    check_workers,
    chunked,
    threaded,
    warn,
)
from ..lattice._internal import (
    DIAGONAL,
    NO_NEIGHBOUR,
    LatticeLike,
    Neighbours,
    Samples,
    as_rows,
    by_slides,
    check_cval,
    check_footprint,
    check_mode,
    check_radius,
    footprint_reach,
    neighbours_within,
    over_neighbours,
    read_footprints,
    read_labels,
    read_samples,
    spread,
    write_out,
)
from ._linear._boundary import SQUARE_MODES, Boundary, region_numbers
from ._wide_median import wide_median

_TABLE_RADIUS = 3  # up to which a table of neighbours beats a sliding histogram
_SMALL_FOOTPRINT = 12  # cells, up to which SciPy beats a sliding histogram
_SORTED = 48  # samples, up to which inserting without branches beats selecting
_BLOCK = 2**17  # samples that are thresholded at a time, and so stay in cache


@jit
def _medians(
    table: Neighbours,
    rows: Array,
    regions: Array,
    halve: bool,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Take medians within `regions`, if there are any; -1 is in none."""
    kinds, offsets = table
    window, no_regions = np.empty(offsets.shape[1] + 1, rows.dtype), regions.size == 0
    for c in range(len(rows)):
        row, region = rows[c], regions[c % len(regions)]
        for i in range(start, stop):
            window[0], count = row[i], 1
            for k in range(offsets.shape[1]):
                if offsets[kinds[i], k] == NO_NEIGHBOUR:
                    break
                j = np.uint64(i + offsets[kinds[i], k])
                if no_regions or region[j] == region[i] >= 0:
                    value = row[j]
                    for at in range(count if len(window) <= _SORTED else 0):
                        smaller = min(window[at], value)
                        window[at], value = smaller, max(window[at], value)
                    window[count] = value
                    count += 1
            middle = (count - 1) // 2
            if len(window) > _SORTED:
                window[:count] = np.partition(window[:count], middle)
            out[c, i] = window[middle]
            if halve and count % 2 == 0:
                out[c, i] = window[middle] / 2 + window[middle + 1 : count].min() / 2


def _by_scikit_image(samples: Samples, footprint: Any, **options: Any) -> Array:
    if footprint is not None:
        footprint = check_footprint(samples.lattice, footprint)
    medians = [skimage.filters.median(x, footprint, **options) for x in samples.values]
    return np.stack(medians)


def _median(
    samples: Samples, footprint: Any, regions: Any, outside: Boundary, by_rank: bool
) -> Array:
    """Choose among scikit-image, a table of neighbours and a sliding histogram."""
    lattice, values, mode = samples.lattice, samples.values, outside.mode
    cells = 0  # of a footprint, where it is no radius
    if np.ndim(footprint):
        cells = int(np.count_nonzero(check_footprint(lattice, footprint)))
    if lattice.square_pixels:
        is_whole = samples.valid is None and regions is None
        if is_whole and by_rank:
            return _by_scikit_image(samples, footprint, behavior="rank")
        suits_scipy = lattice.rank != 2 or 0 < cells <= _SMALL_FOOTPRINT
        if is_whole and mode != "ignore" and suits_scipy:
            return _by_scikit_image(samples, footprint, mode=mode, cval=outside.cval)
        if lattice.rank != 2:
            raise ValueError(
                'The median of a volume takes no missing samples, regions or "ignore". '
                "For a stack of images, pass channel_axis."
            )
    if by_rank and (lattice.rank != 2 or values.dtype not in (np.uint8, np.uint16)):
        raise ValueError(
            'behavior="rank" needs uint8 or uint16 on a planar lattice here.'
        )
    numbers: Array = np.zeros((1, 0), np.int32)
    if regions is not None:
        if mode == "constant":
            raise ValueError(
                'mode="constant" has no meaning with regions: cval is in none.'
            )
        labels = samples.per_sample(regions, "regions")
        numbers = region_numbers(labels).reshape(labels.shape)
    if samples.valid is not None:
        numbers = np.where(samples.valid, numbers if numbers.size else np.int32(0), -1)
    if not cells:
        footprint = check_radius(lattice, footprint, DIAGONAL)
        is_narrow = footprint <= _TABLE_RADIUS or lattice.rank != 2
        if is_narrow and mode in ("nearest", "ignore") and not by_rank:
            table = neighbours_within(lattice, footprint, clamp=mode == "nearest")
            halve = values.dtype.kind == "f"
            return over_neighbours(_medians, table, values, as_rows(numbers), halve)
    numbers = numbers if numbers.size else np.zeros((1, *lattice.shape), np.int32)
    cval = check_cval(outside.cval if mode == "constant" else 0, values.dtype)
    upper = bool(by_rank or (cells > 0 and cells % 2 == 0))
    slide = partial(wide_median, footprint=footprint, mode=mode, cval=cval, upper=upper)
    return by_slides(lattice, slide, values, numbers)


@chunked(footprint_reach)
@threaded
def median(
    image: ArrayLike,
    radius: Any = None,
    out: Array | None = None,
    mode: str = "nearest",
    cval: float = 0.0,
    behavior: str = "ndimage",
    *,
    footprint: Any = None,
    regions: ArrayLike | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    workers: int | None = None,
) -> Array:
    """Take the median of each sample and those of its neighbours that exist.

    Parameters
    ----------
    %(lazy_image)s
    radius : float or array_like, optional
        How far neighbours lie, in steps. By default it takes 3×3 square pixels, as
        `skimage.filters.median` does, and elsewhere the nearest neighbours. An array
        is a `footprint`.
    out : ndarray, optional
        Where to put the result.
    mode : str, default "nearest"
        What lies outside: nothing with ``"ignore"``, or `cval` with ``"constant"``.
        Square pixels take the modes of `scipy.ndimage`; elsewhere ``"nearest"`` is
        ``"ignore"``, and hexagonal arrays take ``"wrap"``.
    cval : float, default 0
        The value outside, with ``mode="constant"``.
    behavior : {"ndimage", "rank"}, default "ndimage"
        ``"rank"`` is `skimage.filters.rank.median`, which ignores what lies outside.
    footprint : array_like, optional
        The neighbours that count; on hexagons, in axial steps from its centre.
    regions : array_like, optional
        A label of any type for each sample. Only those with the same label count.
    %(lattice)s %(mask)s %(channel_axis)s %(workers)s

    Returns
    -------
    ndarray
        Of the image's dtype. Of an even number of samples, floats take the mean of the
        middle two, and integers the lower. With ``"rank"``, or a footprint of an even
        number of cells, all take the greater, as in scikit-image.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.median([[1, 1, 1], [1, 99, 2], [2, 2, 2]], lattice="odd-r")
    array([[1, 1, 1],
           [1, 2, 2],
           [2, 2, 2]])
    """
    samples = read_samples(image, lattice, mask, channel_axis)
    (footprint, repeats), *others = read_footprints(radius, footprint)
    if others or repeats > 1:
        raise ValueError("A median cannot be taken in parts. Pass one footprint.")
    mode = check_mode(samples.lattice, SQUARE_MODES.get(mode, mode), "nearest")
    if by_rank := check_choice(behavior, "behavior", ("ndimage", "rank")) == "rank":
        if mode not in ("nearest", "ignore") or cval:
            warn('behavior="rank" ignores what lies outside, and so mode and cval.')
        mode = "ignore"
    medians = _median(samples, footprint, regions, Boundary(mode, cval), by_rank)
    return write_out(samples.finish(medians), out)


def _threshold(samples: Samples, threshold: ArrayLike, name: str) -> Array:
    """Return a threshold for each sample of each channel, as a view."""
    limits = as_numeric(threshold, name)
    if np.isnan(limits).any():
        raise ValueError(f"{name} must not be NaN.")
    if limits.ndim and limits.shape != samples.lattice.shape:
        try:
            limits = np.broadcast_to(limits, samples.shape)
        except ValueError:
            raise ValueError(
                f"{name} must be a number, or broadcast to the image's shape "
                f"{samples.shape}; got shape {limits.shape}."
            ) from None
    limits = samples.per_sample(limits, name) if limits.ndim else limits
    if isinstance(threshold, int | float) and samples.values.dtype.kind == "f":
        limits = limits.astype(samples.values.dtype)  # as NumPy compares them
    return np.broadcast_to(limits, samples.values.shape)


@threaded
def apply_hysteresis_threshold(
    image: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    workers: int | None = None,
) -> Array:
    """Keep the samples above `low` that nearest neighbours join to one above `high`.

    Parameters
    ----------
    %(image)s
    low, high : float or array_like
        The thresholds, in the image's own units: numbers, one for each sample, or an
        array that broadcasts to the image.
    %(lattice)s %(mask)s %(channel_axis)s %(workers)s

    Returns
    -------
    ndarray of bool
        False where samples are missing.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.apply_hysteresis_threshold([[2, 5, 2, 0, 2]], 1, 4)
    array([[ True,  True,  True, False, False]])
    """
    samples = read_samples(image, lattice, mask, channel_axis)
    low, high = _threshold(samples, low, "low"), _threshold(samples, high, "high")
    if samples.lattice.square_pixels and samples.lattice.rank != 2:
        # Nothing exceeds an infinite threshold, so missing samples join nothing.
        low, high = (np.where(samples.exists, x, np.inf) for x in (low, high))
        threshold = skimage.filters.apply_hysteresis_threshold
        volumes = list(map(threshold, samples.values, low, high))
        return samples.restore_channels(np.stack(volumes))
    values, table = samples.values, neighbours_within(samples.lattice, 1)
    kept = np.empty(values.shape, bool)
    step = max(_BLOCK // samples.lattice.size, 1)

    def run(block: slice) -> None:
        strong = values[block] > high[block]
        weak = strong | (values[block] > low[block])
        if samples.valid is not None:
            weak, strong = weak & samples.exists[block], strong & samples.exists[block]
        starts = np.flatnonzero(strong)
        joined = spread(table, weak.ravel(), starts, np.ones(len(starts), bool))
        kept[block] = joined.reshape(weak.shape)

    for_blocks(run, len(values), step, check_workers(None))
    return samples.restore_channels(kept)


@jit
def _vote(
    table: Neighbours, rows: Array, n_labels: int, out: Array, start: int, stop: int
) -> None:
    """Write the offset to a sample that holds the winner. Label 0 is missing."""
    votes = np.zeros(n_labels + 1, np.int32)
    for c in range(len(rows)):
        row = rows[c]
        for i in range(start, stop):
            offsets, own = table.offsets[table.kinds[i]], row[i]
            votes[own], winner, most, out[c, i] = 1, own, 1, 0
            for offset in offsets:
                label = 0 if offset == NO_NEIGHBOUR else row[i + offset]
                if own and label:
                    votes[label] += 1
                    wins_tie = winner != own and (label == own or label < winner)
                    if votes[label] + wins_tie > most:
                        winner, most, out[c, i] = label, votes[label], offset
            votes[own] = 0
            for offset in offsets:
                if offset != NO_NEIGHBOUR:
                    votes[row[i + offset]] = 0


def majority(
    labels: Any,
    radius: float | None = None,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Any:
    """Take the most common label among each sample and its neighbours.

    .. versionadded:: 0.4

    Parameters
    ----------
    labels : array_like
        Numbers, strings or pandas categories. 0 votes too; NaN and None are missing.
    radius : float, optional
        How far neighbours lie, in steps. By default the nearest, or 3×3 pixels.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray, or pandas categories
        Labels of the same kind. A tie goes to the sample's own, or else to the lowest.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.majority([["a", "b", "a", "c"]], lattice="odd-r")
    array([['a', 'a', 'a', 'c']], dtype='<U1')
    """
    samples = read_labels(labels, lattice, mask, channel_axis)[0]
    radius = check_radius(samples.lattice, radius, DIAGONAL)
    names = np.unique(values := samples.zero_filled())
    numbers = np.searchsorted(names, values, "right") * samples.exists
    table = neighbours_within(samples.lattice, radius)
    offsets = over_neighbours(_vote, table, numbers, len(names))
    # Taking the caller's own items keeps their type.
    items = np.arange(values.size).reshape(samples.shape)
    winners = np.arange(values.size).reshape(values.shape) + offsets
    taken = samples.restore_channels(samples.per_sample(items, "labels").take(winners))
    if not hasattr(getattr(labels, "dtype", None), "categories"):
        return np.asarray(labels).take(taken)
    result = labels.take(taken)
    return result.set_axis(labels.index) if hasattr(labels, "iloc") else result

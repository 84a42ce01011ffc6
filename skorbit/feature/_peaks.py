"""Local maxima."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import skimage.feature
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import KDTree

from .._native import jit
from .._shared import (
    Array,
    ChannelAxis,
    as_float,
    as_numeric,
    channel_axes,
    check_integer,
    check_number,
)
from ..lattice._internal import (
    Lattice,
    LatticeLike,
    check_footprint,
    disc_runs,
    read_footprints,
    read_samples,
    row_shift,
)
from ..morphology._internal import extreme_under

_NEARER = 2e-6  # in steps: peaks that lie just min_distance apart both stay


@jit
def _claim(
    cells: Array, groups: Array, runs: Array, shifts: Array, claims: Array, kept: Array
) -> None:
    """Keep each peak whose cell its group has not claimed, and claim its disc."""
    for n in range(len(cells)):
        i, j = cells[n]
        kept[n] = claims[i, j] != groups[n]
        for down, first, last in runs[: len(runs) * kept[n]]:
            if 0 <= i + down < len(claims):
                at = j + shifts[i + down] - shifts[i]
                claims[i + down, max(at + first, 0) : max(at + last + 1, 0)] = groups[n]


def _spaced(
    lattice: Lattice, peaks: Array, labels: Any, distance: float, p: float
) -> Array:
    """Drop each peak nearer than `distance` to an earlier kept one of its label."""
    if distance < 1 or (distance == 1 and p <= 2) or len(peaks) < 2:
        return peaks
    groups = labels * len(lattice.slides) + lattice.slide_numbers[peaks].astype(int)
    kept = np.ones(len(peaks), bool)
    if lattice.rank != 2:
        tree = KDTree(lattice.indices[peaks] @ lattice.regular_basis)
        for i, j in sorted(tree.query_pairs(distance - _NEARER, p)):
            kept[j] &= not kept[i] or groups[i] != groups[j]
        return peaks[kept]
    order = np.argsort(groups, kind="stable")
    cells = np.column_stack(lattice.cells(peaks[order]))
    disc = partial(disc_runs, lattice, distance - _NEARER, True, p)
    runs = lattice.derived(("claim", distance, p), disc)
    claims = np.full(lattice.array_shape, -1)
    shifts = row_shift(lattice.row_layout, np.arange(len(claims)))
    _claim(cells, groups[order], runs, shifts, claims, kept)
    return peaks[np.sort(order[kept])]


def _highest_by_label(
    lattice: Lattice, values: Array, labels: Array, footprint: Any
) -> Array:
    """Return the greatest value nearby, taking each label as a lattice of its own."""
    highest, indices = np.full(lattice.size, np.nan), lattice.indices
    if np.ndim(footprint) and lattice.layout != lattice.row_layout:
        footprint = footprint.T
    groups = (labels > 0) * (labels * len(lattice.slides) + lattice.slide_numbers)
    for (rows,) in ndimage.value_indices(groups, ignore_value=0).values():
        steps = indices[rows] - indices[rows].min(axis=0)
        part = Lattice(lattice.row_layout, rows.shape, lattice.basis, steps)
        highest[rows] = extreme_under(part, values[None, rows], None, footprint, True)
    return highest


def _off_border(lattice: Lattice, width: Any, distance: float) -> Array:
    """Return the samples that `exclude_border` keeps: rows and columns, or steps."""
    inside = np.ones(lattice.shape, bool)
    if width is None or width is False or width == 0:
        return inside
    width = int(distance) if width is True else width
    if lattice.is_array:
        widths = width if isinstance(width, tuple) else (width, width)
        if len(widths) != 2:
            raise ValueError(f"exclude_border must hold two widths, got {width}.")
        top, left = (check_integer(x, "exclude_border", 0) for x in widths)
        inside[:] = False
        inside[top : -top or None, left : -left or None] = True
        return inside
    if lattice.rank != 2:
        raise ValueError("exclude_border needs a planar lattice.")
    width = check_integer(width, "exclude_border, off an array,", 0)
    return extreme_under(lattice, inside[None], None, width, False, "min")[0]


def _on_squares(image: Array, valid: Array, labels: Any, **options: Any) -> Array:
    least = image[valid].min() if valid.any() else 0
    peaks = skimage.feature.peak_local_max(
        np.where(valid, image, least), labels=labels, **options
    )
    peaks = peaks.reshape(-1, image.ndim)
    return np.ravel_multi_index(tuple(peaks[valid[*peaks.T]].T), image.shape)


def _ranked(
    peaks: Array, heights: Array, labels: Any, counts: tuple[float, float], spaced: Any
) -> Array:
    """Sort and space the peaks, and keep `counts` of each label and in all."""
    per_label, in_all = counts
    if labels is not None:
        peaks = peaks[np.lexsort((-heights[peaks], labels[peaks]))]
        peaks = spaced(peaks, labels[peaks])
        ranks = np.arange(len(peaks)) - np.searchsorted(labels[peaks], labels[peaks])
        peaks = peaks[ranks < per_label]
        if len(peaks) <= in_all:
            return peaks
        peaks = np.sort(peaks)  # too many, so all labels compete
    peaks = peaks[np.argsort(-heights[peaks], kind="stable")]
    return spaced(peaks, 0)[: int(min(in_all, len(peaks)))]


def _is_high(
    heights: Array, exists: Array, absolute: float | None, relative: float | None
) -> Array:
    """Return the samples of a channel that pass both thresholds."""
    least = heights.min(where=exists, initial=np.inf)
    greatest = heights.max(where=exists, initial=-np.inf)
    is_high = heights > (least if absolute is None else absolute)
    if relative is not None and exists.any():
        is_high &= heights > relative * greatest
    return is_high & exists & (greatest > least)  # a constant image has no peak


def _check_count(count: float | None, name: str) -> float:
    return np.inf if count in (None, np.inf) else int(check_number(count, name, 0))


def peak_local_max(
    image: ArrayLike,
    min_distance: float = 1,
    threshold_abs: float | None = None,
    threshold_rel: float | None = None,
    exclude_border: bool | int | tuple[int, ...] | None = None,
    num_peaks: float = np.inf,
    footprint: ArrayLike | None = None,
    labels: ArrayLike | None = None,
    num_peaks_per_label: float = np.inf,
    p_norm: float | None = None,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Find the samples that no other within a distance exceeds.

    On square pixels it is `skimage.feature.peak_local_max`, whose window is a square,
    and which leaves out the border. Elsewhere it is a disc, and the border counts.

    Parameters
    ----------
    %(image)s
    min_distance : float, default 1
        In steps. Of equal peaks that are nearer than this, the first stays.
    threshold_abs, threshold_rel : float, optional
        What a peak must exceed: in the image's units, by default its least value; and
        as a fraction of the greatest.
    exclude_border : bool, int or tuple of int, optional
        How many rows and columns at the border hold no peak; on a point set, how many
        steps. True is `min_distance`, and the default on square pixels only.
    num_peaks, num_peaks_per_label : int, optional
        How many of the highest peaks to return, at most, for each channel and label.
    footprint : array_like, optional
        The window, in place of the square or disc; on hexagons, in axial steps.
    labels : array_like of int, optional
        Regions that are each searched alone, in their order. 0 is background.
    p_norm : float, optional
        The norm of distances between peaks; by default 2, or on square pixels infinity.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray of shape (n, image.ndim)
        Indices, so that ``image[tuple(peaks.T)]`` are the heights. They come channel by
        channel, the highest first.

    Examples
    --------
    >>> from skorbit import feature
    >>> feature.peak_local_max([[0, 2, 0, 0], [0, 0, 0, 5]], lattice="odd-r")
    array([[1, 3],
           [0, 1]])
    """
    samples = read_samples(image, lattice, mask, channel_axis)
    geometry, values = samples.lattice, as_float(samples.values, "image")
    valid = samples.exists
    distance = check_number(min_distance, "min_distance", 0)
    check_number(0 if threshold_abs is None else threshold_abs, "threshold_abs")
    check_number(0 if threshold_rel is None else threshold_rel, "threshold_rel")
    num_peaks = _check_count(num_peaks, "num_peaks")
    per_label = _check_count(num_peaks_per_label, "num_peaks_per_label")
    if p_norm is None:
        p_norm = np.inf if geometry.square_pixels else 2
    check_number(min(p_norm, 1), "p_norm", 1)
    if footprint is not None:
        ((footprint, _),) = read_footprints(None, np.asarray(footprint))
        check_footprint(geometry, footprint)
    if geometry.square_pixels and distance > min(geometry.shape):
        distance = min(distance, sum(geometry.shape))  # no two pixels lie so far apart
        if footprint is None:  # the part of the square window that can meet the image
            footprint = np.ones(2 * np.minimum(geometry.shape, int(distance)) + 1, bool)
    regions: Any = [None] * len(values)
    if labels is not None:
        regions = as_numeric(samples.per_sample(labels, "labels"), "labels")
        regions = np.where(valid, np.nan_to_num(regions), 0)
        if (regions % 1).any():
            raise TypeError("labels must be whole numbers.")
        # Numbered anew from 1, since a huge label would ask for as many boxes.
        regions = np.searchsorted(np.union1d(0, regions[regions > 0]), regions)

    if geometry.square_pixels:
        options: dict[str, Any] = {
            "min_distance": int(distance),
            "threshold_abs": threshold_abs,
            "threshold_rel": threshold_rel,
            "exclude_border": True if exclude_border is None else exclude_border,
            "footprint": footprint,
            # Counts, since scikit-image 0.27 warns of infinity and 0.25 refuses None.
            "num_peaks": min(num_peaks, geometry.size),
            "num_peaks_per_label": min(per_label, geometry.size),
            "p_norm": p_norm,
        }
        peaks = [
            _on_squares(channel, exists, region, **options)
            for channel, exists, region in zip(values, valid, regions, strict=True)
        ]
    else:
        window = distance if footprint is None else footprint
        inside = _off_border(geometry, exclude_border, distance).ravel()
        if labels is None:
            highest = extreme_under(geometry, values, samples.valid, window, True)
        peaks, counts = [], (per_label, num_peaks)
        spaced = partial(_spaced, geometry, distance=distance, p=p_norm)
        for c, region in enumerate(regions):
            heights, exists = values[c].ravel(), valid[c].ravel()
            if region is None:
                nearby = highest[c].ravel()
            else:
                region = region.ravel()
                nearby = _highest_by_label(geometry, heights, region, window)
            is_high = _is_high(heights, exists, threshold_abs, threshold_rel)
            tops = np.flatnonzero(is_high & inside & (heights == nearby))
            peaks.append(_ranked(tops, heights, region, counts, spaced))

    channels = np.repeat(np.arange(len(peaks)), list(map(len, peaks)))
    flat = channels * geometry.size + np.concatenate(peaks)
    shape = (*samples.channels, *geometry.shape)
    indices = np.column_stack(np.unravel_index(flat, shape))
    axes = channel_axes(channel_axis, len(samples.shape))
    order = [*axes, *(x for x in range(len(samples.shape)) if x not in axes)]
    return indices[:, np.argsort(order)]

"""scikit-image's `connectivity` on any lattice, and the filters of connected parts."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
import skimage.morphology
from numpy.typing import ArrayLike
from scipy import ndimage

from .._shared import (
    Array,
    ChannelAxis,
    as_float,
    as_numeric,
    check_choice,
    check_integer,
    check_number,
    threaded,
    warn,
)
from ..lattice._internal import (
    BY_COLUMNS,
    DIAGONAL,
    Lattice,
    LatticeLike,
    Neighbours,
    Samples,
    as_offsets,
    cell_kinds,
    framed,
    label_components,
    namesake,
    neighbours_within,
    read_samples,
    resolve,
    spread,
    warn_if_sheared,
    write_out,
)

_MAX_PAIRS = 2**30  # of a sample and a cell of a footprint
_MAX_SIZE = 64  # scikit-image's default


def touching(lattice: Lattice, connectivity: Any) -> Neighbours:
    """Return the cells that share a side, and from 2 up also a corner."""
    corners = check_integer(connectivity, "connectivity", 1) > 1
    if corners and lattice.rank != 2:
        raise ValueError(
            f"connectivity must be 1 unless the lattice is planar, got {connectivity}."
        )
    # Hexagons that share a corner share a side.
    return neighbours_within(lattice, DIAGONAL if corners else 1)


def under_footprint(
    lattice: Lattice, footprint: Any, offset: Any, name: str = "connectivity"
) -> Neighbours:
    """Return the neighbours that an array marks, in axial steps from `offset`."""
    cells = as_numeric(footprint, name)
    if cells.ndim != 2 or lattice.rank != 2:
        raise ValueError(
            f"Off square pixels, offset or an array for {name} needs a planar "
            f"lattice and a 2-D array for {name}; got shape {cells.shape}."
        )
    centre = np.array(cells.shape) // 2 if offset is None else offset
    steps = np.argwhere(cells) - centre
    steps = steps[:, ::-1] if lattice.layout in BY_COLUMNS else steps
    samples, kinds = cell_kinds(lattice, 2 * abs(steps).max(initial=0))
    if len(samples) * len(steps) > _MAX_PAIRS:
        raise ValueError(f"Over {_MAX_PAIRS:,} neighbours: use a smaller {name}.")
    warn_if_sheared(lattice, cells)
    return Neighbours(kinds, as_offsets(lattice.neighbours(steps, samples), samples))


def neighbourhood(
    lattice: Lattice, footprint: Any = None, offset: Any = None
) -> Neighbours:
    """Return the neighbours under a footprint, or else those that `label` joins."""
    if footprint is None and offset is None:
        return neighbours_within(lattice, DIAGONAL if lattice.square_pixels else 1)
    return under_footprint(lattice, footprint, offset, "footprint")


def _dilated(
    lattice: Lattice, seeds: Array, limits: Array, footprint: Any, offset: Any = None
) -> Array:
    """Reconstruct floats by dilation. Both are -inf where samples are missing."""
    out = np.empty_like(limits)
    cells = None if footprint is None else np.asarray(footprint)
    for result, seed, limit in zip(out, seeds, limits, strict=True):
        if lattice.square_pixels and offset is None:
            result[:] = skimage.morphology.reconstruction(seed, limit, footprint=cells)
            continue
        # From the highest level down, each sample is set once, however paths wind.
        levels = np.append(seed, limit).astype(limit.dtype)
        order, table = np.argsort(-levels), neighbourhood(lattice, footprint, offset)
        result.flat[:] = spread(table, levels[limit.size :], order, levels[order])
    return out


def filled(lattice: Lattice, flags: Array, structure: Any = None) -> Array:
    """Return the plain arrays of flags, with all that they enclose."""
    if lattice.rank != 2:
        raise ValueError(
            f"Holes and borders need a planar lattice, got rank {lattice.rank}."
        )
    if lattice.layout in BY_COLUMNS and structure is not None:
        structure = np.transpose(structure)
    margin = 2 * (max(np.shape(structure), default=0) // 2 + 1)  # even, to keep parity
    clear = ~framed(lattice, flags, (margin, margin), "constant", False)
    plain = resolve(lattice.row_layout, clear.shape[1:])
    table = touching(plain, 1) if structure is None else neighbourhood(plain, structure)
    frame = np.flatnonzero(~np.pad(np.ones(lattice.array_shape, bool), margin))
    levels = np.ones_like(frame, bool)
    outside = [spread(table, x.ravel(), frame, levels) for x in clear]
    return ~np.reshape(outside, clear.shape)[:, margin:-margin, margin:-margin]


def reconstruction(
    seed: ArrayLike,
    mask: ArrayLike,
    method: str = "dilation",
    footprint: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    *,
    lattice: LatticeLike = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Dilate a seed under a second image, or erode it above one, until nothing changes.

    .. versionadded:: 0.4

    Parameters
    ----------
    seed, mask : array_like
        The values that spread, and their limits. NaN in either is a missing sample.
    method : {"dilation", "erosion"}, default "dilation"
        Whether high values spread, or low ones.
    footprint, offset : array_like, optional
        The neighbours, on hexagons in axial steps, and the cell that is their centre.
    %(lattice)s %(channel_axis)s

    Returns
    -------
    ndarray of float
        NaN where samples are missing.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.reconstruction([[4, 0, 0]], [[5, 2, 5]], lattice="odd-r")
    array([[4., 2., 2.]])
    """
    check_choice(method, "method", ("dilation", "erosion"))
    first, second = (read_samples(x, lattice, None, channel_axis) for x in (seed, mask))
    if first.shape != second.shape:
        raise ValueError(f"seed has shape {first.shape}, but mask has {second.shape}.")
    sign, side = (1, "above") if method == "dilation" else (-1, "below")
    valid = first.exists & second.exists
    seeds, limits = (
        np.where(valid, sign * as_float(x.values, "image"), -np.inf)
        for x in (first, second)
    )
    if (seeds > limits).any():
        raise ValueError(f"For {method}, seed must nowhere be {side} mask. Clip it.")
    result = _dilated(first.lattice, seeds, limits, footprint, offset)
    return first.restore_channels(np.where(valid, sign * result, np.nan))


@namesake("skimage.morphology")
def h_maxima(
    image: ArrayLike,
    h: float,
    footprint: ArrayLike | None = None,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Mark the peaks from which every way to a higher one drops by at least `h`.

    .. versionadded:: 0.4

    Parameters
    ----------
    image, h, footprint
        As in scikit-image. On hexagons a footprint's cells are axial steps.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray of uint8
        1 on those peaks. There are none if the image's range is less than `h`.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.h_maxima([[5, 3, 4, 0, 2]], 2, lattice="odd-r")
    array([[1, 0, 0, 0, 1]], dtype=uint8)
    """
    if check_number(h, "h", 0) == 0:
        raise ValueError("h must be above 0. For every peak, use peak_local_max.")
    samples = read_samples(image, lattice, mask, channel_axis)
    values, valid = as_float(samples.zero_filled(), "image"), samples.exists
    limits = np.where(valid, values, -np.inf)
    rounding = 2 * np.finfo(values.dtype).resolution * abs(values)
    base = _dilated(samples.lattice, limits - h - rounding, limits, footprint)
    peaks = valid & (values - base >= h)
    for found, x, exists in zip(peaks, values, valid, strict=True):
        found &= exists.any() and np.ptp(x[exists]) >= h
    return samples.restore_channels(peaks.view(np.uint8))


@namesake("scipy.ndimage")
def binary_fill_holes(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    output: Array | None = None,
    origin: Any = 0,
    *,
    axes: Any = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Fill the background that shapes enclose, on a planar lattice.

    .. versionadded:: 0.4

    Parameters
    ----------
    input, structure, output, origin, axes
        As in `scipy.ndimage.binary_fill_holes`. On hexagons a structure's cells are
        axial steps. `origin` and `axes` are for whole square arrays.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray of bool
        Missing samples enclose nothing, and are False.

    Examples
    --------
    >>> from skorbit import morphology
    >>> ring = [[0, 1, 1], [1, 0, 1], [0, 1, 1]]
    >>> morphology.binary_fill_holes(ring, lattice="odd-r")[1]
    array([ True,  True,  True])
    """
    if np.any(origin) or axes is not None:
        raise ValueError("origin and axes are for square arrays that lack no sample.")
    samples = read_samples(input, lattice, mask, channel_axis)
    solid = filled(samples.lattice, samples.where(samples.values != 0), structure)
    solid = samples.where(samples.lattice.from_array(solid))
    return write_out(samples.restore_channels(solid), output)


def _read(image: Any, ar: Any, *on: Any) -> Samples:
    if (image is None) == (ar is None):
        raise TypeError("Pass one image, as image or as ar.")
    return read_samples(ar if image is None else image, *on)


def _max_size(max_size: float | None, former: float | None, name: str) -> float:
    """Return the largest size that goes, from `max_size` or the older keyword."""
    if former is not None:
        message = (
            f"Parameter `{name}` is deprecated in scikit-image. For {name}=n, pass "
            "max_size=n - 1, which is the largest size that goes."
        )
        warnings.warn(message, FutureWarning, stacklevel=4)
        if max_size is not None:
            raise ValueError(f"Pass max_size or {name}, to avoid conflicting values.")
        return math.ceil(check_number(former, name, 0)) - 1  # that very size stays
    return check_number(_MAX_SIZE if max_size is None else max_size, "max_size", 0)


def _small_labels(labels: Array, max_size: float) -> Array:
    """Return where a label other than 0 has at most so many samples in its channel."""
    small = np.empty(labels.shape, bool)
    for channel, out in zip(labels, small, strict=True):
        is_small = np.bincount(channel.ravel()) <= max_size
        is_small[0] = False
        out[...] = is_small[channel]
    return small


def _small_components(
    samples: Samples, flags: Array, max_size: float, connectivity: int
) -> Array:
    flags, lattice = samples.where(flags), samples.lattice
    connectivity = check_integer(connectivity, "connectivity", 1)
    if lattice.square_pixels and lattice.rank != 2:
        structure = ndimage.generate_binary_structure(lattice.rank, connectivity)
        labels = np.stack([ndimage.label(x, structure)[0] for x in flags])
    else:
        table = neighbours_within(lattice, 1 if connectivity == 1 else DIAGONAL)
        labels = label_components(table, flags, flags)
    return _small_labels(labels, max_size)


@threaded
def remove_small_objects(
    image: ArrayLike | None = None,
    max_size: float | None = None,
    connectivity: int = 1,
    *,
    min_size: float | None = None,
    out: Array | None = None,
    ar: ArrayLike | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    workers: int | None = None,
) -> Array:
    """Clear the objects that have at most so many samples.

    Parameters
    ----------
    image : array_like
        Booleans, whose objects are joined by nearest neighbours; or labels, each of
        which is one object. Floats that are 0, 1 or NaN count as booleans.
    max_size : int, default 64
        The size of the largest object that goes.
    connectivity : int, default 1
        With 2, squares that share a corner are joined too. No hexagons meet that way.
    min_size : int, optional
        In the place of `max_size`, the size of the smallest object that stays. It is
        deprecated in scikit-image, and warns.
    out, ar : ndarray, optional
        Where to put the result; and scikit-image's name for `image`.
    %(lattice)s %(mask)s %(channel_axis)s %(workers)s

    Returns
    -------
    ndarray
        Of the image's dtype.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.remove_small_objects([[True, True, False, True]], 1)
    array([[ True,  True, False, False]])
    """
    samples = _read(image, ar, lattice, mask, channel_axis)
    max_size = _max_size(max_size, min_size, "min_size")
    values = samples.zero_filled()
    if values.dtype.kind != "b" and (values.min() < 0 or (values % 1).any()):
        raise ValueError(
            "image must hold booleans, or whole labels from 0 up. Threshold it first."
        )
    if getattr(out, "dtype", None) == np.dtype(bool):  # as in scikit-image
        values = values != 0
    binary = values.max() <= 1
    if binary and values.dtype.kind in "bf":
        small = _small_components(samples, values != 0, max_size, connectivity)
    else:
        if binary and values.any():
            warn(
                "Only one label was provided, so it is one object. To part it, use a "
                "boolean array, such as image > 0."
            )
        labels = values.astype(np.intp)
        if labels.max() > labels.size:  # too large to count: number them anew
            labels = np.searchsorted(np.union1d(0, labels), labels)
        small = _small_labels(labels, max_size)
    cleared = np.where(small, samples.values.dtype.type(0), samples.values)
    return write_out(samples.finish(cleared), out)


@threaded
def remove_small_holes(
    image: ArrayLike | None = None,
    max_size: float | None = None,
    connectivity: int = 1,
    *,
    area_threshold: float | None = None,
    out: Array | None = None,
    ar: ArrayLike | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    workers: int | None = None,
) -> Array:
    """Fill the holes that have at most so many samples, also those at the border.

    Parameters
    ----------
    image : array_like of bool
        Holes are False or 0, and are joined by nearest neighbours.
    max_size : int, default 64
        The size of the largest hole that is filled.
    area_threshold : int, optional
        In the place of `max_size`, the size of the smallest hole that stays. It is
        deprecated in scikit-image, and warns.
    connectivity, out, ar, lattice, mask, channel_axis, workers
        As in `remove_small_objects`.

    Returns
    -------
    ndarray of bool
        Missing samples are never filled, and NaN becomes False.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.remove_small_holes([[True, False, True, False, False]], 1)
    array([[ True,  True,  True, False, False]])
    """
    samples = _read(image, ar, lattice, mask, channel_axis)
    max_size = _max_size(max_size, area_threshold, "area_threshold")
    if getattr(out, "dtype", bool) != np.dtype(bool):
        raise TypeError("out must hold booleans.")
    solid = (samples.values != 0) & ~np.isnan(samples.values)
    small_holes = _small_components(samples, ~solid, max_size, connectivity)
    return write_out(samples.restore_channels(solid | small_holes), out)

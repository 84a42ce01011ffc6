"""Objects and holes that are too small to keep."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._shared import (
    Array,
    ChannelAxis,
    check_integer,
    check_number,
    threaded,
    warn,
)
from ..lattice._internal import (
    DIAGONAL,
    LatticeLike,
    Samples,
    label_components,
    neighbours_within,
    read_samples,
    write_out,
)

_MAX_SIZE = 64  # scikit-image's default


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

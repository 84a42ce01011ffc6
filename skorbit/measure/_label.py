"""Connected regions of equal values."""

from __future__ import annotations

from typing import Any

import numpy as np
import skimage.measure
from numpy.typing import ArrayLike

from .._shared import (
    Array,
    ChannelAxis,
    channel_shape,
    channels_back,
    check_integer,
    check_number,
    is_volume,
    refuse_non_array,
    warn,
)
from ..lattice._internal import (
    DIAGONAL,
    LatticeLike,
    Volume,
    check_radius,
    label_components,
    neighbours_within,
    read_labels,
)


def _label_volumes(values: Array, keep: Array, connectivity: int | None) -> Array:
    """Label each channel by scikit-image, which takes only booleans and integers."""
    if values.dtype != bool:
        numbers = np.zeros(values.shape, np.intp)
        numbers[keep] = 1 + np.unique(values[keep], return_inverse=True)[1]
    else:
        numbers = np.where(keep, 1 + values, 0) if (keep > values).any() else keep
    labels = [skimage.measure.label(x, connectivity=connectivity) for x in numbers]
    return np.array(labels, np.int32)


def _background(background: Any, names: Array | None) -> Any:
    """Return the number that makes no region; names count from 1."""
    if names is None:
        if not isinstance(background, bool | np.bool_ | None):
            check_number(background, "background")
        return background or 0
    if background in (0, None):  # a cluster named "0", as scanpy's largest is, stays
        return 0
    if str(background) not in names:
        listed = np.array2string(names, separator=", ", threshold=10)
        warn(
            f"background={background!r} is none of the names {listed}, so it is unused."
        )
    return next(iter(1 + np.flatnonzero(names == str(background))), 0)


def _radius(lattice: Any, radius: float | None, connectivity: int | None) -> float:
    """Return the radius that joins cells with a side, or also a corner, in common."""
    if connectivity is None:
        return check_radius(lattice, radius, DIAGONAL)
    if not 1 <= check_integer(connectivity, "connectivity") <= 1 + (lattice.rank == 2):
        raise ValueError(
            "connectivity must be 1, or on a planar lattice 2; for more, pass radius. "
            f"Got {connectivity}."
        )
    return 1 if connectivity == 1 else DIAGONAL


def label(
    image: ArrayLike | None = None,
    background: Any = 0,
    return_num: bool = False,
    connectivity: int | None = None,
    *,
    radius: float | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    label_image: ArrayLike | None = None,
) -> Any:
    """Label the regions of equal values that neighbours join.

    Parameters
    ----------
    image : array_like
        Booleans, integers or strings, with the shape of an image or a square volume.
    background : int or str, default 0
        The value that makes no region. For clusters that count from 0, pass -1.
        Strings have none by default, not even "0".
    return_num : bool, default False
        Also return the number of regions.
    connectivity : int, optional
        In place of `radius`: 1 joins cells that share a side, 2 a corner too, and so on
        in a volume. Hexagons that share a corner also share a side.
    radius : float, optional
        How far neighbours lie, in steps. By default square pixels have eight, as in
        `skimage.measure.label`, and elsewhere only the nearest count.
    %(lattice)s %(mask)s %(channel_axis)s
    label_image : array_like, optional
        scikit-image's name for `image`.

    Returns
    -------
    labels : ndarray of int32
        From 1 in each channel, in the order of each region's first sample. It is 0 on
        the background, and where samples are missing.
    num : int or ndarray
        With `return_num`, the number of regions, in each channel if there are any.

    Examples
    --------
    >>> from skorbit import measure
    >>> measure.label([[1, 0, 1], [0, 1, 0]], lattice="odd-r")
    array([[1, 0, 2],
           [0, 2, 0]], dtype=int32)
    """
    if (image is None) == (label_image is None):
        raise TypeError("label takes one image, as either image or label_image.")
    if radius is not None and connectivity is not None:
        raise ValueError("Pass either radius or connectivity, not both.")
    source: Any = label_image if image is None else image
    refuse_non_array(source, "image")
    shape = np.shape(source)
    volume = is_volume(np.broadcast_to(0, shape), lattice, channel_axis)
    if volume and len(shape) > 2 and 0 in shape and channel_axis is None:
        labels = np.zeros((1, *shape), np.int32)
    elif volume:
        if radius is not None:
            raise ValueError("radius is not for a volume; pass connectivity.")
        voxels = Volume(source, mask, channel_axis)
        keep = voxels.where(voxels.values != _background(background, None))
        labels = _label_volumes(voxels.values, keep, connectivity)
    else:
        samples, names = read_labels(source, lattice, mask, channel_axis)
        geometry, values = samples.lattice, samples.values
        table = neighbours_within(geometry, _radius(geometry, radius, connectivity))
        unlabelled = _background(background, names) or values.dtype.type(0)
        labels = label_components(table, values, samples.where(values != unlabelled))
    channels = channel_shape(shape, channel_axis)
    result = channels_back(labels, channel_axis, channels)
    if not return_num:
        return result
    counts = labels.reshape(*channels, -1).max(axis=-1, initial=0)
    return result, counts if channels else int(counts)

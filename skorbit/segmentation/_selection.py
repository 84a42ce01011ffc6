"""The objects that touch a seed, or the border."""

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, ChannelAxis, check_integer, check_mask, check_number
from ..lattice._internal import (
    LatticeLike,
    check_cval,
    label_components,
    namesake,
    read_samples,
    resolve,
    spread,
    write_out,
)
from ..morphology._internal import (
    extreme_under,
    filled,
    neighbourhood,
    touching,
)


@namesake("skimage.segmentation", their_mask=True)
def clear_border(
    labels: ArrayLike,
    buffer_size: int = 0,
    bgval: float = 0,
    mask: ArrayLike | None = None,
    *,
    out: Array | None = None,
    lattice: LatticeLike = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Clear the objects that touch the outer rim of the samples that exist.

    .. versionadded:: 0.4

    Parameters
    ----------
    labels, buffer_size, bgval, out
        As in scikit-image. The buffer is in steps.
    mask : array_like of bool, optional
        False on the samples that count as the border, in place of the rim.
    %(lattice)s %(channel_axis)s

    Returns
    -------
    ndarray
        Of the dtype of `labels`.

    Examples
    --------
    >>> from skorbit import segmentation
    >>> segmentation.clear_border([[1, 0, 0], [3, 1, 0], [0, 0, 0]], lattice="odd-r")[1]
    array([0, 1, 0])
    """
    samples = read_samples(labels, lattice, None, channel_axis)
    on, values = samples.lattice, samples.values
    if mask is None:
        reach = check_integer(buffer_size, "buffer_size", 0) + 1
        inside = on.occupied(samples.valid)
        if not inside.all() or on.rank != 2:  # a gap among the samples is no border
            inside = filled(on, on.from_array(inside))
        plain = resolve(on.row_layout, on.array_shape)
        eroded = extreme_under(plain, inside, None, reach, False, "constant")
        inner = on.from_array(eroded)
    else:
        inner = check_mask(mask, samples.shape, channel_axis)
    objects = label_components(neighbourhood(on), values, samples.where(values != 0))
    result, fill = values.copy(), check_cval(bgval, values.dtype)
    rims = np.broadcast_to(~inner, values.shape)
    for x, numbers, rim in zip(result, objects, rims, strict=True):
        goes = np.bincount(numbers[rim], minlength=numbers.max() + 1) > 0
        np.copyto(x, fill, where=goes[numbers] & (numbers > 0))
    return write_out(samples.restore_channels(result), out)


@namesake("skimage.segmentation")
def flood(
    image: ArrayLike,
    seed_point: int | tuple[int, ...],
    *,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    tolerance: float | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Mark the samples that are joined to a seed by values like its own.

    .. versionadded:: 0.4

    Parameters
    ----------
    image, seed_point, footprint, connectivity, tolerance
        As in scikit-image. The seed is a row and column, or an index into a vector. On
        hexagons a footprint's cells are axial steps.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray of bool
        Nothing spreads through a missing sample, or from one.

    Examples
    --------
    >>> from skorbit import segmentation
    >>> segmentation.flood([[3, 4, 9, 3]], (0, 0), tolerance=1, lattice="odd-r")
    array([[ True,  True, False, False]])
    """
    samples = read_samples(image, lattice, mask, channel_axis)
    on, values, point = samples.lattice, samples.values, np.atleast_1d(seed_point)
    if point.shape != (len(on.shape),) or point.dtype.kind not in "iu":
        raise ValueError(
            f"seed_point must index one of {on.shape} samples, got {seed_point}."
        )
    alike = np.empty(values.shape, bool)
    margin = abs(check_number(tolerance or 0, "tolerance"))
    for x, flags in zip(values, alike, strict=True):
        level = x[tuple(point)].item()
        low, high = (level - margin, level + margin) if margin else (level, level)
        flags[...] = (x >= low) & (x <= high)
    table = neighbourhood(on, footprint)
    if footprint is None and connectivity is not None:
        table = touching(on, connectivity)
    start = np.ravel_multi_index(tuple(point[:, None]), on.shape, "wrap")
    rows = samples.where(alike).reshape(len(alike), -1)
    reached = [spread(table, x, start, x[start]) for x in rows]
    return samples.restore_channels(np.reshape(reached, values.shape))

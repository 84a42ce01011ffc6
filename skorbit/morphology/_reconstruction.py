"""Values that spread from seeds, as far as a second image lets them."""

from typing import Any

import numpy as np
import skimage.morphology
from numpy.typing import ArrayLike

from .._shared import Array, ChannelAxis, as_float, check_choice, check_number
from ..lattice._internal import (
    BY_COLUMNS,
    Lattice,
    LatticeLike,
    framed,
    namesake,
    read_samples,
    resolve,
    spread,
    write_out,
)
from ._connectivity import neighbourhood, touching


def _dilated(
    lattice: Lattice, seeds: Array, limits: Array, footprint: Any, offset: Any = None
) -> Array:
    """Reconstruct floats by dilation. Both are -inf where samples are missing."""
    out = np.empty_like(limits)
    cells = None if footprint is None else np.asarray(footprint)
    for result, seed, limit in zip(out, seeds, limits, strict=True):
        if lattice.square_pixels and offset is None:
            result[...] = skimage.morphology.reconstruction(
                seed, limit, footprint=cells
            )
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

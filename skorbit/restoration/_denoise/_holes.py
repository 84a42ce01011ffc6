"""Likely values for missing samples, so that every patch is whole."""

import numpy as np
from scipy import ndimage

from ..._shared import Array, all_finite
from ...lattice._internal import Lattice

_LOCAL_SIGMA = 0.8  # of the mean that fills a small hole, in cells
_MIN_WEIGHT = 0.3  # of that mean's weight, which must fall on samples
_MIRRORED_WINDOW = 25  # cells around each sample, in which `filled_images` mirrors


def filled_arrays(
    lattice: Lattice, values: Array, valid: Array | None, channels: Array
) -> tuple[Array, Array]:
    """Return the `channels`' plain arrays with holes filled, and where samples are."""
    if len(channels) < len(values):
        values = values[channels]
        valid = valid if valid is None or len(valid) == 1 else valid[channels]
    arrays, occupied = lattice.to_array(values), lattice.occupied(valid)
    if not occupied.all():
        masks = np.broadcast_to(occupied, arrays.shape)
        arrays = np.array(list(map(_fill_holes, arrays, masks)))
    return arrays, occupied


def filled_images(images: Array, lattice: Lattice) -> Array:
    """Return images (n, channels, *samples) with no NaN; if they had none, these."""
    if all_finite(images):
        return images
    planes = images.reshape(-1, *images.shape[2:])
    valid = ~np.isnan(planes)
    planes = np.where(valid, planes, 0)
    arrays, occupied = filled_arrays(lattice, planes, valid, np.arange(len(planes)))
    # Deep holes are made flat, since their streaks would pass for weaker noise.
    near = ndimage.maximum_filter(occupied, (1, _MIRRORED_WINDOW, _MIRRORED_WINDOW))
    arrays = np.where(near, arrays, arrays.mean(axis=(1, 2), keepdims=True))
    return lattice.from_array(arrays).reshape(images.shape)


def _fill_holes(values: Array, valid: Array) -> Array:
    """Return one array with likely values in place of its missing ones.

    Small holes take a local mean. Deeper in, cells mirror the samples across the
    border, which keeps noise white where copies of the nearest one would not.
    """
    nearest = ndimage.distance_transform_edt(
        ~valid, return_distances=False, return_indices=True
    )
    holes = np.nonzero(~valid)
    border = tuple(axis[holes] for axis in nearest)
    mirrored = tuple(
        np.clip(2 * near - hole, 0, side - 1)
        for near, hole, side in zip(border, holes, valid.shape, strict=True)
    )
    filled = np.where(valid, values, 0)
    sums, weights = (
        ndimage.gaussian_filter(x, _LOCAL_SIGMA, output=values.dtype)[holes]
        for x in (filled, valid)
    )
    guess = np.where(valid[mirrored], values[mirrored], values[border])
    filled[holes] = np.divide(sums, weights, out=guess, where=weights > _MIN_WEIGHT)
    return filled

"""The items of X, y or an estimator's output, as arrays."""

import math
from typing import Any

import numpy as np

from .._shared import Array, as_float, as_masked, listed_images, unequal_shapes, warn


def listed_items(X: Any) -> list[Any]:
    """Return the items of X, whatever they are."""
    X = listed_images(X)
    return list(X if isinstance(X, list) else np.atleast_1d(X))


def items_of(X: Any, name: str) -> list[Array]:
    """Return each item of X in its declared dtype, masked where it is missing."""
    if unequal_shapes(X := listed_images(X)):
        return [as_masked(x, name) for x in X]
    return list(np.atleast_1d(as_masked(X, name)))


def with_nan(image: Array) -> Array:
    """Return a copy of an image in float64, with NaN in its masked cells."""
    floats = as_float(np.ma.getdata(image), "X").astype(float)
    if np.ma.is_masked(image):
        floats[np.ma.getmaskarray(image)] = np.nan
    return floats


def reshaped(item: Array, shape: tuple[int, ...], name: str) -> Array:
    """Return an image, which may be a flat row, in `shape`."""
    message = f"{name} must hold images of shape {shape}, got {item.shape}."
    if item.size != math.prod(shape):
        raise ValueError(message)
    sides = [tuple(n for n in x if n > 1) for x in (shape, item.shape)]
    if min(map(len, sides)) > 1 and sides[0] != sides[1]:
        warn(f"{message} They are reshaped, which scrambles them.")
    return item.reshape(shape)

"""The items of X, y or an output: as arrays, and as an estimator's images."""

import math
from typing import Any

import numpy as np

from .._shared import (
    Array,
    as_float,
    as_masked,
    channel_shape,
    channels_back,
    channels_first,
    listed_images,
    refuse_infinite,
    unequal_shapes,
    warn,
)
from ..lattice._internal import sample_ndim
from ._steps import knows_images, stated, steps_of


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


def read_images(X: Any, name: str) -> list[Array]:
    """Return each item of X in its declared dtype, masked where it is missing."""
    items = items_of(X, name)
    if not items or np.ndim(items[0]) == 0:
        raise ValueError(f"{name} must hold images: flat rows, a stack or a list.")
    for item in items:
        refuse_infinite(np.ma.filled(item, 0), name)
    return items


def _channel_axis(item: Array, reader: Any, lattice: Any) -> Any:
    """Return the axis of an item's channels, which `reader` may never have seen."""
    axis: Any = stated(reader, "channel_axis")
    seen: tuple[int, ...] = getattr(reader, "image_shape_", item.shape)
    if item.ndim == 1:
        return axis if item.size == math.prod(seen) else None
    if item.ndim != len(seen) or axis is None:
        return -1 if item.ndim > sample_ndim(lattice) else None
    was_moved = isinstance(axis, int) and item.shape[axis] != seen[axis]
    if was_moved and seen[axis] in item.shape:
        return item.shape.index(seen[axis])
    return axis


class Experiment:
    """An estimator's `inputs`: the items of X, as the caller holds them.

    Its `images` are the same as floats with channels first, and NaN where missing.
    """

    def __init__(self, estimator: Any, X: Any) -> None:
        self.X, self.inputs = X, read_images(X, "X")
        reader = next(filter(knows_images, steps_of(estimator)), None)
        self.lattice = stated(reader, "lattice")
        self.channel_axis = _channel_axis(self.inputs[0], reader, self.lattice)
        self.shapes = [self._shape_of(item, reader) for item in self.inputs]
        self.images = self.planes(self.inputs, "X")

    def _shape_of(self, item: Array, reader: Any) -> tuple[int, ...]:
        shape, side = getattr(reader, "image_shape_", ()), math.isqrt(item.size)
        if item.ndim > 1:
            return item.shape
        if math.prod(shape) != item.size or not shape:
            shape = (side, side) if side**2 == item.size else item.shape
        return (1,) * (sample_ndim(self.lattice) - len(shape)) + tuple(shape)

    def planes(self, items: list[Array], name: str, any_channels: bool = False) -> Any:
        """Return items that go with X as floats, with channels first and NaN holes."""
        if len(items) != len(self.shapes):
            raise ValueError(
                f"{name} must hold {len(self.shapes)} images, got {len(items)}."
            )
        ndim, planes = sample_ndim(self.lattice), []
        for item, shape in zip(items, self.shapes, strict=True):
            axis = self.channel_axis
            if any_channels and item.size != math.prod(shape):  # then it may have none
                shape = channels_first(np.empty(shape, bool), ndim, axis).shape[1:]
                axis = None
            item = reshaped(item, shape, name)
            planes.append(channels_first(with_nan(item), ndim, axis))
        return planes

    def as_input(self, images: list[Array]) -> Any:
        """Return images with channels first in the form of X, and in its dtype."""
        items = []
        for image, item, shape in zip(images, self.inputs, self.shapes, strict=True):
            channels = channel_shape(shape, self.channel_axis)
            image = channels_back(image, self.channel_axis, channels)
            dtype = item.dtype if item.dtype.kind == "f" else float
            items.append(image.reshape(item.shape).astype(dtype))
        if hasattr(self.X, "columns"):
            table = dict(zip(self.X.columns, np.array(items).T, strict=True))
            return type(self.X)(table)
        return items if unequal_shapes(items) else np.array(items)

    def results(self, output: Any, any_channels: bool = False) -> list[Array]:
        """Return the estimator's images as `planes`, with the holes of X."""
        name = "The estimator's output"
        results = self.planes(read_images(output, name), name, any_channels)
        for result, image in zip(results, self.images, strict=True):
            holes = np.isnan(image)
            np.copyto(result, np.nan, where=holes.any(0) if len(result) == 1 else holes)
        return results

"""What the values in X are: the shape of one image, its lattice and its channels."""

import math
from typing import NamedTuple

import numpy as np

from .._shared import (
    Array,
    ChannelAxis,
    channel_axes,
    channel_shape,
    check_axis,
    check_shape,
    listed_axes,
    warn,
)
from .._tiling import refuse_oversize
from ..lattice._internal import LatticeLike, sample_ndim

_COLOURS = 3, 4  # the channels of RGB and RGBA


class Layout(NamedTuple):
    """The parameters that describe one image."""

    image_shape: tuple[int, ...] | None
    lattice: LatticeLike
    channel_axis: ChannelAxis

    def shape_in(self, x_shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the shape of one image, given ``X.shape[1:]``."""
        ndim, size = sample_ndim(self.lattice), math.prod(x_shape)
        channel_ndim, is_flat = len(listed_axes(self.channel_axis)), len(x_shape) == 1
        shape = x_shape
        if self.image_shape is not None:
            lengths = range(1, 3 + max(channel_ndim, 1))
            shape = check_shape(self.image_shape, "image_shape", lengths)
        elif is_flat and ndim == 1:
            shape = (len(self.lattice),) if channel_ndim else x_shape  # type: ignore[arg-type]
        elif is_flat and channel_ndim:
            raise ValueError("Flat rows with a channel_axis need an image_shape.")
        elif is_flat and math.isqrt(size) ** 2 == size:
            shape = (math.isqrt(size),) * 2

        for axis in listed_axes(self.channel_axis):
            name = "channel_axis, which counts within one image,"
            axis = check_axis(axis, name, ndim + channel_ndim)
            if channel_ndim == 1 and len(shape) == ndim and shape is not x_shape:
                channels = max(size // math.prod(shape), 1)
                shape = (*shape[:axis], channels, *shape[axis:])
        if len(shape) != ndim + channel_ndim and (channel_ndim or len(shape) != 1):
            hint = " If X is one image, pass X[None]." * (len(shape) == ndim)
            raise ValueError(
                f"Each image must be {ndim}-D on this lattice, or {ndim + 1}-D with "
                f"channel_axis; got shape {shape} and "
                f"channel_axis={self.channel_axis}.{hint}"
            )
        if math.prod(shape) != size or (not is_flat and x_shape != shape):
            source = "the lattice" if self.image_shape is None else "image_shape"
            raise ValueError(
                f"X holds images of shape {x_shape}, but {source} asks for {shape}."
            )
        return shape

    def shape_of(self, images: Array, fitted: tuple[int, ...]) -> tuple[int, ...]:
        """Return the caller's shape of images with channels first, of any size."""
        shape, sides = list(fitted), list(images.shape[2:])
        channels = channel_axes(self.channel_axis, len(shape))
        for axis in reversed(range(len(shape))):
            shape[axis] = shape[axis] if axis in channels else sides.pop()
        return tuple(shape)

    def refuse_oversize(self, x_shape: tuple[int, ...]) -> None:
        """Raise if the images are too large to tile."""
        shape = self.shape_in(x_shape)
        axes = channel_axes(self.channel_axis, len(shape))
        refuse_oversize(tuple(np.delete(shape, axes).tolist()))

    def warn_if_misread(self, count: int, x_shape: tuple[int, ...]) -> None:
        """Warn if an X of `count` items of this shape is probably one image."""
        is_stated = self.image_shape is not None or self.channel_axis is not None
        if is_stated or sample_ndim(self.lattice) == 1:
            return
        *height, width = x_shape
        if not height and math.isqrt(width) ** 2 != width:
            warn(
                f"Rows of {width} values are not square images, so they are read as "
                "1-D signals. Pass image_shape to say what they are; or, if X is one "
                "image, pass X[None]."
            )
        elif not height and count == width > 1:
            warn(
                f"X is square, and each of its {count} rows is read as a small image. "
                "If X is one image, pass X[None]; if not, pass image_shape."
            )
        elif height and width in _COLOURS and height[0] > max(_COLOURS):
            warn(
                f"X is read as {count} grey images of shape {x_shape}. If it is one "
                "colour image, pass X[None] and channel_axis=-1; if not, image_shape."
            )

    def channels_first(self, rows: Array, shape: tuple[int, ...]) -> Array:
        """Return rows as (n, channels, *samples); a 1-D signal is one row of pixels."""
        images = rows.reshape(len(rows), *shape)
        if axes := channel_axes(self.channel_axis, len(shape)):
            channels = math.prod(channel_shape(shape, axes))
            images = np.moveaxis(images, [1 + x for x in axes], range(1, 1 + len(axes)))
            return images.reshape(len(rows), channels, *images.shape[1 + len(axes) :])
        new_axes = 2 + sample_ndim(self.lattice) - images.ndim
        return images.reshape(len(rows), *(1,) * new_axes, *shape)

    def channels_back(self, images: Array, shape: tuple[int, ...]) -> Array:
        """Undo `channels_first`, and return a stack of images of this shape."""
        if axes := channel_axes(self.channel_axis, len(shape)):
            channels = channel_shape(shape, axes)
            images = images.reshape(len(images), *channels, *images.shape[2:])
            images = np.moveaxis(images, range(1, 1 + len(axes)), [1 + x for x in axes])
        return images.reshape(len(images), *shape)

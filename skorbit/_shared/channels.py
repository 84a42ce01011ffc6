"""Moving the caller's channel axes to one leading axis, and back."""

import math
from typing import Any, TypeAlias

import numpy as np

from .arguments import check_axis
from .arrays import Array

ChannelAxis: TypeAlias = int | tuple[int, ...] | None


def listed_axes(channel_axis: Any) -> tuple[Any, ...]:
    """Return no axis, one or several as a tuple, unchecked."""
    if channel_axis is None:
        return ()
    several = isinstance(channel_axis, tuple | list)
    return tuple(channel_axis) if several else (channel_axis,)


def channel_axes(channel_axis: ChannelAxis, ndim: int) -> tuple[int, ...]:
    """Return the axes that hold channels, in an array of `ndim` axes."""
    axes = tuple(check_axis(x, "channel_axis", ndim) for x in listed_axes(channel_axis))
    if len(set(axes)) < len(axes):
        raise ValueError(f"channel_axis names an axis twice: {channel_axis}.")
    return axes


def channel_shape(shape: tuple[int, ...], channel_axis: ChannelAxis) -> tuple[int, ...]:
    """Return the lengths of the channel axes."""
    return tuple(shape[axis] for axis in channel_axes(channel_axis, len(shape)))


def sample_shape(
    shape: tuple[int, ...], ndim: int, channel_axis: ChannelAxis
) -> tuple[int, ...]:
    """Return the `ndim` lengths of one channel of an image."""
    count = len(listed_axes(channel_axis))  # of channel axes
    if len(shape) != ndim + count:
        is_vector = ndim == 2 and len(shape) == 1 + count
        hint = " For values at points, pass lattice=from_points(xy)."
        raise ValueError(
            f"image must be {ndim}-D on this lattice, or {ndim + max(count, 1)}-D with "
            f"channel_axis; got shape {shape} and channel_axis={channel_axis}."
            + (hint if is_vector else "")
        )
    if 0 in shape:
        raise ValueError(f"image must not be empty, got shape {shape}.")
    if not count:
        return shape
    axes = channel_axes(channel_axis, len(shape))
    return tuple(side for axis, side in enumerate(shape) if axis not in axes)


def channels_first(array: Array, ndim: int, channel_axis: ChannelAxis) -> Array:
    """Return an array with one leading axis of channels before `ndim` of samples."""
    samples = sample_shape(array.shape, ndim, channel_axis)
    if array.ndim == ndim:
        return array[None]
    axes = channel_axes(channel_axis, array.ndim)
    moved = np.moveaxis(array, axes, tuple(range(len(axes))))
    return moved.reshape(math.prod(moved.shape[: len(axes)]), *samples)


def channels_back(
    array: Array, channel_axis: ChannelAxis, channels: tuple[int, ...]
) -> Array:
    """Undo `channels_first`, given the `channel_shape`."""
    if not channels:
        return array[0]
    split = array.reshape(*channels, *array.shape[1:])
    return np.moveaxis(split, tuple(range(len(channels))), listed_axes(channel_axis))


def per_sample(
    array: Array, name: str, shape: tuple[int, ...], channel_axis: ChannelAxis
) -> Array:
    """Return an image's mask, weights or the like with a leading channel axis."""
    ndim = len(shape) - len(listed_axes(channel_axis))
    samples = sample_shape(shape, ndim, channel_axis)
    if array.shape == samples:
        return array[None]
    if array.shape == shape:
        return channels_first(array, ndim, channel_axis)
    raise ValueError(f"{name} must have shape {samples}, got {array.shape}.")

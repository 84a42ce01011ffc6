"""The rules for images: channels, masks, and what lies beyond the border."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arguments import check_axis, warn
from .arrays import Array, as_numeric
from .containers import carried_mask, is_sparse, refuse_non_array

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


def mask_flags(mask: ArrayLike) -> Array:
    """Return a caller's mask, or a chunk of it, as booleans."""
    values = as_numeric(mask, "mask")
    if values.dtype.kind == "f" and not np.isin(values, (0, 1)).all():
        raise TypeError("mask must hold True and False, got other real numbers.")
    flags = values.astype(bool)
    if values.dtype != bool and flags.any() and np.ptp(values[flags]):
        warn(
            "mask holds several values other than 0, and all count as True. Pass a "
            "comparison, such as mask=phase == 1; to keep labels apart, see regions=."
        )
    hidden = carried_mask(mask)
    return flags if hidden is None else flags & ~hidden


def check_mask(
    mask: ArrayLike, shape: tuple[int, ...], channel_axis: ChannelAxis
) -> Array:
    """Return a caller's mask as booleans, with a leading channel axis."""
    flags = per_sample(mask_flags(mask), "mask", shape, channel_axis)
    if not flags.any():
        warn("mask is False everywhere, so every sample is missing. True keeps one.")
    return flags


def extend(index: Array, size: int, mode: str) -> Array:
    """Map any indices into ``range(size)`` as `scipy.ndimage` does; -1 is outside."""
    if mode == "nearest":
        return np.clip(index, 0, size - 1)
    cycle = period(size, mode)
    if cycle is None:
        return np.where((index >= 0) & (index < size), index, -1)
    index = index % cycle
    return np.where(index < size, index, cycle - index - (mode == "reflect"))


def period(size: int, mode: str) -> int | None:
    """Return the period of an axis extended by `mode`, if it has one."""
    return {"wrap": size, "reflect": 2 * size, "mirror": max(2 * size - 2, 1)}.get(mode)


def check_periodic(layout: Any, shape: tuple[int, ...]) -> None:
    """Raise unless copies of an array fit together, as ``mode="wrap"`` lays them."""
    axis = {"odd-r": 0, "even-r": 0, "odd-q": 1, "even-q": 1}.get(layout)
    if axis is not None and shape[axis] % 2:
        even = tuple(n + (i == axis) for i, n in enumerate(shape))
        raise ValueError(
            f'mode="wrap" needs an even number of {("rows", "columns")[axis]} on '
            f"{layout!r}, such as shape {even}; got {shape}."
        )


def is_volume(image: Any, lattice: Any, channel_axis: ChannelAxis) -> bool:
    """Return whether a namesake has square samples in 1, 3 or more dimensions."""
    if lattice is not None or is_sparse(image):
        return False
    refuse_non_array(image, "image")
    try:
        shape = np.shape(image)
    except ValueError:  # a ragged list, which gets its error when it is read
        return False
    if len(shape) == 3 and channel_axis is None and shape[-1] in (3, 4):
        warn(
            f"image, of shape {shape}, is taken for a volume. If its last axis holds "
            "colours, pass channel_axis=-1."
        )
    return len(shape) - len(listed_axes(channel_axis)) not in (-1, 0, 2)

"""The rules for images: masks, missing cells, and what lies beyond the border."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import warn
from .arrays import Array, all_finite, as_float, as_numeric, refuse_infinite, scaled
from .channels import ChannelAxis, channels_first, listed_axes, per_sample
from .containers import carried_mask, is_sparse, refuse_non_array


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


def valid_cells(
    image: Any, array: Array, ndim: int, mask: ArrayLike | None, axis: ChannelAxis
) -> Array | None:
    """Return where the samples of an image exist, or None if all do.

    `array` holds its numbers. The result has channels first, and just one if all agree.
    """
    valid = None if mask is None else check_mask(mask, array.shape, axis)
    if (hidden := carried_mask(image)) is not None:
        unmasked = channels_first(~hidden, ndim, axis)
        valid = unmasked if valid is None else valid & unmasked
    if array.dtype.kind == "f" and not all_finite(array):
        values = channels_first(array, ndim, axis)
        infinite = np.isinf(values) & (True if valid is None else valid)
        refuse_infinite(values[infinite], "image")
        not_nan = np.equal(values, values, out=infinite)  # reuses the buffer
        valid = not_nan if valid is None else valid & not_nan
    if valid is not None and (valid == valid[:1]).all():
        valid = None if valid.all() else valid[:1].copy()
    return valid


def read_sparse(
    image: Any, valid: Array | None, channel_axis: ChannelAxis, scale: int
) -> Any:
    """Return a sparse image as floats divided by `scale`, with channels first."""
    from scipy import sparse

    sparse_array = sparse.csc_array if image.format == "csc" else sparse.csr_array
    matrix = sparse_array(image if image.ndim == 2 else image.reshape(1, -1))
    data = scaled(as_float(matrix.data, "image"), scale)
    matrix = sparse_array((data, matrix.indices, matrix.indptr), matrix.shape)
    if channel_axis in (1, -1):
        matrix = matrix.T
    if valid is not None and len(valid) > 1:
        raise ValueError(
            "A sparse image takes one mask for all channels; or pass image.toarray()."
        )
    used = data if valid is None else select_samples(matrix, valid).data
    if not np.isfinite(used).all():
        refuse_infinite(used, "image")
        raise ValueError(
            "image is sparse, and holds NaN. Leave those samples out by mask=, or pass "
            "image.toarray()."
        )
    return matrix


def select_samples(matrix: Any, keep: Array) -> Any:
    """Return a sparse matrix [channel, sample] without the entries of other samples."""
    from scipy import sparse

    # The selector stores no zeros, so NaN is dropped instead of multiplied by 0.
    selector = sparse.diags_array(keep[0].astype(matrix.dtype), format="csr")
    selector.eliminate_zeros()
    return matrix @ selector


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

"""The rules for arrays: precision, scaling, missing cells and infinities."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .lazy import is_lazy

Array: TypeAlias = NDArray[Any]


def as_numeric(values: ArrayLike, name: str, *, allow_complex: bool = False) -> Array:
    """Return `values` as a numeric ndarray, dropping any mask, without a copy."""
    if is_lazy(values):
        raise ValueError(
            f"{name} is a dask array, but this operation cannot be chunked: it needs "
            f"all of it in memory. Pass {name}.compute()."
        )
    try:
        array = np.asarray(values)
        if array.dtype == object and array.ndim:
            if hasattr(values, "isna"):  # pandas, whose NA is no number
                array = np.where(values.isna(), np.nan, array)
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be an array of numbers, got dtype {array.dtype}.")
    if array.dtype.kind == "c" and not allow_complex:
        raise TypeError(
            f"{name} must be real here, got {array.dtype}; "
            "pass its real and imaginary parts apart."
        )
    return array


def as_float(
    values: ArrayLike, name: str, *, allow_complex: bool = False, scale: bool = False
) -> Array:
    """Return `values` in native single or double precision; maybe not a copy.

    With `scale`, 8- and 16-bit integers are scaled as ``img_as_float`` does.
    """
    array = as_numeric(values, name, allow_complex=allow_complex)
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "c":
        return array.astype(np.complex64 if size == 8 else np.complex128, copy=False)
    if kind == "f":
        return array.astype(np.float32 if size <= 4 else np.float64, copy=False)
    result = array.astype(np.float64)
    if scale and (top := full_scale(array.dtype)) != 1:
        result /= top
        if kind == "i":
            np.maximum(result, -1, out=result)
    return result


def full_scale(dtype: np.dtype[Any]) -> int:
    """Return the value of this dtype that scaling turns into 1."""
    scaled = dtype.kind in "iu" and dtype.itemsize <= 2
    return int(np.iinfo(dtype).max) if scaled else 1


def peak_value(values: Array) -> float:
    """Return the peak of a PSNR: the dtype's full scale, or else the range if more."""
    if (top := full_scale(values.dtype)) != 1:
        return top
    return max(1, float(np.nanmax(values)) - float(np.nanmin(values)))


def refuse_masked(values: ArrayLike, name: str) -> None:
    """Raise if `values` is a masked array with masked cells."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(
            f"{name} has {np.ma.count_masked(values)} masked values, and every "
            "sample is needed here; fill them first."
        )


def refuse_infinite(array: Array, name: str) -> None:
    """Raise if `array` holds infinities, saying how many."""
    if count := np.count_nonzero(np.isinf(array)):
        raise ValueError(
            f"{name} holds {count} infinite value(s); infinity is not allowed."
        )


def refuse_nonfinite(array: Array, name: str) -> None:
    """Raise if `array` holds NaN or infinities, saying how many."""
    if np.isfinite(array).all():
        return
    refuse_infinite(array, name)
    count = np.count_nonzero(np.isnan(array))
    raise ValueError(
        f"{name} holds {count} NaN value(s), and every sample is "
        "needed here; fill them first."
    )


def frozen(array: Array) -> Array:
    """Return `array`, write-protected."""
    array.flags.writeable = False
    return array


def ragged_arange(lengths: Array) -> Array:
    """Return ``arange(n)`` for each n in `lengths`, joined."""
    steps = np.arange(lengths.sum())
    steps -= np.repeat(np.cumsum(lengths) - lengths, lengths)
    return steps

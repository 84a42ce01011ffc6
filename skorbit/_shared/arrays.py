"""The rules for arrays: precision, scaling and infinities; and small array helpers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import warn
from .containers import (
    carried_mask,
    declared_dtype,
    is_lazy,
    refuse_non_array,
    without_na,
)

Array: TypeAlias = NDArray[Any]
_DOT_PRODUCT_SIZE = 2**15  # above this, a dot product is faster than `isfinite`
_FOR_NAMES = (
    "To smooth names of clusters, use filters.majority. For the shape of one, pass "
    "a comparison, such as clusters == '1'. Convert true numbers with astype(float)."
)


def holds_names(array: Array) -> bool:
    """Return whether an array holds strings, which are names whatever they spell."""
    if array.dtype != object:
        return array.dtype.kind in "UST"
    return any(issubclass(kind, str | bytes) for kind in set(map(type, array.flat)))


def _converted(values: Any, name: str) -> Array:
    """Return any array-like as an ndarray, with NaN for the nulls of a table."""
    refuse_non_array(values, name)
    has_names = False
    try:
        array = np.asarray(values)
        has_names = holds_names(array)
        if array.dtype == object and array.ndim:
            array = without_na(array).astype(float)
    except (TypeError, ValueError) as error:
        hint = f". {_FOR_NAMES}" if has_names else ""
        raise TypeError(f"{name} must be an array of numbers: {error}{hint}") from None
    if has_names and array.dtype == float:
        warn(f"{name} holds names, which are taken for numbers here. {_FOR_NAMES}")
    declared = declared_dtype(values)
    if declared is None or declared == array.dtype:
        return array
    has_nulls = declared.kind != "f" and np.isnan(array).any()
    return array.astype(float if has_nulls else declared)


def as_numeric(values: ArrayLike, name: str, *, allow_complex: bool = False) -> Array:
    """Return `values` as a numeric ndarray, dropping any mask, without a copy."""
    if is_lazy(values):
        raise ValueError(
            f"{name} is a dask array, but this operation cannot be chunked: it needs "
            f"all of it in memory. Pass {name}.compute()."
        )
    array = values
    if type(array) is not np.ndarray or array.dtype == object:
        array = _converted(values, name)
    if array.dtype.kind not in "biufc":
        hint = f" {_FOR_NAMES}" if holds_names(array) else ""
        raise TypeError(
            f"{name} must be an array of numbers, got dtype {array.dtype}.{hint}"
        )
    if array.dtype.kind == "c" and not allow_complex:
        raise TypeError(
            f"{name} must be real here, got {array.dtype}; "
            "pass its real and imaginary parts apart."
        )
    return array


def as_masked(values: ArrayLike, name: str) -> Array:
    """Return numbers in their declared dtype, masked if they carry a mask."""
    array, hidden = as_numeric(values, name), carried_mask(values)
    if (declared := declared_dtype(values) or array.dtype) != array.dtype:
        hidden, array = np.isnan(array), np.nan_to_num(array).astype(declared)
    return array if hidden is None else np.ma.array(array, mask=hidden)


def as_float(values: ArrayLike, name: str, *, allow_complex: bool = False) -> Array:
    """Return `values` in native single or double precision; maybe not a copy."""
    array = as_numeric(values, name, allow_complex=allow_complex)
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "c":
        return array.astype(np.complex64 if size == 8 else np.complex128, copy=False)
    if kind == "f":
        return array.astype(np.float32 if size <= 4 else np.float64, copy=False)
    return array.astype(np.float64)


def scaled(floats: Array, maximum: int) -> Array:
    """Scale the floats made of 8- or 16-bit integers, in place, as ``img_as_float``."""
    if maximum != 1:
        floats /= maximum
        np.maximum(floats, -1, out=floats)
    return floats


def full_scale(dtype: np.dtype[Any]) -> int:
    """Return the value of this dtype that scaling maps to 1."""
    is_scaled = dtype.kind in "iu" and dtype.itemsize <= 2
    return int(np.iinfo(dtype).max) if is_scaled else 1


def peak_value(values: Array) -> float:
    """Return the peak of a PSNR: the dtype's full scale, or else the range if more."""
    if (maximum := full_scale(values.dtype)) != 1:
        return maximum
    return max(1, float(np.nanmax(values)) - float(np.nanmin(values)))


def refuse_masked(values: ArrayLike, name: str) -> None:
    """Raise if `values` carries a mask that hides cells."""
    hidden = carried_mask(values)
    if hidden is not None and hidden.any():
        raise ValueError(
            f"{name} has {np.count_nonzero(hidden)} masked values, and every "
            "sample is needed here; fill them first, with restoration.inpaint."
        )


def refuse_infinite(array: Array, name: str) -> None:
    """Raise if `array` holds infinities, saying how many."""
    if count := np.count_nonzero(np.isinf(array)):
        raise ValueError(
            f"{name} holds {count} infinite value(s); infinity is not allowed."
        )


def all_finite(array: Array) -> bool:
    """Return whether all values are finite. A finite sum of squares proves it."""
    is_large = array.size > _DOT_PRODUCT_SIZE
    if is_large and array.flags.forc and array.dtype in (np.float32, np.float64):
        flat = array.ravel("K")
        with np.errstate(all="ignore"):
            if np.isfinite(flat @ flat):
                return True
    return bool(np.isfinite(array).all())


def refuse_nonfinite(array: Array, name: str) -> None:
    """Raise if `array` holds NaN or infinities, saying how many."""
    if all_finite(array):
        return
    refuse_infinite(array, name)
    count = np.count_nonzero(np.isnan(array))
    raise ValueError(
        f"{name} holds {count} NaN value(s), and every sample is "
        "needed here; fill them first, with restoration.inpaint."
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


def largest(rows: Array, count: int) -> Array:
    """Mark the `count` largest magnitudes of each row; ties go to the earliest."""
    if count == 0:
        return np.zeros(rows.shape, dtype=bool)
    magnitudes = np.abs(rows)
    cutoff = np.partition(magnitudes, -count, axis=1)[:, -count, None]
    above, tied = magnitudes > cutoff, magnitudes == cutoff
    places_left = count - above.sum(axis=1, keepdims=True)
    return above | tied & (tied.cumsum(axis=1) <= places_left)

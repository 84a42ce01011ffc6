"""What other libraries' containers know, and `numpy.asarray` would lose.

None of those libraries is imported here.
"""

import sys
from numbers import Number
from typing import Any

import numpy as np

_PROTOCOLS = "__array__", "__array_interface__", "__array_struct__"
_TABLES = "pandas", "polars", "pyarrow"


def is_sparse(values: Any) -> bool:
    """Return whether `values` is one of SciPy's sparse arrays or matrices."""
    module = sys.modules.get("scipy.sparse")
    return module is not None and module.issparse(values)


def is_lazy(values: Any) -> bool:
    """Return whether `values` is a dask array, without importing dask."""
    return isinstance(values, getattr(sys.modules.get("dask.array"), "Array", ()))


def _is_nested(values: Any) -> bool:
    """Return whether `values` is a list or tuple of arrays or other containers."""
    has_items = isinstance(values, list | tuple) and len(values) > 0
    return has_items and not isinstance(values[0], Number | str | None)


def refuse_non_array(values: Any, name: str) -> None:
    """Raise for what NumPy would wrap as a single object, or index without end."""
    while _is_nested(values):
        if values[0] is values or values[0] is _pandas_na():
            return
        values = values[0]
    kind = type(values)
    if is_sparse(values):
        raise TypeError(
            f"{name} is sparse, which only gaussian and a few other filters take, "
            f"on a point set; here, pass {name}.toarray()."
        )
    if isinstance(values, Number | str | list | tuple | memoryview) or any(
        hasattr(values, protocol) for protocol in _PROTOCOLS
    ):
        return
    try:
        if len(values) == 0 or type(values[0]) is not kind:
            return
    except (TypeError, LookupError):
        pass
    hint = " Pass its X, or one of its columns." if kind.__name__ == "AnnData" else ""
    raise TypeError(f"{name} must be an array of numbers, got {kind.__name__}.{hint}")


def listed_images(X: Any) -> Any:
    """Return a Series, or any other column of arrays, as a list; else X itself."""
    if is_sparse(X) or getattr(X, "shape", (0, 0))[1:] not in ((), (1,)):
        return X
    if not hasattr(X, "shape") or (column := np.asarray(X)).dtype != object:
        return X
    return list(column.flat) if column.size and np.ndim(column.flat[0]) else X


def unequal_shapes(X: Any) -> tuple[tuple[int, ...], ...]:
    """Return the distinct shapes in a list of arrays, if there are several."""
    shapes = tuple(dict.fromkeys(map(np.shape, X))) if _is_nested(X) else ()
    return shapes if len(shapes) > 1 else ()


def _pandas_na() -> Any:
    return getattr(sys.modules.get("pandas"), "NA", None)


def without_na(objects: Any) -> Any:
    """Return an array of objects with NaN for pandas' NA, which is no number."""
    if _pandas_na() is None:
        return objects
    return np.where(sys.modules["pandas"].isna(objects), np.nan, objects)


def carried_mask(values: Any) -> Any:
    """Return the mask that `values` carries, True where it hides a cell, or None."""
    if _is_nested(values):
        masks = [carried_mask(part) for part in values]
        shape = next((mask.shape for mask in masks if mask is not None), None)
        if shape is None:
            return None
        return np.array([np.zeros(shape, bool) if x is None else x for x in masks])
    # Look at the type: on an xarray or pandas object, `.mask` can be a column.
    if not isinstance(getattr(type(values), "mask", None), property):
        return None
    if values.mask is None:
        return None
    return np.broadcast_to(np.asarray(values.mask, bool), np.shape(values))


def declared_dtype(values: Any) -> np.dtype[Any] | None:
    """Return the dtype of a table's numbers, which nulls would promote to floats."""
    if _is_nested(values):
        dtypes = {declared_dtype(part) for part in values}
    elif type(values).__module__.partition(".")[0] not in _TABLES:
        return None
    elif hasattr(values, "iloc") and values.ndim == 2:
        dtypes = {getattr(x, "numpy_dtype", x) for x in values.dtypes}
    else:
        dtypes = {np.asarray(values[:0]).dtype} if hasattr(values, "__len__") else set()
    if dtypes and all(isinstance(x, np.dtype) and x.kind in "biuf" for x in dtypes):
        return np.result_type(*dtypes)
    return None

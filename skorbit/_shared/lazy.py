"""Functions that return a dask array when they are given one."""

import functools
import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from .arguments import F, check_axis
from .containers import carried_mask, refuse_non_array


def is_lazy(values: Any) -> bool:
    """Return whether `values` is a dask array, without importing dask."""
    return isinstance(values, getattr(sys.modules.get("dask.array"), "Array", ()))


def as_lazy(values: Any, name: str) -> Any:
    """Return `values` as a dask array of known shape."""
    import dask.array as da

    if not is_lazy(values):
        refuse_non_array(values, name)
        array, hidden = np.asarray(values), carried_mask(values)
        array = array if hidden is None else np.ma.array(array, mask=hidden)
        chunks = -1 if array.dtype == object else "auto"
        values = da.from_array(array, chunks, asarray=False)
    if np.isnan(values.shape).any():
        raise ValueError(
            f"{name} has chunks of unknown size; call its compute_chunk_sizes() first."
        )
    return values


def with_dask(lazily: Callable[..., Any]) -> Callable[[F], F]:
    """Send calls with a dask array to ``lazily(function, **all_arguments)``."""

    def decorate(function: F) -> F:
        @functools.wraps(function)
        def dispatch(*args: Any, **kwargs: Any) -> Any:
            if not any(map(is_lazy, (*args, *kwargs.values()))):
                return function(*args, **kwargs)
            bound = inspect.signature(function).bind(*args, **kwargs)
            bound.apply_defaults()
            return lazily(dispatch, **bound.arguments)

        return cast(F, dispatch)

    return decorate


def computed(arguments: dict[str, Any]) -> dict[str, Any]:
    """Load the small arguments, such as a noise level, that came as dask arrays."""
    return {name: x.compute() if is_lazy(x) else x for name, x in arguments.items()}


def whole_along(array: Any, axis: int) -> Any:
    """Join the chunks along one axis, and keep their size by cutting the others."""
    if array.numblocks[axis] == 1:
        return array
    return array.rechunk(dict.fromkeys(range(array.ndim), "auto") | {axis: -1})


def batched(*names: str) -> Callable[[F], F]:
    """Map a function over chunks of its named arrays, which are whole along `axis`."""

    def lazily(function: Callable[..., Any], axis: int, **arguments: Any) -> Any:
        import dask.array as da

        given = [name for name in names if not isinstance(arguments[name], Mapping)]
        arrays = {name: as_lazy(arguments.pop(name), name) for name in given}
        call = functools.partial(function, **computed(arguments))
        ndim = max(x.ndim for x in arrays.values())
        rows, zero_rows = [], {}
        for name, x in arrays.items():
            # A vector beside a stack, such as a kernel, serves all of its rows.
            row_axis = 0 if x.ndim == 1 < ndim else check_axis(axis, "axis", x.ndim)
            rows.append(np.moveaxis(whole_along(x, row_axis), row_axis, -1))
            shape = [n if i == row_axis else 1 for i, n in enumerate(x.shape)]
            zero_rows[name] = np.zeros(shape, x.dtype)
        # One row of zeros checks the arguments now, and shows the axes that replace it.
        probe = call(axis=axis, **zero_rows)
        new_axes = np.arange(probe.ndim - ndim + 1)
        sizes = {f"m{i}": probe.shape[axis % ndim + i] for i in new_axes}
        result = da.apply_gufunc(
            functools.partial(_on_rows, call, tuple(given)),
            f"{','.join(f'({name})' for name in given)}->({','.join(sizes)})",
            *rows,
            output_sizes=sizes,
            allow_rechunk=True,
            meta=probe,
        )
        return np.moveaxis(result, new_axes + ndim - 1, new_axes + axis % ndim)

    return with_dask(lazily)


def _on_rows(call: Callable[..., Any], names: tuple[str, ...], *rows: Any) -> Any:
    return call(**dict(zip(names, rows, strict=True)))

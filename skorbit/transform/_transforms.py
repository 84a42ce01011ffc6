"""The forward and inverse orbit transforms."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._native import item, jit
from .._shared import (
    Array,
    as_float,
    as_numeric,
    batched,
    check_axis,
    check_choice,
    check_workers,
    frozen,
    refuse_masked,
    refuse_nonfinite,
)
from ..weyl import OrbitGrid
from ..weyl._internal import check_grid, label_domain, locate
from ._plans._plan import cached_per_grid, get_plan

NORMS = ("forward", "ortho")


def check_samples(
    values: ArrayLike, name: str, grid: OrbitGrid, axis: int, real: bool = False
) -> Array:
    """Return `values` as floats, with the grid's axis last."""
    size = len(check_grid(grid))
    array = as_numeric(values, name, allow_complex=True)
    refuse_masked(values, name)
    if real and array.dtype.kind == "c":
        raise TypeError(f"{name} must be real with real=True, got {array.dtype}.")
    if not array.ndim:
        raise ValueError(f"{name} must be an array of {size} values, got a scalar.")
    last = np.moveaxis(array, check_axis(axis, "axis", array.ndim), -1)
    if last.shape[-1] != size:
        raise ValueError(
            f"{name} has length {last.shape[-1]} along axis {axis}, but {grid} has "
            f"{size} points."
        )
    return as_float(last, name, allow_complex=True)


def hartley(
    values: Array,
    grid: OrbitGrid,
    name: str,
    *,
    inverse: bool = False,
    norm: str = "forward",
    workers: int = 1,
    overwrite: bool = False,
) -> Array:
    """Transform the last axis in the real basis, refusing NaN and infinity.

    With `overwrite`, the values must be contiguous and finite, and are lost.
    """
    parts = np.stack([values.real, values.imag]) if values.dtype.kind == "c" else values
    plan = get_plan(grid, inverse, norm, parts.dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        rows = plan.run(parts.reshape(-1, len(grid)), workers, overwrite)
    # Each result depends on every sample, so a NaN anywhere shows in the first.
    if not np.isfinite(rows[:, 0]).all():
        if not overwrite:
            refuse_nonfinite(values, name)
        raise ValueError(f"{name} is so large that its sums overflow {parts.dtype}.")
    result = rows.reshape(parts.shape)
    if parts is values:
        return result
    joined = np.empty(values.shape, values.dtype)
    joined.real, joined.imag = result
    return joined


@cached_per_grid
def _opposites(grid: OrbitGrid) -> tuple[Array, Array]:
    labels = label_domain(grid)
    return locate(labels, -labels.vectors())


def at_opposite_labels(coefficients: Array, grid: OrbitGrid) -> Array:
    """Return the coefficient of -λ in the place of each λ."""
    index, sign = _opposites(grid)
    opposite = coefficients.take(index, axis=-1)
    if label_domain(grid).family.signed:
        opposite *= sign
    return opposite


@jit
def _rotate_odd_part(
    rows: Array, index: Array, sign: Array, sense: float, out: Array
) -> None:
    """Multiply the part of each row that is odd in λ by ``sense * i``."""
    for row in range(len(rows)):
        for i in range(len(index)):
            value, opposite = item(rows, row, i), item(rows, row, item(index, i))
            # By parts, since a complex product takes long to compile.
            signed_half = 0.5 * item(sign, i)
            a, b = 0.5 * value.real, 0.5 * value.imag
            c, d = signed_half * opposite.real, signed_half * opposite.imag
            rotated = complex(a + c - sense * (b - d), b + d + sense * (a - c))
            out[np.uint64(row), np.uint64(i)] = rotated


def _change_basis(coefficients: Array, grid: OrbitGrid, sense: float) -> Array:
    """Go from the real basis to the complex (`sense` is -1), or back (1)."""
    rows = np.require(coefficients, requirements=["C", "A"]).reshape(-1, len(grid))
    out = np.empty(rows.shape, np.result_type(rows, 1j))
    _rotate_odd_part(frozen(rows.view()), *_opposites(grid), sense, out)
    return out.reshape(coefficients.shape)


@batched("values")
def orbit_transform(
    values: ArrayLike,
    grid: OrbitGrid,
    *,
    axis: int = -1,
    norm: str = "forward",
    real: bool = False,
    workers: int | None = None,
) -> Array:
    """Expand samples on a grid in its orbit functions.

    Parameters
    ----------
    %(on_grid)s
    axis : int, default -1
        The axis that runs over the points.
    norm : {"forward", "ortho"}, default "forward"
        ``"forward"`` gives the coefficients of [1]_, with ``f = Σ F_λ φ_λ``.
        With ``"ortho"`` their squares sum to ``Σ ε |f|²``.
    real : bool, default False
        Use the real (Hartley) basis ``Re φ + Im φ``. It is the fastest, and
        needs real `values`.
    %(workers)s

    Returns
    -------
    ndarray
        A coefficient for each of ``grid.labels``, in the precision of `values`:
        complex, or real with ``real=True``.

    %(references_to_paper)s
       Equation (4); for E, (8).

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import orbit_transform
    >>> grid = OrbitGrid("A2", 2)
    >>> np.abs(orbit_transform(np.full(len(grid), 6.0), grid)).round(12)
    array([1., 0., 0., 0., 0., 0.])
    """
    samples = check_samples(values, "values", grid, axis, real)
    norm, workers = check_choice(norm, "norm", NORMS), check_workers(workers)
    result = hartley(samples, grid, "values", norm=norm, workers=workers)
    if not real:
        result = _change_basis(result, grid, -1.0)
    return np.moveaxis(result, -1, axis)


@batched("coefficients")
def inverse_orbit_transform(
    coefficients: ArrayLike,
    grid: OrbitGrid,
    *,
    axis: int = -1,
    norm: str = "forward",
    real: bool = False,
    workers: int | None = None,
) -> Array:
    """Sum orbit functions at the points of a grid, undoing `orbit_transform`.

    Parameters
    ----------
    coefficients : array_like
        A finite coefficient for each of ``grid.labels``. Other axes are a batch.
    grid : OrbitGrid
        The group, density and family.
    axis : int, default -1
        The axis that runs over the labels.
    norm : {"forward", "ortho"}, default "forward"
        The norm that the coefficients are in.
    real : bool, default False
        Whether the coefficients are those of the real basis.
    %(workers)s

    Returns
    -------
    ndarray
        ``f = Σ F_λ φ_λ`` of [1]_ at ``grid.points``: complex, unless ``real=True``.

    %(references_to_paper)s
       Equation (3); for E, (7).

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import inverse_orbit_transform, orbit_transform
    >>> grid = OrbitGrid("G2", 60, "E")
    >>> f = np.random.default_rng(0).random(len(grid))
    >>> np.allclose(inverse_orbit_transform(orbit_transform(f, grid), grid), f)
    True
    """
    spectrum = check_samples(coefficients, "coefficients", grid, axis, real)
    norm, workers = check_choice(norm, "norm", NORMS), check_workers(workers)
    if not real:
        refuse_nonfinite(spectrum, "coefficients")
        spectrum = _change_basis(spectrum, grid, 1.0)
    result = hartley(
        spectrum, grid, "coefficients", inverse=True, norm=norm, workers=workers
    )
    return np.moveaxis(result, -1, axis)

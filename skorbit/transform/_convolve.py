"""Orbit convolution, through the convolution theorem."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, batched, check_workers, refuse_non_array
from ..weyl import OrbitGrid
from ..weyl._internal import check_grid, label_domain, locate, point_domain, read_kernel
from ._transforms import at_opposite_labels, check_samples, hartley


@batched("f", "g")
def orbit_convolve(
    f: ArrayLike, g: ArrayLike | Mapping, grid: OrbitGrid, *, axis: int = -1
) -> Array:
    """Return the orbit convolution ``Σ_x ε(x) f(x) Σ_w χ(w) g(u - wx)``.

    This is the double sum of [1]_, with its scale: the order of the family's
    subgroup times the cyclic convolution on the torus. `skorbit.filters.convolve`
    is the normalised form, and is faster for small kernels.

    Parameters
    ----------
    f : array_like
        Real or complex samples at ``grid.points``.
    g : array_like or dict
        The kernel at ``grid.kernel_grid.points``, which for the families C and
        E is the same grid. Since 0.4, also a dict as for `skorbit.filters.convolve`.
    grid : OrbitGrid
        The group, density and family.
    axis : int, default -1
        The axis that runs over the points. A 1-D `f` or `g` serves the whole
        batch of the other; otherwise their other axes broadcast.

    Returns
    -------
    ndarray
        The convolution at ``grid.points``, real if `f` and `g` are.

    %(references_to_paper)s
       Equations (9) and (10); for E, (12) and (13).

    Examples
    --------
    A unit impulse at the origin multiplies by the order of the group:

    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import orbit_convolve
    >>> orbit_convolve([1, 2, 3], [1, 0, 0], OrbitGrid("A2", 1)).round(12)
    array([ 6., 12., 18.])
    """
    refuse_non_array(f, "f")
    if isinstance(g, Mapping):
        offsets, weights = read_kernel(g, check_grid(grid).group, grid.family)
        on = grid.kernel_grid  # where offsets that meet on the torus add up
        g = np.bincount(locate(point_domain(on), offsets)[0], weights, len(on))
        g = (g / on.epsilon).astype(check_samples(f, "f", grid, axis).real.dtype)
    refuse_non_array(g, "g")
    # A 1-D argument serves the other's whole batch, whatever `axis` is.
    single_f, single_g = np.ndim(f) == 1 < np.ndim(g), np.ndim(g) == 1 < np.ndim(f)
    signal = check_samples(f, "f", grid, -1 if single_f else axis)
    kernel_grid = grid.kernel_grid
    name = "g" if kernel_grid is grid else "g, which lives on grid.kernel_grid,"
    kernel = check_samples(g, name, kernel_grid, -1 if single_g else axis)
    try:
        np.broadcast_shapes(signal.shape[:-1], kernel.shape[:-1])
    except ValueError:
        raise ValueError(
            f"The batches of f and g must broadcast, got shapes {np.shape(f)} and "
            f"{np.shape(g)} with axis={axis}."
        ) from None
    if not (single_f or single_g) and axis >= 0 and signal.ndim != kernel.ndim:
        raise ValueError(
            f"axis={axis} is ambiguous for f of shape {np.shape(f)} and g of shape "
            f"{np.shape(g)}; count it from the end."
        )

    precision = np.result_type(signal.real, kernel.real)
    signal = signal.astype(np.result_type(signal, precision), copy=False)
    kernel = kernel.astype(np.result_type(kernel, precision), copy=False)
    workers, points = check_workers(None), point_domain(grid)
    spectrum = hartley(signal, grid, "f", workers=workers)
    gain = hartley(kernel, kernel_grid, "g", workers=workers)
    # Halved, so that the sum and difference below are its even and odd parts.
    gain *= kernel_grid.h * (points.order * points.torus_size / 2)
    opposite = at_opposite_labels(gain, kernel_grid)
    even, odd = gain + opposite, gain - opposite
    if kernel_grid is not grid:
        index = locate(label_domain(kernel_grid), grid.labels)[0]
        even, odd = even[..., index], odd[..., index]
    # The convolution theorem, (10) and (13): c |H| Mⁿ h F G, in the real basis.
    product = spectrum * even + at_opposite_labels(spectrum, grid) * odd
    result = hartley(product, grid, "f * g", inverse=True, workers=workers)
    return np.moveaxis(result, -1, axis)

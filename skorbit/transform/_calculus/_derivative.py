"""The gradient of the interpolant, by one FFT of the torus; see docs/calculus.md."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg

from ..._shared import Array, batched, check_axis
from ...weyl import OrbitGrid
from ...weyl._internal import MAX_POINTS, check_grid, label_domain, point_domain
from .._interpolate._interpolant import stays_real
from .._plans._plan import cached_per_grid
from .._plans._torus import flat_index, smith_box
from .._transforms import check_samples, orbit_transform

_CHUNK = 2**18  # cells of the torus worked on at once
_NEXT_AXIS = 0.1  # the handicap of each further axis, which costs another FFT


@cached_per_grid
def _probes(grid: OrbitGrid) -> tuple[Array, list[Array], Array, Array]:
    """Return axes, the layers and cells to read slopes in, and a matrix to mix them."""
    box, rank = smith_box(grid.group.cartan_matrix), grid.group.rank
    (matrices, chi), basis = point_domain(grid).subgroup(), grid.group.coweights.T
    # The slope along axis k at wx is χ(w) w[k] times the gradient at x.
    directions = chi[:, None, None] * basis @ matrices @ np.linalg.inv(basis)
    # Pivoting picks independent directions, from as few axes as it can.
    ranked = (directions * _NEXT_AXIS ** np.arange(rank)[:, None]).reshape(-1, rank)
    w, axes = np.divmod(linalg.qr(ranked.T, mode="r", pivoting=True)[1][:rank], rank)
    images = grid.points @ (box.to_cell @ matrices[w]).transpose(0, 2, 1)
    images %= (shape := grid.M * box.sides)
    # The FFT drops each layer of the box that holds no cell to be read.
    layers = [np.flatnonzero(np.bincount(x.ravel())) for x in images.T[:-1]]
    for k, kept in enumerate(layers):
        images[..., k], shape[k] = kept.searchsorted(images[..., k]), len(kept)
    return axes, layers, flat_index(images, shape), np.linalg.inv(directions[w, axes])


@cached_per_grid
def _waves(grid: OrbitGrid, axis: int, real: bool) -> tuple[Array, Array]:
    """Return the label behind each wave of the torus, and the wave's slope."""
    box = smith_box(grid.group.cartan_matrix)
    shape, (matrices, chi) = grid.M * box.sides, label_domain(grid).subgroup()
    labels, slopes = np.zeros(shape, np.intp), np.zeros(shape)
    step = max(_CHUNK // len(chi), 1)
    for i in range(0, len(grid), step):
        # The h terms of φ_λ that coincide on the grid differ in slope, and add up.
        orbits = grid.labels[i : i + step] @ matrices.transpose(0, 2, 1)
        cells = flat_index(orbits @ box.to_frequency.T, shape)
        labels.ravel()[cells] = np.arange(i, i + cells.shape[1])
        terms = chi[:, None] * (orbits @ (2 * np.pi * grid.group.weights[:, axis]))
        np.add.at(slopes.ravel(), cells.ravel(), terms.ravel())
    width = shape[-1] // 2 + 1 if real else shape[-1]
    return labels[..., :width].copy(), slopes[..., :width].copy()


@batched("values")
def _gradient(values: ArrayLike, grid: OrbitGrid, *, axis: int = -1) -> Array:
    """Return the gradient with its components just before `axis`, as dask needs."""
    samples = check_samples(values, "values", grid, axis)
    rows, real = samples.reshape(-1, len(grid)), stays_real(samples, grid)
    axes, layers, cells, mix = _probes(grid)
    coefficients = 1j * orbit_transform(rows, grid)
    shape = grid.M * smith_box(grid.group.cartan_matrix).sides
    probed = np.empty((len(rows), *cells.shape), (rows if real else coefficients).dtype)
    step, inverse = max(_CHUNK // shape.prod(), 1), fft.irfft if real else fft.ifft
    with np.errstate(invalid="ignore", over="ignore"):
        for k, i in [(k, i) for k in set(axes) for i in range(0, len(rows), step)]:
            labels, slopes = _waves(grid, k, real)
            spectrum = coefficients[i : i + step].take(labels, axis=1)
            spectrum *= slopes
            for n, kept in enumerate(layers, 1):
                spectrum = fft.ifft(spectrum, None, n, "forward", overwrite_x=True)
                if len(kept) < shape[n - 1]:
                    spectrum = spectrum.take(kept, axis=n)
            slope = inverse(spectrum, shape[-1], norm="forward")
            slope = slope.reshape(len(slope), -1)
            probed[i : i + step, axes == k] = slope.take(cells[axes == k], axis=1)
        result = mix.astype(probed.dtype) @ probed
    if not np.isfinite(result).all():
        raise ValueError(f"values is so large that its sums overflow {samples.dtype}.")
    result = result.reshape(samples.shape[:-1] + result.shape[1:])
    axis %= samples.ndim
    return np.moveaxis(result, (-2, -1), (axis, axis + 1))


def derivative(
    values: ArrayLike, grid: OrbitGrid, *, axis: int = -1
) -> tuple[Array, ...]:
    """Return the gradient of `interpolate`'s function at the grid's points.

    Parameters
    ----------
    %(on_grid)s
    axis : int, default -1
        The axis that runs over the samples.

    Returns
    -------
    tuple of ndarray
        One array for each axis of ``grid.coordinates``, in the shape and precision
        of `values`. It is real or complex as in `interpolate`. It lacks the family's
        symmetry, so it :doc:`cannot be differentiated again </calculus>` on this grid.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import derivative
    >>> grid = OrbitGrid("A1", 8)
    >>> x, k = grid.coordinates[:, 0], 2**0.5 * np.pi
    >>> (slope,) = derivative(np.cos(k * x), grid)
    >>> np.allclose(slope, -k * np.sin(k * x))
    True
    """
    size = point_domain(check_grid(grid)).torus_size
    if size > MAX_POINTS:
        raise ValueError(
            f"derivative needs the whole torus of {grid}, which has {size:,} points; "
            f"the limit is {MAX_POINTS:,}. Use a smaller M."
        )
    result = _gradient(values, grid, axis=axis)
    return tuple(np.moveaxis(result, check_axis(axis, "axis", result.ndim - 1), 0))

"""The paper's interpolating function ``I_M(x) = Σ F_λ φ_λ(x)``: (3) and (7)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._native import parallel_map
from ..._shared import Array, batched, check_workers
from ...weyl import OrbitGrid
from ...weyl._internal import (
    MAX_POINTS,
    group_alcove,
    label_domain,
    locate,
    point_domain,
)
from .._functions import check_coordinates, defining_sums
from .._transforms import check_samples, inverse_orbit_transform, orbit_transform
from ._gaussian import by_gaussian
from ._kaiser_bessel import Window, choose_window
from ._orbit_sums import by_orbits, fits_in_keys

_CHUNK = 2**18  # terms worked on at once
_MAX_TAPS = 2**23
_MAX_ROWS = 128  # for the Gaussian; a larger batch gains more by reusing weights
_MAX_BOXED = 2**24  # fine samples for the Gaussian, whose box takes more memory
# Rough costs, in taps of the window: of a fine grid's sample, and of a term of φ.
_SAMPLE_COST, _TERM_COST = 10, 3
_GAUSSIAN_COST = 15  # of a point in the plane
_LIST_COST, _PRODUCT_COST = 10, 0.03  # of a term of an orbit: once, and at each point


def stays_real(samples: Array, grid: OrbitGrid) -> bool:
    """Return whether I_M is real: the samples are, and -λ is in some label's orbit."""
    matrices = point_domain(grid).subgroup()[0]
    inverts = (matrices == -np.eye(grid.group.rank)).all(axis=(1, 2)).any()
    whole = len(matrices) == grid.group.order
    return samples.dtype.kind != "c" and bool(whole or inverts)


def _on_grid(
    spectra: Array,
    labels: Array,
    grid: OrbitGrid,
    real: bool,
    workers: int | None = None,
) -> Array:
    """Sum rows of orbit functions on another grid, folding labels that it lacks."""
    index, sign = locate(label_domain(grid), labels)
    entries = sign, (np.arange(len(labels)), index)
    fold = sparse.csr_array(entries, shape=(len(labels), len(grid)))
    if real:
        spectra = spectra.real - spectra.imag
    return inverse_orbit_transform(spectra @ fold, grid, real=real, workers=workers)


def _by_window(
    spectra: Array, grid: OrbitGrid, x: Array, window: Window, real: bool, workers: int
) -> Array:
    fine = OrbitGrid(grid.group, window.M, grid.family)
    sharpened = spectra / window.gain(grid.frequencies)
    samples = _on_grid(sharpened, grid.labels, fine, real, workers)
    samples = np.ascontiguousarray(samples.T)
    taps = window.taps()
    chunks = _chunks(x, len(taps))
    sums = parallel_map(
        lambda x: window.matrix(fine, taps, x) @ samples, chunks, workers
    )
    return np.concatenate(list(sums)).T


def _by_sums(spectra: Array, grid: OrbitGrid, x: Array, workers: int) -> Array:
    def task(x: Array) -> Array:
        return spectra @ defining_sums(grid, x, grid.labels).T

    return np.hstack(list(parallel_map(task, _chunks(x, len(grid)), workers)))


def _chunks(x: Array, terms: int) -> list[Array]:
    """Cut the points, in a way that does not depend on the threads."""
    step = max(_CHUNK // terms, 1)
    return np.split(x, range(step, len(x), step))


def _evaluate(rows: Array, grid: OrbitGrid, x: Array, workers: int) -> Array:
    """Return I_M as [row, point], by the cheapest way."""
    real, window = stays_real(rows, grid), choose_window(grid)
    rank, domain = grid.group.rank, point_domain(grid)
    terms = len(grid) * domain.order
    direct, direct_cost = _by_sums, float(_TERM_COST * len(x) * terms)
    # The orbits cover the torus about once.
    products = domain.torus_size * (_LIST_COST + _PRODUCT_COST * len(x))
    orbits_cost = _TERM_COST * terms + products
    if rank > 2 and orbits_cost < direct_cost and fits_in_keys(grid):
        direct, direct_cost = by_orbits, orbits_cost

    fine_size = group_alcove(grid.group).estimate_size(window.M)
    gaussian = rank == 2 and len(rows) <= _MAX_ROWS and fine_size <= _MAX_BOXED
    taps = _GAUSSIAN_COST if gaussian else window.count_taps()
    fits = 2 * fine_size <= MAX_POINTS and taps <= _MAX_TAPS

    spectra = orbit_transform(rows, grid, workers=workers)
    if not fits or direct_cost <= len(x) * taps + _SAMPLE_COST * fine_size:
        result = direct(spectra, grid, x, workers)
        return result.real if real else result
    if gaussian:
        spectra = spectra.real - spectra.imag if real else spectra
        return by_gaussian(spectra, grid, x, window.M, workers)
    return _by_window(spectra, grid, x, window, real, workers)


@batched("values")
def interpolate(
    values: ArrayLike,
    grid: OrbitGrid,
    coordinates: ArrayLike,
    *,
    axis: int = -1,
    workers: int | None = None,
) -> Array:
    """Evaluate the sum of orbit functions that passes through the samples.

    This is the ``I_M(x) = Σ F_λ φ_λ(x)`` of [1]_, to about 1e-11 of the largest sample.
    In high rank, each point takes a time that grows as ``M ** rank``. A table of
    mixtures gives wrong values here, and needs `skorbit.lattice.sample`.

    Parameters
    ----------
    %(on_grid)s
    coordinates : array_like of shape (..., rank)
        Euclidean points, as in ``grid.coordinates``. Outside the domain, the
        function has its family's symmetry.
    axis : int, default -1
        The axis that runs over the samples.
    %(workers)s

    Returns
    -------
    ndarray
        The shape of `values`, with the points in place of `axis`. Real samples
        give a real result, except in an E-family whose subgroup lacks -1, such as
        A2's. There the finest terms have no conjugates, and it is complex.

    %(references_to_paper)s
       Equation (3); for E, (7).

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import interpolate
    >>> grid = OrbitGrid("A1", 8)
    >>> wave = np.cos(2**0.5 * np.pi * grid.coordinates[:, 0])
    >>> interpolate(wave, grid, [[2**0.5 / 6]]).round(9)
    array([0.5])
    """
    samples = check_samples(values, "values", grid, axis)
    points, roots = check_coordinates(coordinates, grid), grid.group.simple_roots
    # Whole coroots change nothing, and would take long to fold away.
    coroots = 2 * roots / np.square(roots).sum(axis=1, keepdims=True)
    with np.errstate(over="ignore", invalid="ignore"):
        cycles = points.reshape(-1, len(roots)) @ grid.group.weights.T
    cycles[~np.isfinite(cycles)] = 0  # so large that it was whole before it overflowed
    x = (cycles - np.floor(cycles)) @ coroots
    rows = samples.reshape(-1, len(grid)).astype(np.result_type(samples, float))
    result = _evaluate(rows, grid, x, check_workers(workers))
    real = result.dtype.kind != "c"
    result = result.astype(samples.dtype if real else np.result_type(samples, 1j))
    result = result.reshape(samples.shape[:-1] + points.shape[:-1])
    point_axes = np.arange(points.ndim - 1)
    source, destination = samples.ndim - 1, axis % samples.ndim
    return np.moveaxis(result, source + point_axes, destination + point_axes)


@batched("values")
def resample(
    values: ArrayLike,
    grid: OrbitGrid,
    M: int,
    *,
    axis: int = -1,
    anti_aliasing: bool = False,
) -> Array:
    """Return `interpolate`'s values [1]_ on the grid of another density, exactly.

    Parameters
    ----------
    %(on_grid)s
    M : int
        The new density.
    axis : int, default -1
        The axis that runs over the samples.
    anti_aliasing : bool, default False
        First drop the labels that the new grid lacks, as `scipy.signal.resample`
        drops frequencies.

    Returns
    -------
    ndarray
        Samples on ``OrbitGrid(grid.group, M, grid.family)``, real or complex as in
        `interpolate`.

    %(references_to_paper)s
       Equation (3); for E, (7).

    Examples
    --------
    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import resample
    >>> resample([3, 1], OrbitGrid("A1", 1), 3).round(12)
    array([3. , 2.5, 1.5, 1. ])
    """
    samples = check_samples(values, "values", grid, axis)
    new = OrbitGrid(grid.group, M, grid.family)
    spectra = orbit_transform(samples.reshape(-1, len(grid)), grid)
    if anti_aliasing and M < grid.M:
        folded = new.labels[locate(label_domain(new), grid.labels)[0]]
        spectra *= (folded == grid.labels).all(axis=1)
    result = _on_grid(spectra, grid.labels, new, stays_real(samples, grid))
    return np.moveaxis(result.reshape(*samples.shape[:-1], len(new)), -1, axis)

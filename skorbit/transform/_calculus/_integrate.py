"""The integral of the interpolant, as a weighted sum of the samples.

Where χ = 1, only the constant orbit function has an integral, so the weights are ε.
A signed function changes sign from one copy of the domain to the next, so any of them
may have one. Those come from the Fourier transform of a simplex.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import Array, batched, refuse_nonfinite
from ...weyl import OrbitGrid, WeylGroup
from ...weyl._internal import group_alcove, label_domain, point_domain
from .._interpolate._interpolant import stays_real
from .._plans._plan import cached_per_grid
from .._transforms import check_samples, inverse_orbit_transform

_CHUNK = 2**14  # waves worked on at once


def _simplex_mean(phases: Array, period: int) -> Array:
    """Return a wave's mean over a simplex, given ``phases[vertex, wave] / period``.

    By the Hermite–Genocchi formula, it is n! times the divided difference of exp at
    the vertices. The phases are integers, so equal ones are found exactly.
    """
    phases = np.sort(phases, axis=0)
    unit = 2j * np.pi / period
    table = waves = np.exp(unit * np.arange(period))[phases % period]
    for k in range(1, len(phases)):
        gaps = phases[k:] - phases[:-k]
        slopes = np.diff(table, axis=0) * (k / unit) / np.maximum(gaps, 1)
        table = np.where(gaps == 0, waves[k:], slopes)
    return table[0]


def _alcove_mean(labels: Array, group: WeylGroup) -> Array:
    """Return the mean of each ``exp(2πi <λ, x>)`` over F, a product of simplices."""
    alcove, mean = group_alcove(group), np.ones(len(labels), complex)
    for marks in -alcove.normals[group.rank :]:
        # A factor's vertices are 0 and each ω_i^∨ / m_i.
        nodes = np.flatnonzero(marks)
        multiple = math.lcm(*marks[nodes])
        vertices = (alcove.adjugate[:, nodes] * (multiple // marks[nodes])).T
        phases = np.pad(vertices, ((1, 0), (0, 0))) @ labels.T
        mean *= _simplex_mean(phases, alcove.determinant * multiple)
    return mean


def _function_means(grid: OrbitGrid) -> Array:
    """Return the mean of each φ_λ over the grid's domain."""
    domain = label_domain(grid)
    matrices, chi = domain.subgroup()
    if domain.family.mirror is not None:
        # A wave over rF is its mirror image over F.
        mirrored = domain.alcove.reflection(domain.family.mirror) @ matrices
        matrices, chi = np.concatenate([matrices, mirrored]), np.tile(chi, 2) / 2
    means, step = np.empty(len(grid), complex), max(_CHUNK // len(chi), 1)
    for i in range(0, len(grid), step):
        orbits = grid.labels[i : i + step] @ matrices.transpose(0, 2, 1)
        waves = _alcove_mean(orbits.reshape(-1, grid.group.rank), grid.group)
        means[i : i + step] = chi @ waves.reshape(len(chi), -1)
    return means


@cached_per_grid
def _quadrature(grid: OrbitGrid) -> Array:
    """Return the weights whose sum with the samples is the interpolant's integral."""
    points = point_domain(grid)
    cell = abs(np.linalg.det(grid.group.coweights)) / grid.M**grid.group.rank
    weights = grid.epsilon * (cell / points.order)
    if not points.family.signed:
        return weights
    # Σ F_λ ∫φ_λ, with the paper's (4) for F_λ, summed over λ first.
    means = _function_means(grid).conj() / (points.order * grid.h)
    density = inverse_orbit_transform(means, grid).conj()
    return weights * (density.real if stays_real(weights, grid) else density)


@batched("values")
def integrate(values: ArrayLike, grid: OrbitGrid, *, axis: int = -1) -> Array:
    """Integrate `interpolate`'s function over the grid's domain, exactly.

    The domain is F, or ``F ∪ rF`` for an E-family, and the measure is that of
    ``grid.coordinates``. The samples need :doc:`the family's symmetry </calculus>`.

    Parameters
    ----------
    %(on_grid)s
    axis : int, default -1
        The axis that runs over the samples.

    Returns
    -------
    ndarray or scalar
        The shape of `values` without `axis`, in their precision. Real samples give
        a real result, except in a signed family whose interpolant is complex.

    Examples
    --------
    The area of A2's triangle, whose side is √(2/3):

    >>> import numpy as np
    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import integrate
    >>> grid = OrbitGrid("A2", 6)
    >>> print(integrate(np.ones(len(grid)), grid).round(6))
    0.288675
    """
    samples = check_samples(values, "values", grid, axis)
    weights = _quadrature(grid)
    dtype = np.result_type(samples, 1j if weights.dtype.kind == "c" else 1.0)
    with np.errstate(invalid="ignore", over="ignore"):
        result = (samples @ weights).astype(dtype)
    if not np.isfinite(result).all():
        refuse_nonfinite(samples, "values")
        raise ValueError(f"values is so large that its integral overflows {dtype}.")
    return result

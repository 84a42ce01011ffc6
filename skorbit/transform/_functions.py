"""The orbit functions φ, by their defining sums.

The paper defines them in section 3.2, as Φ for the family C, φ for S and Ξ for E.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, as_float, as_numeric, refuse_masked, refuse_nonfinite
from ..weyl import OrbitGrid
from ..weyl._internal import Domain, check_grid, label_domain, point_domain

_MAX_ENTRIES = 2**28
_MAX_TERMS = 2**35
_CACHE_TERMS = 2**16  # worked on at once


def check_coordinates(coordinates: ArrayLike, grid: OrbitGrid) -> Array:
    """Return finite Euclidean points, with their components on the last axis."""
    refuse_masked(coordinates, "coordinates")
    x, rank = as_float(coordinates, "coordinates"), grid.group.rank
    if rank == 1 and x.ndim == 1:
        x = x[:, None]
    if x.ndim == 0 or x.shape[-1] != rank:
        raise ValueError(
            f"coordinates must have shape (n, {rank}) for {grid.group.name}, "
            f"got {x.shape}."
        )
    refuse_nonfinite(x, "coordinates")
    return x


def _phi(x: Array, labels: Array, domain: Domain, period: int | None = None) -> Array:
    """Return ``φ_λ(x) = Σ_w χ(w) exp(2πi <wλ, x>)`` as a matrix [point, label].

    `domain` gives the w that act on the labels, and x is in the basis of coroots. With
    a `period`, x holds integer numerators over it. Phases are then reduced exactly, so
    that a large M costs no precision.
    """
    matrices, chi = domain.subgroup()
    if period:
        roots = np.exp(2j * np.pi / period * np.arange(period))
    sums = np.zeros((len(x), len(labels)), dtype=complex)
    rows = max(_CACHE_TERMS // len(labels), 1)
    elements = max(_CACHE_TERMS // (sums.size + 1), 1)
    for i in range(0, len(x), rows):
        for w in range(0, len(chi), elements):
            phases = x[i : i + rows] @ matrices[w : w + elements] @ labels.T
            terms = roots[phases % period] if period else np.exp(2j * np.pi * phases)
            sums[i : i + rows] += np.tensordot(chi[w : w + elements], terms, 1)
    return sums


def grid_sums(points: Domain, labels: Domain) -> Array:
    """Return φ as [point, label] on a grid, where ``<λ, x> = tᵀ C⁻¹ s / M``."""
    numerators = points.vectors() @ points.alcove.adjugate.T
    period = points.alcove.determinant * points.M
    return _phi(numerators, labels.vectors(), labels, period)


def defining_sums(grid: OrbitGrid, x: Array, labels: Array) -> Array:
    """Return φ as [point, label] at any (n, rank) Euclidean points."""
    return _phi(x @ grid.group.weights.T, labels, label_domain(grid))


def orbit_functions(grid: OrbitGrid, coordinates: ArrayLike | None = None) -> Array:
    """Evaluate every ``φ_λ(x) = Σ_w χ(w) exp(2πi <wλ, x>)`` of a grid [1]_.

    Parameters
    ----------
    grid : OrbitGrid
        Gives the family and the labels λ.
    coordinates : array_like of shape (n, rank), optional
        Euclidean points x, anywhere. By default, ``grid.coordinates``.

    Returns
    -------
    ndarray of shape (n, len(grid))
        The complex matrix ``[point, label]``, of up to 268 million entries.

    %(references_to_paper)s
       Section 3.2.

    Examples
    --------
    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import orbit_functions
    >>> orbit_functions(OrbitGrid("A1", 3)).real.round(12)
    array([[ 2.,  2.,  2.,  2.],
           [ 2.,  1., -1., -2.],
           [ 2., -1., -1.,  2.],
           [ 2., -2.,  2., -2.]])
    """
    points = point_domain(check_grid(grid))
    count = len(grid)
    if coordinates is not None:
        count = as_numeric(coordinates, "coordinates").size // grid.group.rank
    entries = len(grid) * count
    if entries > _MAX_ENTRIES or entries * points.order > _MAX_TERMS:
        raise ValueError(
            f"The matrix for {grid} would have {entries:,} entries of {points.order} "
            f"terms; the limit is {_MAX_ENTRIES:,} entries and {_MAX_TERMS:,} terms. "
            "Pass fewer coordinates, or use the transforms, which need no matrix."
        )
    if coordinates is None:
        return grid_sums(points, label_domain(grid))
    x = check_coordinates(coordinates, grid)
    sums = defining_sums(grid, x.reshape(-1, grid.group.rank), grid.labels)
    sums = sums.astype(np.result_type(x, 1j), copy=False)
    return sums.reshape(*x.shape[:-1], len(grid))

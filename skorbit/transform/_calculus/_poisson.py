"""Poisson's equation, which is a division: ``-Δφ_λ = 4π²|λ|² φ_λ``.

The labels λ and -λ have one length, so the same holds in the real basis.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import Array, batched, check_number, check_workers
from ...weyl import OrbitGrid
from ...weyl._internal import point_domain
from .._plans._plan import cached_per_grid
from .._transforms import check_samples, hartley

# A shift this near an eigenvalue, relatively, differs from it only by rounding.
_RESONANCE = 1e-13


@cached_per_grid
def _eigenvalues(grid: OrbitGrid) -> Array:
    return np.square(2 * np.pi * grid.frequencies).sum(axis=1)


def _refuse_unsolvable(
    rows: Array, dropped: Array, grid: OrbitGrid, shift: float
) -> None:
    """Raise if a row's resonant term is more than rounding and aliasing explain."""
    amplitude = dropped * point_domain(grid).order
    tolerance = np.sqrt(np.finfo(rows.dtype).eps)
    unsolvable = amplitude[amplitude > tolerance * np.abs(rows).max(axis=1)]
    if not unsolvable.size:
        return
    if not shift:
        raise ValueError(
            f"There is no solution: with shift=0 in the family {grid.family}, values "
            f"must have mean 0, but the mean has size {unsolvable.max():.3g}. Subtract "
            "np.average(values, axis, weights=grid.epsilon), or pass a shift > 0."
        )
    raise ValueError(
        f"There is no solution: shift={shift:.12g} is minus an eigenvalue of -Δ on "
        f"{grid}, and values holds that eigenfunction. Remove it, or change shift."
    )


@batched("values")
def solve_poisson(
    values: ArrayLike, grid: OrbitGrid, *, shift: float = 0, axis: int = -1
) -> Array:
    """Return the u with ``shift·u − Δu = values``, under the family's walls.

    In C no flux crosses a wall, and in S, u is 0 there. :doc:`/calculus` has the rest.

    Parameters
    ----------
    values : array_like
        The right-hand side, finite, at ``grid.points``. Other axes are a batch.
    grid : OrbitGrid
        The group, density and family. Lengths are those of ``grid.coordinates``.
    shift : float, default 0
        Positive for a screened equation, and ``-k²`` for Helmholtz's.
    axis : int, default -1
        The axis that runs over the samples.

    Returns
    -------
    ndarray
        u at ``grid.points``, in the precision of `values`, and real if they are.
        Of several solutions, the least: with ``shift=0``, the one of mean 0.
        :doc:`Where there is none </calculus>`, a ValueError is raised.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitGrid
    >>> from skorbit.transform import solve_poisson
    >>> grid = OrbitGrid("A1", 8, "S")
    >>> x, k = grid.coordinates[:, 0], 2**0.5 * np.pi
    >>> np.allclose(solve_poisson(k**2 * np.sin(k * x), grid), np.sin(k * x))
    True
    """
    samples = check_samples(values, "values", grid, axis)
    shift, workers = check_number(shift, "shift"), check_workers(None)
    rows = samples.reshape(-1, len(grid))
    spectra = hartley(rows, grid, "values", workers=workers)
    gaps = _eigenvalues(grid) + shift
    resonant = np.flatnonzero(abs(gaps) <= _RESONANCE * abs(shift))
    if resonant.size:
        _refuse_unsolvable(rows, abs(spectra[:, resonant]).max(axis=1), grid, shift)
        gaps[resonant] = np.inf
    with np.errstate(invalid="ignore", over="ignore"):
        spectra /= gaps
    result = hartley(spectra, grid, "The solution", inverse=True, workers=workers)
    return np.moveaxis(result.reshape(samples.shape), -1, axis)

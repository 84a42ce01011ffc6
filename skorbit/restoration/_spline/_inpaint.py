"""Filling holes with the surface that bends least.

The energy is the sum of all squared second differences whose cells exist. Inside, that
gives the biharmonic equation. At a border it assumes nothing, so planes cost nothing.
"""

from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg, splu
from scipy.spatial import KDTree

from ..._shared import Array, ChannelAxis, check_mask, warn
from ...lattice._internal import (
    DIAGONAL,
    Lattice,
    LatticeLike,
    Samples,
    by_slides,
    laplacian_steps,
)

_COARSEST = 4000  # cells, which are solved for directly
_MAX_RANK = 3  # above it, lattices are so few steps wide that smoothing suffices
_DAMPING = 1.4, 0.6  # of the smoother's steps, which together damp the rough waves
_RIDGE = 1e-10  # of the diagonal, since splines that are cut short may be dependent
_TOLERANCE, _MAX_STEPS = 1e-8, 500
_MAX_DIRECT = 10_000  # cells of a hole; beyond, the factors grow faster than it does
# A faint pull to the nearest sample settles cells that no difference reaches. Each
# further solve takes it out of the others again.
_PULL, _SOLVES = 1e-11, 4
_SINGLE_PULL = 1e-14  # for the one solve of a large hole
_DEEP = 50  # steps from any sample, beyond which a hole may be too limp for that pull


def factorised(matrix: sparse.sparray) -> sparse.linalg.SuperLU:
    """Return the LU factors of a positive definite matrix."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0, options=options)


def _coarsen(indices: Array) -> tuple[sparse.csr_array, Array]:
    """Return the matrix from a coarser level to cells at `indices`, and its cells."""
    nearer = (indices - indices.min(axis=0)) // 2 + 1
    further = nearer + 2 * ((indices - indices.min(axis=0)) % 2) - 1
    shape, keys, weights = nearer.max(axis=0) + 2, [], []
    for is_further in product([False, True], repeat=indices.shape[1]):
        coarse = np.where(is_further, further, nearer)
        keys.append(np.ravel_multi_index(coarse.T, shape))
        weights.append(np.prod(np.where(is_further, 0.25, 0.75)))
    cells, columns = np.unique(np.transpose(keys), return_inverse=True)
    starts = len(keys) * np.arange(len(indices) + 1)
    matrix = sparse.csr_array((np.tile(weights, len(indices)), columns.ravel(), starts))
    return matrix, np.column_stack(np.unravel_index(cells, shape))


class Multigrid:
    """Conjugate gradients for a positive definite matrix over the cells at `indices`.

    Each coarser level of the preconditioner has half as many cells along each axis.
    Quadratic B-splines refine it: linear ones are too rough for an energy of bending.
    """

    def __init__(self, matrix: sparse.csr_array, indices: Array) -> None:
        self.matrix, self.coarser = matrix, None
        self.steps = 1 / abs(matrix).sum(axis=1)  # which no eigenvalue can outrun
        self.factors = None
        if len(indices) <= _COARSEST:
            ridge = sparse.diags_array(_RIDGE * matrix.diagonal())
            self.factors = factorised(matrix + ridge)
        elif indices.shape[1] <= _MAX_RANK:
            self.refine, cells = _coarsen(indices)
            restrict = self.refine.T.tocsr()
            self.coarser = Multigrid(restrict @ (matrix @ self.refine), cells)

    def _cycle(self, rhs: Array) -> Array:
        """Solve roughly: smooth, correct on the coarser level, and smooth again."""
        if self.factors is not None:
            return self.factors.solve(rhs)
        x = _DAMPING[0] * self.steps * rhs
        x += _DAMPING[1] * self.steps * (rhs - self.matrix @ x)
        if self.coarser is not None:
            residual = self.refine.T @ (rhs - self.matrix @ x)
            x += self.refine @ self.coarser._cycle(residual)
        for damping in _DAMPING[::-1]:
            x += damping * self.steps * (rhs - self.matrix @ x)
        return x

    def solve(self, rhs: Array) -> Array:
        """Return the solution for each column."""
        cycle = LinearOperator(self.matrix.shape, self._cycle, dtype=float)
        options = {"rtol": _TOLERANCE, "maxiter": _MAX_STEPS, "M": cycle}
        results = [cg(self.matrix, column, **options) for column in rhs.T]
        if any(failed for _, failed in results):
            warn("The filling of a large hole did not quite converge.")
        return np.column_stack([solution for solution, _ in results])


def _energy_rows(lattice: Lattice, holes: Array) -> sparse.csr_array:
    """Return the rows of the energy's matrix that belong to the cells `holes`."""
    steps, weights = laplacian_steps(lattice)
    signs = np.array([1.0, -1, -1, 1])
    matrix = sparse.csr_array((len(holes), lattice.size))
    for i, j in combinations_with_replacement(range(len(steps)), 2):
        corners = np.array([0 * steps[i], steps[i], steps[j], steps[i] + steps[j]])
        weight = weights[i] * weights[j] * (1 if i == j else 2)
        for corner, sign in zip(corners, signs, strict=True):
            cells = lattice.neighbours(corners - corner, holes)
            rows = np.flatnonzero((cells >= 0).all(axis=1))
            entries = np.tile(weight * sign * signs, len(rows))
            indices = rows.repeat(4), cells[rows].ravel()
            matrix += sparse.csr_array((entries, indices), shape=matrix.shape)
    return matrix


def _plane(x: Array, values: Array, fitted: Array, at: Array) -> Array:
    """Return, at some samples, the plane that best fits some others."""
    centre = x[fitted].mean(axis=0)
    terms, targets = (np.c_[np.ones(len(i)), x[i] - centre] for i in (fitted, at))
    return targets @ np.linalg.lstsq(terms, values[:, fitted].T)[0]


def _fill(lattice: Lattice, values: Array, known: Array) -> Array:
    """Return the values in the holes, for channels that share them."""
    holes = np.flatnonzero(~known)
    if not known.any():
        return np.full(values.shape, np.nan)
    rows = _energy_rows(lattice, holes)
    matrix, rhs = rows[:, holes], -(rows @ values.T)
    x, samples = lattice.indices @ lattice.regular_basis, values[:, known]
    depths, nearest = KDTree(x[known], balanced_tree=False).query(x[holes])
    filled = samples[:, nearest].T.astype(float)
    labels = connected_components(matrix != 0, directed=False)[1]

    def beside(cells: Array) -> Array:
        adjacent = np.unique(rows[cells].indices)
        return adjacent[known[adjacent]]

    # Overshoot is clipped, but a hole at the border may follow the plane beside it.
    steps = laplacian_steps(lattice)[0]
    on_border = (lattice.neighbours(np.vstack([steps, -steps]), holes) < 0).any(axis=1)
    is_open = np.isin(labels, labels[on_border])
    low, high = samples.min(axis=1), samples.max(axis=1)
    plane = np.tile(low.astype(float), (len(holes), 1))
    if len(adjacent := beside(np.flatnonzero(is_open))):
        plane[is_open] = _plane(x, values, adjacent, holes[is_open])
    # A deep one is solved for its departure from a plane of its own.
    trend, is_deep = np.zeros_like(filled), is_open & (depths > _DEEP)
    for label in np.intersect1d(labels[is_deep], labels[depths < DIAGONAL]):
        cells = np.flatnonzero(labels == label)
        if len(adjacent := beside(cells)):
            trend[cells] = plane[cells] = _plane(x, values, adjacent, holes[cells])
            rest = values[:, adjacent].T - _plane(x, values, adjacent, adjacent)
            filled[cells], rhs[cells] = 0, -(rows[cells][:, adjacent] @ rest)
    identity = sparse.eye_array(len(holes))
    if np.bincount(labels).max() > _MAX_DIRECT:
        solver = Multigrid(matrix + _SINGLE_PULL * identity, lattice.indices[holes])
        filled += solver.solve(rhs - matrix @ filled)
    else:
        factors = factorised(matrix + _PULL * identity)
        for _ in range(_SOLVES):
            filled += factors.solve(rhs - matrix @ filled)
    return (filled + trend).clip(np.minimum(low, plane), np.maximum(high, plane)).T


def fill_channels(lattice: Lattice, values: Array, valid: Array) -> Array:
    """Fill the cells that are not `valid`, which must hold 0."""
    rows = values.reshape(len(values), -1).copy()
    for c, known in enumerate(valid.reshape(len(valid), -1)):
        if not known.all():
            channels = rows if len(valid) == 1 else rows[c : c + 1]
            channels[:, ~known] = _fill(lattice, channels, known)
    return rows.reshape(values.shape)


def _warn_if_inverted(samples: Samples, mask: ArrayLike) -> None:
    """Warn if a mask hides most values, unless they are NaN or one placeholder."""
    measured = np.isfinite(samples.values)
    keep = check_mask(mask, samples.shape, samples.channel_axis)
    hidden = samples.values[measured & ~keep]
    if 2 * hidden.size > measured.sum() and hidden.min() < hidden.max():
        warn(
            f"mask is False at {hidden.size / measured.sum():.0%} of the values, which "
            "are overwritten. Unlike in scikit-image, True marks good samples: pass "
            "mask=~defects. If so few are good, set the others to NaN."
        )


def inpaint(
    image: ArrayLike,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
) -> Array:
    """Fill missing samples by biharmonic interpolation, and keep the others.

    The method is that of [1]_, but planes are kept also in holes at a border or wall.
    Only such a slope takes values out of the samples' range. Unlike in scikit-image,
    `mask` is True for good samples, and one that hides most of the values warns.
    For few and noisy samples, `denoise_spline` is better.

    Parameters
    ----------
    %(image)s %(lattice)s %(mask)s %(channel_axis)s %(preserve_range)s

    Returns
    -------
    ndarray
        Floats of the image's shape. A channel or slide with no sample is NaN.

    References
    ----------
    .. [1] S. B. Damelin and N. S. Hoang, "On surface completion and image inpainting
       by biharmonic functions: numerical aspects", International Journal of
       Mathematics and Mathematical Sciences, 2018.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit.restoration import inpaint
    >>> ramp = np.arange(20.0).reshape(4, 5)
    >>> ramp[2:, 3:] = np.nan
    >>> inpaint(ramp)[-1].round(6).tolist()
    [15.0, 16.0, 17.0, 18.0, 19.0]
    """
    samples = Samples(image, lattice, mask, channel_axis, preserve_range)
    if samples.valid is None:
        return samples.restore_channels(samples.values.copy())
    if mask is not None and samples.valid.any():
        _warn_if_inverted(samples, mask)
    values = samples.zero_filled()
    filled = by_slides(samples.lattice, fill_channels, values, samples.valid)
    return samples.restore_channels(filled)

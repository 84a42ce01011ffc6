"""The Gaussian, and the plain mean over a disc or a box, that suit each lattice."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._native import jit
from ..._shared import Array, check_number, period
from ...lattice._internal import (
    BY_COLUMNS,
    ROW_HEIGHT,
    Lattice,
    distances_within,
    footprint_runs,
    framed,
    grid_step,
    resolve,
    row_shift,
    runs_margins,
    steps_within,
)
from ...weyl import OrbitGrid
from ...weyl._internal import group_alcove, pixel_matrix
from ._boundary import OPEN, Boundary
from ._filter import Average, Filter, KernelAverage
from ._kernels import Kernel, Stencil
from ._operators import (
    MAX_TAPS,
    ArrayOperator,
    MatrixOperator,
    Operator,
    multiply,
    within_regions,
)
from ._spectrum import WHOLE_RADIUS, SimplexGaussianOperator, orbits_within

MAX_SIGMA = 100_000
TRUNCATE = 4.0  # the reach in σ, as in scikit-image
_LEAST_SIGMA = 1e-3  # below this, no neighbour has any weight
_BLOCK = 2**16  # weights that are folded at a time
_FLAT_SIGMA = 1e12  # so wide a Gaussian is flat to the last bit


def gaussian_line(
    sigma: float, steps: range, limit: int, cycle: int | None, shift: float = 0
) -> tuple[Array, Array]:
    """Return steps along a line, and their weights, which are still to be scaled.

    If they pass ±`limit`, those that see the same samples are joined: by the `cycle` of
    the mode, or else in the last step at each end.
    """
    if not steps or steps[-1] <= limit:
        line = np.arange(steps.start, steps.stop, steps.step)
        return line, np.exp(-0.5 * ((line + shift) / sigma) ** 2)
    limit += (limit - steps.start) % steps.step  # which keeps the parity of rows
    sums = np.zeros(2 * limit + 1)
    for start in range(0, len(steps), _BLOCK):
        block = steps[start : start + _BLOCK]
        line, weights = gaussian_line(sigma, block, steps.stop, None, shift)
        line = (line + cycle // 2) % cycle - cycle // 2 if cycle else line
        sums += np.bincount(line.clip(-limit, limit) + limit, weights, len(sums))
    return np.flatnonzero(sums) - limit, sums[sums > 0]


@lru_cache(maxsize=16)
def _separable(
    sigmas: tuple[float, ...],
    truncate: float,
    hexagonal: bool,
    limits: tuple[int, ...],
    mode: str,
) -> Kernel:
    """Return a planar Gaussian as a pass down and a pass across, within `limits`."""
    down, across = sigmas[0] / (ROW_HEIGHT if hexagonal else 1), sigmas[-1]
    height, width = (int(truncate * x + 0.5) for x in (down, across))
    if mode == OPEN:  # where the outside is missing, its weights do not matter
        height, width = min(height, limits[0]), min(width, limits[1])
    by_row, by_column = ((n, period(n, mode)) for n in limits)
    # A hexagonal Gaussian sums two separable ones, since odd rows lie half a step off.
    terms = []
    for parity in range(1 + hexagonal):
        first = -height + (height + parity) % 2 * hexagonal
        steps = range(first, height + 1, 1 + hexagonal)
        rows, weights = gaussian_line(down, steps, *by_row)
        # Straight down is one axial column left per two rows.
        vertical = Stencil(np.column_stack([rows, -(rows // 2) * hexagonal]), weights)
        steps = range(-width - parity, width + 1)
        columns, weights = gaussian_line(across, steps, *by_column, parity / 2)
        horizontal = Stencil(np.column_stack([0 * columns, columns]), weights)
        if vertical.weights.any() and horizontal.weights.any():
            terms.append((vertical, horizontal))
    # Each pass is scaled apart, so that neither can overflow.
    total = sum(a.weights.sum() * b.weights.sum() for a, b in terms)
    for vertical, horizontal in terms:
        vertical.weights[:] *= horizontal.weights.sum() / total
        horizontal.weights[:] /= horizontal.weights.sum()
    return Kernel(terms, total=1)


def _sampled(steps: Array, scaled: Array, truncate: float) -> Kernel:
    """Return a Gaussian on those steps whose vectors, in σ, are short enough."""
    squares = np.square(scaled).sum(axis=1)
    near = squares <= truncate**2 + 1e-9
    weights = np.exp(-squares[near] / 2)
    return Kernel([[Stencil(steps[near], weights / weights.sum())]], total=1)


def _elliptic(lattice: Lattice, sigmas: tuple[float, ...], truncate: float) -> Kernel:
    """Return a Gaussian along a point set's axes, which its rows need not follow."""
    # A step that is short along the caller's axes may be long on the regular lattice.
    stretch = np.linalg.solve(lattice.basis / sigmas, lattice.regular_basis)
    steps = steps_within(lattice, truncate * np.linalg.norm(stretch, 2))
    steps = np.vstack([[0, 0], steps])
    return _sampled(steps, steps @ lattice.basis / sigmas, truncate)


def _mirrored(
    lattice: Lattice, grid: OrbitGrid, sigma: float, truncate: float
) -> Kernel:
    """Return a round Gaussian on all steps of a grid, which may cross its walls."""
    group, rank = grid.group, lattice.rank
    ball = (math.pi * (truncate * sigma) ** 2) ** (rank / 2) / math.gamma(rank / 2 + 1)
    if ball > MAX_TAPS * abs(np.linalg.det(lattice.basis)):
        raise ValueError(
            f"sigma={sigma:g} spans over {MAX_TAPS:,} samples of this simplex, the "
            "limit with regions, truncate or sparse values. Use a smaller sigma."
        )
    dominant, sizes = orbits_within(group, truncate * sigma * grid_step(group) + 1e-9)
    alcove = group_alcove(group)
    to_steps = pixel_matrix(group).T if rank == 2 else np.eye(rank, dtype=np.int64)
    cycle = alcove.determinant * grid.M  # steps along an axis, after which walls repeat
    if ball > cycle**rank * abs(np.linalg.det(lattice.basis)):
        lengths = np.linalg.norm(dominant @ group.coweights, axis=1) / grid_step(group)
        weights = sizes * np.exp(-0.5 * (lengths / sigma) ** 2)
        sums = np.zeros((cycle,) * rank)  # of the steps that see the same samples
        for matrix in alcove.elements[0]:
            np.add.at(sums, tuple(matrix @ dominant.T % cycle), weights)
        steps = np.argwhere(sums) @ to_steps
        return Kernel([[Stencil(steps, sums[sums > 0] / sums.sum())]], total=1)
    orbits = [np.unique(alcove.elements[0] @ s, axis=0) for s in dominant]
    steps = np.concatenate(orbits) @ to_steps
    return _sampled(steps, steps @ lattice.basis / sigma, truncate)


class _PairwiseOperator(Operator):
    """A round Gaussian over all pairs of samples within a radius, for any rank."""

    def __init__(
        self, lattice: Lattice, boundary: Boundary, sigma: float, radius: float
    ) -> None:
        super().__init__(lattice, boundary, total=1)
        self.sigma, self.radius = sigma, radius

    def apply(self, values: Any) -> Any:
        key = "pairs", self.sigma, self.radius, self.boundary.key, values.dtype
        matrix = self.lattice.derived(key, partial(self._matrix, values.dtype))
        return multiply(matrix, values)

    def _matrix(self, dtype: Any) -> sparse.csr_array:
        matrix = distances_within(self.lattice, self.radius)
        matrix.data = np.exp(-0.5 * (matrix.data / self.sigma) ** 2)
        matrix = (matrix + sparse.eye_array(self.lattice.size)).astype(dtype)
        if self.boundary.regions is not None:
            within_regions(matrix, self.boundary.regions, slice(None))
        return matrix / matrix.sum(axis=1).max()


@dataclass
class _RoundGaussian(Average):
    """A Gaussian on a simplex or on mixtures, which treats all their axes alike."""

    sigma: float
    truncate: float | None

    def describe(self) -> tuple[Any, None]:
        return (self.sigma, self.truncate), None

    def operator(self, is_sparse: bool) -> Operator:
        lattice, boundary, sigma = self.lattice, self.boundary, self.sigma
        if lattice.grid is None or boundary.mode == OPEN:
            # In d dimensions, a Gaussian's weight lies about √d σ from its centre.
            reach = self.truncate or TRUNCATE - 1 + math.sqrt(lattice.rank)
            return _PairwiseOperator(lattice, boundary, sigma, sigma * reach)
        if self.truncate is None and boundary.regions is None and not is_sparse:
            return SimplexGaussianOperator(lattice, lattice.grid, sigma)
        kernel = _mirrored(lattice, lattice.grid, sigma, self.truncate or WHOLE_RADIUS)
        return MatrixOperator(lattice, boundary, kernel)


class _Unchanged(Filter):
    """A Gaussian too narrow to reach any neighbour."""

    def __call__(self, values: Any, weights: Array | None) -> list[Any]:
        return [values.copy()]


def gaussian_filter(
    lattice: Lattice, boundary: Boundary, sigma: Any, truncate: float | None = None
) -> Filter:
    """Return a Gaussian of one σ, or one for each axis, cut off at `truncate` σ."""
    widths = sigma if not np.isscalar(sigma) and np.shape(sigma) == (2,) else [sigma]
    widths = [max(check_number(x, "sigma", 0, MAX_SIGMA), _LEAST_SIGMA) for x in widths]
    sigmas = tuple(widths[::-1] if lattice.layout in BY_COLUMNS else widths)
    if sigmas[0] == sigmas[-1]:
        sigmas = sigmas[:1]
    elif lattice.grid is not None or lattice.mixture or lattice.parts:
        raise ValueError(
            f"sigma must be one number on a simplex, or with a batch; got {sigma}."
        )
    if max(sigmas) == _LEAST_SIGMA:
        return _Unchanged(lattice, boundary)
    if lattice.grid is not None or lattice.mixture:
        has_mirrors = lattice.grid is not None and boundary.mode != OPEN
        if has_mirrors or lattice.rank != 2 or truncate is not None:
            return _RoundGaussian(lattice, boundary, sigmas[0], truncate)
        truncate = WHOLE_RADIUS  # so far out, a separable Gaussian is round too
    truncate = truncate or TRUNCATE
    if len(sigmas) == 2 and not lattice.is_array:
        return KernelAverage(lattice, boundary, _elliptic(lattice, sigmas, truncate))
    # No weight need reach past the far side, which on slanted rows is further off.
    limits = lattice.array_shape
    if boundary.mode == "wrap":
        if lattice.layout == "axial":  # the rows until a copy lies straight below
            limits = math.lcm(limits[0], 2 * limits[1]), limits[1]
    elif boundary.mode == OPEN or not lattice.square_pixels:
        limits = (2 * max(limits),) * 2
    reach = int(truncate * max(sigmas) / ROW_HEIGHT) + 1
    limits = min(limits[0], reach), min(limits[1], reach)  # one key for large images
    kernel = _separable(sigmas, truncate, lattice.hexagonal, limits, boundary.mode)
    return KernelAverage(lattice, boundary, kernel)


@jit
def _sum_runs(
    padded: Array, rows: Array, starts: Array, sizes: Array, out: Array
) -> None:
    """Add up runs, the longest first. Nothing is subtracted, so no error spreads."""
    width = out.shape[1]
    for i in range(len(out)):
        total, stacked = out[i], np.zeros(width + sizes[0], out.dtype)
        for k in range(len(rows)):
            line = padded[i + rows[k], starts[i % 2, k] :]
            for j in range(width + sizes[k] - 1):
                stacked[j] += line[j]
            # The runs so far all have these cells, and the later ones have none.
            for cell in range(sizes[k + 1], sizes[k]):
                shifted = stacked[cell:]
                for j in range(width):
                    total[j] += shifted[j]


class _RunsOperator(ArrayOperator):
    """Sums in an array, under equal weights with no gap in any row."""

    def _correlate(self, arrays: Array) -> Array:
        lattice = resolve(self.lattice.layout, arrays.shape[1:])
        steps, weights = self.kernel.terms[0][0]
        _, firsts, sizes = np.unique(steps[:, 0], return_index=True, return_counts=True)
        order = np.argsort(-sizes)
        down, across = steps[firsts[order]].T
        sizes, layout = sizes[order], lattice.row_layout
        top, left = runs_margins(lattice, np.c_[down, across, across + sizes - 1])
        mode = "constant" if self.boundary.mode == OPEN else self.boundary.mode
        padded = framed(lattice, arrays, (top, left), mode, 0)
        shifts = [row_shift(layout, i + down) - row_shift(layout, i) for i in (0, 1)]
        runs = top + down, left + across + np.array(shifts), np.append(sizes, 0)
        sums = np.zeros((len(arrays), *lattice.array_shape), arrays.dtype)
        for channel, out in zip(np.ascontiguousarray(padded), sums, strict=True):
            _sum_runs(channel, *runs, out)
        sums *= weights[0]
        return lattice.from_array(sums)


class _WindowAverage(KernelAverage):
    def operator(self, is_sparse: bool) -> Operator:
        if isinstance(general := super().operator(is_sparse), ArrayOperator):
            return _RunsOperator(self.lattice, self.boundary, self.kernel)
        return general


def window_average(
    lattice: Lattice, boundary: Boundary, window: float | Array
) -> Filter:
    """Return the mean within a radius, or on square pixels under a box of ones."""
    if not isinstance(window, np.ndarray):
        window = check_number(window, "radius", 0, MAX_TAPS ** (1 / lattice.rank) / 2)
    if lattice.rank != 2:
        truncate = float(window) / _FLAT_SIGMA or 1 / _FLAT_SIGMA**2
        return _RoundGaussian(lattice, boundary, _FLAT_SIGMA, truncate)
    runs = footprint_runs(lattice, window, clip=boundary.mode == OPEN)
    steps = np.vstack([np.mgrid[i : i + 1, a : b + 1].T[:, 0] for i, a, b in runs])
    stencil = Stencil(steps, np.full(len(steps), 1 / len(steps)))
    return _WindowAverage(lattice, boundary, Kernel([[stencil]], total=1))

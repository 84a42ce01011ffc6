"""How strongly white noise shows in each coefficient, when points repeat samples.

A coefficient's variance is a sum over the pairs of points p, q that hold one sample, of
``ε(p) ε(q) cas(p) cas(q)``, where ``cas = Re φ + Im φ``. A sample's part of that sum is
the square of one transform. But one transform for each sample is too many for a large
grid. There, a product of two orbit functions is written as a sum of others:

    cas(p) cas(q) = Σ_u χ(u) [Re Φ(p − uq) + Im Φ(p + uq)],

where u runs over H, and Φ has χ = 1. So one transform of a histogram serves all pairs.
And Σ |H| ε(p) cas(p)² is known, since the functions are orthogonal. That leaves the
points that repeat a sample, and those on walls, where ε is not |H|.
"""

import numpy as np

from .._native import jit
from .._shared import Array
from ..weyl import OrbitGrid
from ..weyl._internal import label_domain, locate, point_domain
from ._plans._torus import integer_inverse, smith_box
from ._transforms import hartley

_SMALL_GRID = 256  # points, up to which each sample takes a transform
_BLOCK_FLOATS = 2**22
_TRANSFORM_COST = 6  # for each point, where a sample's pairs cost |H| count²


def noise_gains(grid: OrbitGrid, samples: Array) -> Array:
    """Return the deviation of each real "ortho" coefficient under unit white noise.

    `samples` has the number of the sample that each point holds, counted from 0.
    """
    counts, domain = np.bincount(samples), point_domain(grid)
    if len(grid) <= _SMALL_GRID:
        return np.sqrt(_variance_by_transforms(grid, samples, np.arange(len(counts))))
    by_transform = counts > np.sqrt(_TRANSFORM_COST * len(grid) / domain.order)
    is_special = (counts > 1)[samples]
    is_special[domain.on_walls()[0]] = True
    points = np.flatnonzero(is_special)
    points = points[np.argsort(samples[points], kind="stable")]
    held = samples[points]
    variance = _variance_by_pairs(grid, points, held, by_transform[held])
    if by_transform.any():
        variance += _variance_by_transforms(grid, samples, np.flatnonzero(by_transform))
    return np.sqrt(np.maximum(variance, 0))


def _variance_by_transforms(grid: OrbitGrid, samples: Array, chosen: Array) -> Array:
    variance, count = np.zeros(len(grid)), _BLOCK_FLOATS // len(grid) + 1
    for start in range(0, len(chosen), count):
        impulses = 1.0 * (samples == chosen[start : start + count, None])
        responses = hartley(impulses, grid, "impulses", norm="ortho")
        variance += np.einsum("ij,ij->j", responses, responses)
    return variance


def _variance_by_pairs(
    grid: OrbitGrid, points: Array, samples: Array, left_out: Array
) -> Array:
    """Return the variance, given the special points in the order of their samples."""
    domain, box = point_domain(grid), smith_box(grid.group.cartan_matrix)
    sides, order = grid.M * box.sides, domain.order
    s, epsilon = domain.vectors()[points], order / domain.stabilisers()[points]
    own = epsilon * (np.where(left_out, 0, epsilon) - order)  # of p with itself
    stops = np.where(left_out, 0, np.searchsorted(samples, samples, "right"))
    cells = s @ box.to_cell.T % sides
    histogram = np.zeros((2, domain.torus_size))  # of p − uq, and of p + uq
    for u, sign in zip(*domain.subgroup(), strict=True):
        moved = s @ (box.to_cell @ u).T % sides
        _count_pairs(stops, cells, moved, sides, own, epsilon, float(sign), histogram)

    # Re Φ(x) and Im Φ(x) are half the sum and the difference of cas(x) and cas(−x).
    kernel = grid.kernel_grid
    unsigned, labels = point_domain(kernel), label_domain(kernel)
    folded = np.zeros(len(kernel))
    for counts, parity in zip(histogram, (1, -1), strict=True):
        filled = np.flatnonzero(counts != 0)
        x = (integer_inverse(box.to_cell) @ np.unravel_index(filled, sides)).T
        np.add.at(folded, locate(unsigned, x)[0], counts[filled])
        np.add.at(folded, locate(unsigned, -x)[0], parity * counts[filled])
    walls, stabilisers = unsigned.on_walls()
    folded[walls] *= stabilisers
    sums = hartley(folded, kernel, "pairs", norm="ortho", overwrite=True)
    walls, h = labels.on_walls()
    sums[walls] /= np.sqrt(h)
    if kernel != grid:
        sums = sums[locate(labels, label_domain(grid).vectors())[0]]
    return order + sums / (2 * order * np.sqrt(order * domain.torus_size))


@jit
def _count_pairs(
    stops: Array,
    cells: Array,
    moved: Array,
    sides: Array,
    own: Array,
    epsilon: Array,
    sign: float,
    histogram: Array,
) -> None:
    """Pair each point with itself and those up to its stop, by difference and sum."""
    for p in range(len(stops)):
        for q in range(p, max(stops[p], p + 1)):
            difference = total = 0
            for axis, side in enumerate(sides):
                a, b = cells[p, axis], moved[q, axis]
                difference = difference * side + a - b + side * (a < b)
                total = total * side + a + b - side * (a + b >= side)
            weight = sign * (own[p] if p == q else 2 * epsilon[p] * epsilon[q])
            histogram[0, difference] += weight
            histogram[1, total] += weight

"""Plans: the real transform of one grid, in one direction, norm and precision.

Every route computes the same thing, the sums of ``f(x) cas(2π <λ, x>)`` over the
whole torus, where cas is cos + sin. The inverse is that sum with points and
labels exchanged, so one routine serves both directions.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from .._shared.arguments import check_integer
from .._shared.arrays import Array
from .._shared.cache import PLANS
from ..weyl import OrbitGrid
from ._dense import DensePlan, plan_dense
from ._reduced import ReducedPlan, plan_reduced
from ._routes import choose_route
from ._torus import TorusPlan, plan_torus


class WeightedPlan(NamedTuple):
    """A route, and the weights of the few labels that lie on walls."""

    route: TorusPlan | ReducedPlan
    inverse: bool
    walls: Array
    weights: Array

    def run(self, rows: Array, workers: int) -> Array:
        """Return the transform of each row."""
        rows = np.array(rows, order="C")
        if self.inverse:
            rows[:, self.walls] *= self.weights
        rows = self.route.run(rows, workers)
        if not self.inverse:
            rows[:, self.walls] *= self.weights
        return rows


def get_plan(
    grid: OrbitGrid, inverse: bool, norm: str, dtype: Any
) -> DensePlan | WeightedPlan:
    """Return a plan from the cache, making it if need be."""
    key = "transform", grid._key, inverse, norm, dtype
    return PLANS.get(key, lambda: _make_plan(grid, inverse, norm, dtype))


def _make_plan(
    grid: OrbitGrid, inverse: bool, norm: str, dtype: Any
) -> DensePlan | WeightedPlan:
    points, labels = grid._point_domain, grid._label_domain
    source, target = (labels, points) if inverse else (points, labels)
    # A coefficient is the sum times scale / h ** power; the inverse undoes that.
    if norm == "ortho":
        scale, power = math.sqrt(points.order / points.torus_size), 0.5
    else:
        scale, power = 1 / points.torus_size, 1.0
    if inverse:
        scale, power = 1 / (scale * points.torus_size), -power

    route = choose_route(source)
    if route == "dense":
        weights, ones = scale / labels.stabilisers() ** power, np.ones(labels.size)
        before, after = (weights, ones) if inverse else (ones, weights)
        return plan_dense(source, target, before, after, dtype)
    sums: TorusPlan | ReducedPlan
    if isinstance(route, int):
        sums = plan_reduced(source, target, scale, dtype, route)
    else:
        sums = plan_torus(source, target, scale)
    walls, h = labels.on_walls()
    return WeightedPlan(sums, inverse, walls, (h**-power).astype(dtype))


def clear_plan_cache() -> None:
    """Free the memory of all cached plans.

    The first transform on a grid makes a plan, which later ones reuse. The cache
    is thread-safe, and drops the least recently used plans to stay within 1 GiB.

    Examples
    --------
    >>> from skorbit.transform import clear_plan_cache
    >>> clear_plan_cache()
    """
    PLANS.clear()


def next_fast_M(M: int) -> int:
    """Return the smallest density, from `M` up, whose transforms are fast.

    Parameters
    ----------
    M : int
        The least density that will do.

    Returns
    -------
    int
        The next number with no prime factor above 5.

    Examples
    --------
    >>> from skorbit.transform import next_fast_M
    >>> next_fast_M(1009)
    1024
    """
    return int(scipy.fft.next_fast_len(check_integer(M, "M", 1), real=True))

"""Plans: the real transform of one grid, in one direction, norm and precision.

Every route computes the same thing, the sums of ``f(x) cas(2π <λ, x>)`` over the
whole torus, where cas is cos + sin. The inverse is that sum with points and
labels exchanged, so one routine serves both directions.
"""

import math
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.fft

from ..._native import LANES, PLANS, RADICES, WIDTH, fft_cost, parallel_for, radices
from ..._shared import Array, check_integer
from ...weyl import OrbitGrid
from ...weyl._internal import Domain, grid_key, label_domain, point_domain
from .._functions import grid_sums
from ._lines import LinesPlan, plan_lines
from ._reduced import ReducedPlan, plan_reduced
from ._torus import TorusPlan, plan_torus

_MAX_FLOATS = 2**30  # in the largest array of a route
_DENSE_POINTS = 256
_DENSE_TERMS = 2**24  # of the literal sums that make the matrix
_CACHE_FLOATS = 2**17

# The routes' nanoseconds for each value, on one desktop core. Only the ratios matter.
_TORUS_MOVE, _TORUS_PASS, _TORUS_PRIME, _TORUS_MAX_AXIS = 2, 0.7, 0.12, 10
_LINES_CELL, _LINES_LABEL = 2.2, 10
_STAGE_MOVE, _EXCHANGE = 0.9, 0.4
T = TypeVar("T")
# Rows of a batch go through a route in groups whose spectra stay in cache.
_GROUP_FLOATS = 2**16


def choose_route(domain: Domain) -> str | int:
    """Return the cheapest: "dense", "torus", "lines", or the reduced route's M1."""
    if domain.size <= _DENSE_POINTS and domain.size**2 * domain.order <= _DENSE_TERMS:
        return "dense"
    M = domain.M
    divisors = [d for d in range(2, math.isqrt(M) + 1) if M % d == 0]
    fits = domain.torus_size <= _MAX_FLOATS
    costs: dict[str | int, float] = {"torus": _torus_cost(domain) if fits else math.inf}
    if fits and domain.alcove.rank == 2:
        costs["lines"] = _lines_cost(domain)
    for M1 in divisors + [M // d for d in divisors]:
        costs[M1] = _reduced_cost(domain, M1)
    route = min(costs, key=costs.__getitem__)
    if costs[route] == math.inf:
        raise ValueError(
            f"M={M} has no factors that split this transform, and its whole torus "
            f"has {domain.torus_size:,} points; the limit is {_MAX_FLOATS:,}. Use "
            "next_fast_M(M), or a smaller M."
        )
    return route


def _torus_cost(domain: Domain) -> float:
    factors = radices(domain.M)
    passes = (_TORUS_PASS if p in RADICES else _TORUS_PRIME * p for p in factors)
    per_axis = min(sum(passes), _TORUS_MAX_AXIS)
    return domain.torus_size * (_TORUS_MOVE + domain.alcove.rank * per_axis)


def _lines_cost(domain: Domain) -> float:
    cells = _LINES_CELL * domain.alcove.determinant * (domain.M + LANES) ** 2
    return cells + _LINES_LABEL * domain.size


def _reduced_cost(domain: Domain, M1: int) -> float:
    alcove, M2 = domain.alcove, domain.M // M1
    halves, rank = domain.family.halves, alcove.rank
    cosets = WIDTH * math.ceil(halves * alcove.estimate_size(M1) / WIDTH)
    classes = halves * alcove.estimate_size(M2) / alcove.determinant
    classes = WIDTH * math.ceil((classes + LANES / 2) / WIDTH)
    first, second = M2**rank, alcove.determinant * M1**rank  # each stage's FFT size
    if max(cosets * first, classes * second, cosets * domain.order) > _MAX_FLOATS:
        return math.inf
    exchange = _EXCHANGE * classes * min(cosets * domain.order, WIDTH * second)
    stage_one = cosets * _stage_cost(first, M2, rank)
    return stage_one + classes * _stage_cost(second, M1, rank) + exchange


def _stage_cost(size: int, side: int, rank: int) -> float:
    cache_penalty = min(max(size * WIDTH / _CACHE_FLOATS, 1), 2)
    return float(size * (_STAGE_MOVE * cache_penalty + rank * fft_cost(side)))


def cached_per_grid(build: Callable[..., T]) -> Callable[..., T]:
    """Keep the results of ``build(grid, *args)`` in the cache of plans."""

    @wraps(build)
    def cached(grid: OrbitGrid, *args: Any) -> T:
        return PLANS.get((build, grid_key(grid), args), partial(build, grid, *args))

    return cached


class DensePlan(NamedTuple):
    """The route for small grids: one matrix, with all weights in it."""

    matrix: Array

    def run(self, rows: Array, workers: int, overwrite: bool) -> Array:
        """Return the transform of each row."""
        return np.ascontiguousarray(rows) @ self.matrix


class WeightedPlan(NamedTuple):
    """A route, and the weights of the few labels that lie on walls."""

    route: TorusPlan | LinesPlan | ReducedPlan
    inverse: bool
    walls: Array  # [row of a group, label]: its flat index, which is the quickest
    weights: Array  # the same shape

    def run(self, rows: Array, workers: int, overwrite: bool) -> Array:
        """Return the transform of each row; with `overwrite`, in its place."""
        out = rows if overwrite else np.empty(rows.shape, rows.dtype)
        group_size = len(self.walls)
        if rows.size < _GROUP_FLOATS * workers:
            workers = 1
        # Threads split the batch or, if it has few rows, each transform.
        inner_workers = workers if len(rows) < 2 * workers else 1

        def run_rows(start: int, stop: int) -> None:
            for first in range(start, stop, group_size):
                batch = slice(first, min(first + group_size, stop))
                if not overwrite:
                    _copy(rows[batch], out[batch], inner_workers)
                self._run_group(out[batch], inner_workers)

        parallel_for(run_rows, len(rows), workers // inner_workers, rows.size)
        return out

    def _run_group(self, rows: Array, workers: int) -> None:
        flat, count = rows.reshape(-1), len(rows)
        walls, weights = self.walls[:count].ravel(), self.weights[:count].ravel()
        if self.inverse:
            flat[walls] *= weights
        self.route.run(rows, workers)
        if not self.inverse:
            flat[walls] *= weights


def _copy(rows: Array, out: Array, workers: int) -> None:
    """Copy in order, which fills the cache sooner than the routes' scattered reads."""

    def copy_columns(start: int, stop: int) -> None:
        out[:, start:stop] = rows[:, start:stop]

    parallel_for(copy_columns, rows.shape[1], workers, rows.size)


@cached_per_grid
def get_plan(
    grid: OrbitGrid, inverse: bool, norm: str, dtype: Any
) -> DensePlan | WeightedPlan:
    """Return the plan of the cheapest route."""
    points, labels = point_domain(grid), label_domain(grid)
    source, target = (labels, points) if inverse else (points, labels)
    # The paper's (4) and (8) divide a sum over the grid by the squared norm c |H| Mⁿ h
    # of (2) and (6). That sum is |H| times the one over the torus of c Mⁿ points, so a
    # coefficient is the torus's sum times scale / h ** power. The inverse, which is
    # (3) and (7) on the grid, undoes that.
    if norm == "ortho":
        scale, power = math.sqrt(points.order / points.torus_size), 0.5
    else:
        scale, power = 1 / points.torus_size, 1.0
    if inverse:
        scale, power = 1 / (scale * points.torus_size), -power

    route = choose_route(source)
    if route == "dense":
        weights = scale / labels.stabilisers() ** power
        before, after = (weights, 1) if inverse else (1, weights)
        # φ meets each image of a point as often as its stabiliser's order, whereas
        # the torus has it once.
        factors = np.outer(before / source.stabilisers(), after)
        phi = grid_sums(source, target)
        return DensePlan(((phi.real + phi.imag) * factors).astype(dtype))
    route_plan: TorusPlan | LinesPlan | ReducedPlan
    if isinstance(route, int):
        route_plan = plan_reduced(source, target, scale, dtype, route)
    elif route == "lines":
        route_plan = plan_lines(source, target, scale, dtype)
    else:
        route_plan = plan_torus(source, target, scale)
    walls, h = labels.on_walls()
    group_size = max(1, _GROUP_FLOATS // route_plan.floats)
    walls = np.add.outer(np.arange(group_size) * len(grid), walls)
    weights = np.tile((h**-power).astype(dtype), (group_size, 1))
    return WeightedPlan(route_plan, inverse, walls, weights)


def clear_plan_cache() -> None:
    """Free the memory of all cached plans.

    :doc:`The cache </limits>` is thread-safe, and drops the least recently used.

    Examples
    --------
    >>> from skorbit.transform import clear_plan_cache
    >>> clear_plan_cache()
    """
    PLANS.clear()


def next_fast_M(M: int) -> int:
    """Return the smallest density, from `M` up, whose transforms are fast.

    In the plane, a large prime density takes four to ten times as long.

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

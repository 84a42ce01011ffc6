"""The choice between the routes, by a model of their cost."""

import math

from ..._native import LANES, RADICES, WIDTH, fft_cost, radices
from ...weyl._internal import Domain

_MAX_FLOATS = 2**30  # in the largest array of a route
_DENSE_POINTS = 256
_DENSE_TERMS = 2**24  # of the literal sums that make the matrix
_CACHE_FLOATS = 2**17

# Nanoseconds for each value, on one desktop core. Only the ratios matter.
_TORUS_MOVE, _TORUS_PASS, _TORUS_PRIME, _TORUS_MAX_AXIS = 2, 0.7, 0.12, 10
_LINES_CELL, _LINES_LABEL = 2.2, 10
_STAGE_MOVE, _EXCHANGE = 0.9, 0.4


def choose_route(domain: Domain) -> str | int:
    """Return ``"dense"``, ``"torus"``, ``"lines"``, or the reduced route's M1."""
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

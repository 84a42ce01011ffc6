"""The detail of a spline that is finer than its knots, on a torus around the samples.

The penalty is diagonal in the torus's transform. So that transform solves the problem
for even weights, and preconditions conjugate gradients for borders, holes and weights.
"""

import math
from typing import TypeAlias

import numpy as np

from ..._shared import Array, warn
from ...lattice._internal import Lattice, Torus

SMOOTHNESS = 2.5  # Matérn's ν; the penalty's power is p = ν + rank / 2
# Far from samples, detail fades over this many smoothing lengths. The broad shape takes
# over there, and the iterations stay few.
_FADE = 2.5
_MARGIN, _SLACK = 8, 2  # smoothing lengths, plus cells, between opposite borders
_MIN_LENGTH, _RATIO = 0.25, 1.25  # the lengths that are tried, in steps
_MAX_LENGTH_FRACTION = 0.04  # of the samples' extent: the knots hold what is longer
_ALWAYS_TRIED = 16  # steps, since on a narrow strip the first guess is far too short
_EVIDENCE = 10  # noise variances that detail must explain, beyond chance
_REACH = 1.3  # smoothing lengths, over which weights are averaged for a variance
_NO_WEIGHT, _LEVELS = 1e-7, 24  # the least such average, and how many are tabulated
_MAX_CELLS, _MAX_CELLS_PER_SAMPLE = 2**20, 16
_TOLERANCE, _SEARCH_TOLERANCE, _MAX_ITERATIONS = 1e-5, 2e-3, 2000

Length: TypeAlias = float | None  # of the smoothing; None is found from the data


def torus_too_large(lattice: Lattice, length: float) -> bool:
    """Return whether a torus would dwarf the samples, as with many components."""
    if lattice.rank <= 2:
        return False
    sides = np.ptp(lattice.indices, axis=0) + _SLACK + _MARGIN * float(length)
    return bool(sides.prod() > max(_MAX_CELLS, _MAX_CELLS_PER_SAMPLE * lattice.size))


def _penalty(eigenvalues: Array, length: float) -> Array:
    """Return the penalty of each wave, which is 1 at the wavenumber 1 / length."""
    base = (1 + (_FADE * length) ** 2 * eigenvalues) / (1 + _FADE**2)
    return base ** (SMOOTHNESS + eigenvalues.ndim / 2)


def _solve(
    lattice: Lattice, values: Array, weights: Array, length: float, tolerance: float
) -> Array:
    """Solve ``(weights + penalty) f = weights * values``."""
    torus = Torus.around(lattice, math.ceil(_MARGIN * length) + _SLACK)
    cells, gain = torus.sample_cells(), 1 / (1 + _penalty(torus.laplacian(), length))
    excess_weight, residual = np.full(torus.size, -1.0), np.zeros(torus.size)
    excess_weight[cells], residual[cells] = weights - 1, weights * values
    # Conjugate gradients. `raw_direction` is ``(1 + penalty) direction``. Updating it
    # alongside spares a second pair of transforms for the penalty.
    fit, direction, raw_direction = np.zeros((3, torus.size))
    goal, last_error = None, 1.0
    for _ in range(_MAX_ITERATIONS):
        preconditioned = torus.inverse(gain * torus.forward(residual))
        error = float(residual @ preconditioned)
        goal = goal or tolerance**2 * error
        if error <= goal:
            break
        direction = preconditioned + error / last_error * direction
        raw_direction = residual + error / last_error * raw_direction
        product = raw_direction + excess_weight * direction
        step, last_error = error / (direction @ product), error
        fit += step * direction
        residual -= step * product
    else:
        warn("The spline did not converge; the weights may be too uneven.")
    return fit[cells]


def first_guess(lattice: Lattice, values: Array, weights: Array) -> float | None:
    """Cross-validate as if missing samples were 0; None if there is no detail."""
    torus = Torus.around(lattice, _MARGIN + _SLACK)
    padded = np.bincount(torus.sample_cells(), np.sqrt(weights) * values, torus.size)
    power, eigenvalues = abs(torus.forward(padded)) ** 2, torus.laplacian()
    longest = max(_MAX_LENGTH_FRACTION * max(torus.shape), 2)
    lengths = _MIN_LENGTH * _RATIO ** np.arange(math.log(longest / _MIN_LENGTH, _RATIO))
    scores = []
    for length in lengths:
        residual_gain = 1 - 1 / (1 + _penalty(eigenvalues, length))
        scores.append(np.mean(power * residual_gain**2) / residual_gain.mean() ** 2)
    has_detail = min(scores) < power.mean() * (1 - _EVIDENCE / np.sum(weights > 0))
    return float(lengths[np.argmin(scores)]) if has_detail else None


def _gcv_score(lattice: Lattice, values: Array, weights: Array, length: float) -> float:
    """Return the squared residuals over the square of their degrees of freedom."""
    residuals = values - _solve(lattice, values, weights, length, _SEARCH_TOLERANCE)
    # The degrees of freedom are a trace, which a probe of random signs estimates.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(values))
    probe = np.divide(signs, weights**0.5, out=np.zeros(len(signs)), where=weights > 0)
    probe_fit = _solve(lattice, probe, weights, length, _SEARCH_TOLERANCE)
    freedom = weights @ (probe * (probe - probe_fit))
    return float(weights @ residuals**2 / freedom**2)


def _descend(lattice: Lattice, values: Array, weights: Array, start: float) -> float:
    """Walk downhill from the length `start`, by generalised cross-validation."""
    length, best = start, _gcv_score(lattice, values, weights, start)
    for ratio in (1 / _RATIO, _RATIO):
        while _MIN_LENGTH <= length * ratio <= max(2 * start, _ALWAYS_TRIED):
            if (score := _gcv_score(lattice, values, weights, length * ratio)) >= best:
                break
            best, length = score, length * ratio
        if length != start:
            break
    return length


def _variance(lattice: Lattice, weights: Array, length: float) -> tuple[Array, float]:
    """Return the variance under unit noise and locally even weights, and its most."""
    torus = Torus.around(lattice, math.ceil(_MARGIN * length) + _SLACK)
    cells, eigenvalues = torus.sample_cells(), torus.laplacian()
    spread = torus.forward(np.bincount(cells, weights, torus.size))
    nearby = torus.inverse(spread * np.exp(-((_REACH * length) ** 2) * eigenvalues / 2))
    levels = np.geomspace(_NO_WEIGHT, nearby.max(), _LEVELS)
    penalty = _penalty(eigenvalues, length)
    variances = [torus.inverse(1 / (level + penalty))[0] for level in levels]
    at_samples = np.log(nearby[cells].clip(_NO_WEIGHT))
    return np.interp(at_samples, np.log(levels), variances), variances[0]


def fit_detail(
    lattice: Lattice,
    values: Array,
    weights: Array,
    smoothing: Length,
    broad_variance: Array | None,
) -> tuple[Array | float, Array | None]:
    """Return the spline of what the knots left over, and the whole's variance."""
    if smoothing is None:
        if (guess := first_guess(lattice, values, weights)) is None:
            return 0.0, broad_variance
        smoothing = _descend(lattice, values, weights, guess)
    fit = _solve(lattice, values, weights, smoothing, _TOLERANCE)
    if broad_variance is None:
        return fit, None
    noise = max(weights @ (values * (values - fit)), 0) / np.count_nonzero(weights)
    variance, most = _variance(lattice, weights, smoothing)
    # Where samples fix the detail, it also makes up for any error of the knots.
    return fit, noise * variance + broad_variance * variance / most

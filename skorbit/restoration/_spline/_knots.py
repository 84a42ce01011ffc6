"""The broad shape of a spline: a plane, and a kernel at each of a few hundred knots.

The penalty ``(κ² − Δ)^p`` has Matérn's kernel as its Green's function. That needs only
distances, so borders do not matter. One eigendecomposition serves every strength.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ..._shared import Array
from ...lattice._internal import Lattice
from ._detail import SMOOTHNESS, Length, first_guess, torus_too_large

# Positions are in diameters of the samples. A decay is √5 over Matérn's length.
_DECAYS = 0.5 * 1.6 ** np.arange(12)
_USUAL_DECAY, _DECAY_SPREAD = 4, 1.2  # the prior's median, and its spread in logarithms
_MAX_DECAY = 2.5  # over the distance between samples; a shorter process is noise
_RIDGES = np.logspace(-9, 4, 40)  # the noise's variances
# The prior of those is flat between these two, and falls outside. So where the samples
# cannot tell noise from signal, the surface passes close to them.
_USUAL_RIDGES, _PRIOR_SLOPES = (1e-4, 0.03), (0.3, 1)
_ROUGH_COST = 2  # a rough process must be clearly more likely
_SLOPE_VARIANCES = np.array([1e-2, 1, 1e2, 1e5, 1e8])
_DRAWS = 32  # settings that stand for all
_CHUNK = 2**16  # entries of the kernel that stay in the cache
_DECAY = 2.0  # κ times the diameter of the samples, if the smoothing is stated
EXACT_ROWS = 400  # up to which a `Process` fits the samples themselves
MAX_OVERSHOOT = 0.02  # of the range of the samples
_ROUGH_REACH = 2.5  # over which a rough kernel falls as far as a smooth one
_KNOTS, _HIGH_RANK_KNOTS = 400, 1200  # up to rank 2, and above it
_MAX_ROWS = 12_000  # more samples are averaged in boxes first
_BOX_GROWTH = 1.2  # of their side, until there are few enough boxes
_RESOLVED = 0.25  # degrees of freedom for each knot, up to which the knots suffice
_KNOT_RIDGES = np.logspace(6, -14, 201)  # relative to the sum of the weights
_ROUNDING = 1e-13
_FLAT = 1e-9  # of the range: samples so near a plane lie on it


class Matern(NamedTuple):
    """Matérn's kernel: of order 5/2, or if `rough` 1/2, which seldom overshoots."""

    decay: float
    rough: bool = False

    def __call__(self, x: Array, knots: Array) -> Array:
        r = cdist(self.decay * x, self.decay * knots)
        return np.exp(-r) if self.rough else (1 + r * (1 + r / 3)) * np.exp(-r)


def chunks(count: int, knots: int) -> Iterator[slice]:
    """Yield slices of `count` positions, whose kernel values stay in the cache."""
    step = max(_CHUNK // knots, 64)
    return (slice(start, start + step) for start in range(0, count, step))


def with_constant(x: Array) -> Array:
    """Return the terms of a plane."""
    return np.column_stack([np.ones(len(x)), x])


class _Settings(NamedTuple):
    """The fits of one kernel. Arrays run over the pairs of ridge and slope variance."""

    kernel: Matern
    vectors: Array  # [sample, mode]: weighted eigenvectors of the kernel
    terms: Array  # [mode, term]: the plane's terms in that basis
    precisions: Array  # [setting, mode]
    trend_covariances: Array  # [setting, term, term]
    trends: Array  # [setting, term]
    amplitudes: Array  # [setting, mode]
    variances: Array  # of the process
    costs: Array  # minus twice the logarithm of the posterior


def _fit_settings(x: Array, y: Array, w: Array, kernel: Matern) -> _Settings:
    root, (count, rank) = np.sqrt(w)[:, None], x.shape
    powers, vectors = linalg.eigh(root * kernel(x, x) * root.T)
    vectors *= root
    terms, y = vectors.T @ with_constant(x), vectors.T @ y
    ridges, slopes = (a.ravel() for a in np.meshgrid(_RIDGES, _SLOPE_VARIANCES))
    precisions = 1 / (np.maximum(powers, 0) + ridges[:, None])
    normal = terms.T * precisions[:, None] @ terms
    normal += np.diag([0] + [1] * rank) / slopes[:, None, None]
    covariances = np.linalg.pinv(normal, hermitian=True)
    trends = np.einsum("sij,sj->si", covariances, precisions * y @ terms)
    residuals = y - trends @ terms.T
    misfit = np.sum(precisions * residuals**2, 1)
    misfit += np.sum(trends[:, 1:] ** 2, 1) / slopes

    # The restricted likelihood, with the process's variance at its best; then priors.
    costs = (count - 1) * np.log(misfit) - np.log(precisions).sum(axis=1)
    costs += np.linalg.slogdet(normal)[1] + rank * np.log(slopes)
    costs += (np.log(kernel.decay / _USUAL_DECAY) / _DECAY_SPREAD) ** 2
    costs += _ROUGH_COST * kernel.rough
    costs += 2 * _PRIOR_SLOPES[0] * np.log1p(_USUAL_RIDGES[0] / ridges)
    costs += 2 * _PRIOR_SLOPES[1] * np.log1p(ridges / _USUAL_RIDGES[1])
    variances = misfit / max(count - 3, 1)  # as in Student's distribution
    fits = precisions, covariances, trends, precisions * residuals, variances, costs
    return _Settings(kernel, vectors, terms, *fits)


class Process:
    """The posterior of values `y` with weights `w` at a few hundred positions `x`.

    The samples are a constant, a slope, a Matérn process and noise. A setting is the
    process's kernel, and the variances of the noise and the slope relative to its own.
    Few samples leave many settings likely, so the surface is a mean over them.
    """

    def __init__(self, x: Array, y: Array, w: Array) -> None:
        spacing = np.median(np.partition(cdist(x, x), 1)[:, 1])
        decays = _DECAYS[(_DECAYS * spacing <= _MAX_DECAY) | (_DECAYS <= _USUAL_DECAY)]
        kernels = [Matern(decay) for decay in decays]
        kernels += [Matern(decay, rough=True) for decay in decays[::2]]
        self.x, self.fits = x, [_fit_settings(x, y, w, kernel) for kernel in kernels]
        costs = np.array([fit.costs for fit in self.fits])
        self.posterior = np.exp((costs.min() - costs) / 2)
        self.posterior /= self.posterior.sum()

    @property
    def kernel(self) -> Matern:
        """The most likely kernel."""
        return self.fits[self.posterior.sum(axis=1).argmax()].kernel

    @property
    def has_slope(self) -> bool:
        """Whether a plane is likely to rise by more than the process varies."""
        by_slope = self.posterior.reshape(-1, len(_SLOPE_VARIANCES), len(_RIDGES))
        return bool(by_slope[:, _SLOPE_VARIANCES > 1].sum() > 0.5)

    def predict(self, positions: Array, with_variance: bool) -> tuple[Array, Array]:
        """Return the mean of the surface and, if asked for, its variance."""
        quantiles = (np.arange(_DRAWS) + 0.5) / _DRAWS
        draws = np.searchsorted(self.posterior.cumsum(), quantiles)
        numbers, settings = np.unravel_index(draws, self.posterior.shape)
        mean, variance = np.zeros((2, len(positions)))
        for part in chunks(len(positions), len(self.x)):
            surfaces = []
            for number in np.unique(numbers):
                fit, chosen = self.fits[number], settings[numbers == number]
                kernel = fit.kernel(positions[part], self.x)
                terms = with_constant(positions[part])
                weights = fit.vectors @ fit.amplitudes[chosen].T
                surfaces.append(kernel @ weights + terms @ fit.trends[chosen].T)
                if with_variance:
                    variance[part] += _variances(fit, chosen, kernel, terms) / _DRAWS
            mean[part] = np.hstack(surfaces).mean(axis=1)
            variance[part] += np.hstack(surfaces).var(axis=1)
        return mean, variance


def _variances(fit: _Settings, chosen: Array, kernel: Array, terms: Array) -> Array:
    """Return the sum of the kriging variances of some settings."""
    modes, precisions = kernel @ fit.vectors, fit.precisions[chosen]
    unexplained = terms - modes @ (precisions[..., None] * fit.terms)
    of_trend = np.sum(unexplained @ fit.trend_covariances[chosen] * unexplained, axis=2)
    return fit.variances[chosen] @ np.maximum(1 - precisions @ modes.T**2 + of_trend, 0)


def _bin_samples(x: Array, y: Array, w: Array, most: int) -> tuple[Array, Array, Array]:
    """Return weighted means in boxes, if there are too many samples; planes stay."""
    side = max((len(x) / most) ** (1 / x.shape[1]), 1)
    while len(x) > most:
        boxes = ((x - x.min(axis=0)) / side).astype(np.int64)
        keys = boxes @ np.cumprod(np.append(1, boxes.max(axis=0)[:-1] + 1))
        box = np.unique(keys, return_inverse=True)[1]
        if box.max() < most:
            total = np.bincount(box, w)
            means = np.array([np.bincount(box, w * v) / total for v in (y, *x.T)])
            return means[1:].T, means[0], total
        side *= _BOX_GROWTH
    return x, y, w


def _farthest_points(x: Array, count: int) -> Array:
    """Choose points, each as far as can be from those before it."""
    if len(x) <= count:
        return x
    chosen, distance = [0], np.full(len(x), np.inf)
    while len(chosen) < count:
        np.minimum(distance, cdist(x[chosen[-1:]], x)[0], out=distance)
        chosen.append(int(distance.argmax()))
    return x[chosen]


def _reml_ridge(
    ridges: Array, power: Array, projections: Array, unexplained: float, n: int
) -> float:
    """Return the ridge of greatest restricted likelihood, for n free residuals."""
    residual_gain = ridges[:, None] / (ridges[:, None] + power)
    misfit = np.maximum(unexplained + residual_gain @ projections**2, _ROUNDING**2)
    costs = n * np.log(misfit) - np.log(residual_gain).sum(axis=1)
    return float(ridges[costs.argmin()])


def fit_broad_shape(
    lattice: Lattice, values: Array, weights: Array, smoothing: Length, with_std: bool
) -> tuple[Array, Array, bool]:
    """Return the spline at all positions, its variance, and whether to add detail."""
    known = weights > 0
    positions = lattice.indices @ lattice.regular_basis
    positions = positions - positions[known].mean(axis=0)
    x, y, w = _bin_samples(positions[known], values[known], weights[known], _MAX_ROWS)
    diameter = max(2 * np.linalg.norm(x, axis=1).max(), 1)
    plane = np.linalg.lstsq(with_constant(x), y, _FLAT)[0]
    is_plane = abs(with_constant(x) @ plane - y).max() < _FLAT
    if smoothing is not None or (is_plane and len(x) > lattice.rank + 1):
        kernel, has_slope = Matern(_DECAY), True
    else:
        few_x, few_y, few_w = _bin_samples(x, y, w, EXACT_ROWS)
        process = Process(few_x / diameter, few_y, few_w / few_w.mean())
        if len(x) <= EXACT_ROWS:
            fit, variance = process.predict(positions / diameter, with_std)
            fit = with_constant(positions) @ plane if is_plane else fit
            return fit, variance, False
        kernel, has_slope = process.kernel, process.has_slope
    kernel = kernel._replace(decay=kernel.decay / diameter)
    rows, options = (x, y, w), (has_slope, smoothing, with_std)
    refit = partial(_fit_knots, lattice, positions, rows, known.sum())
    surface, variance, needs_detail = refit(kernel, *options)
    if smoothing is not None or known.all() or kernel.rough or is_plane:
        return surface, variance, needs_detail
    # On rough data a smooth kernel swings far in the holes. Detail tells of such data,
    # and so does a swing past the range of so many samples.
    low, high = values[known].min(), values[known].max()
    overshoot = max(low - surface.min(), surface.max() - high) / (high - low)
    swings = overshoot > MAX_OVERSHOOT and lattice.rank <= 2 and not has_slope
    if swings or (needs_detail and first_guess(lattice, values - surface, weights)):
        return refit(Matern(kernel.decay / _ROUGH_REACH, rough=True), *options)
    return surface, variance, needs_detail


def _fit_knots(
    lattice: Lattice,
    positions: Array,
    rows: tuple[Array, Array, Array],
    count: int,
    kernel: Matern,
    has_slope: bool,
    smoothing: Length,
    with_std: bool,
) -> tuple[Array, Array, bool]:
    """Fit `rows` of positions, values and weights, which stand for `count` samples."""
    (x, y, w), rank = rows, lattice.rank
    decay, matern = kernel.decay, kernel._replace(decay=1)
    x, positions, root = decay * x, decay * positions, np.sqrt(w)
    knots = _farthest_points(x, _KNOTS if rank <= 2 else _HIGH_RANK_KNOTS)

    # In this basis, the penalty is the sum of the squared coefficients.
    variances, vectors = linalg.eigh(matern(knots, knots), driver="evd")
    kept = variances > _ROUNDING * variances[-1]
    basis = vectors[:, kept] / np.sqrt(variances[kept])
    design = root[:, None] * (matern(x, knots) @ basis)

    # The plane is free, so take it out of both sides.
    plane = root[:, None] * with_constant(has_slope * x)
    plane_inverse, plane_rank = linalg.pinv(plane, rtol=1e-9, return_rank=True)
    design_plane, y_plane = plane_inverse @ design, plane_inverse @ (root * y)
    plane_covariance = plane_inverse @ plane_inverse.T
    design -= plane @ design_plane
    y = root * y - plane @ y_plane

    power, modes = linalg.eigh(design.T @ design, driver="evd")
    kept = power > _ROUNDING * max(power[-1], 1)
    power, modes = power[kept], modes[:, kept]
    projections = modes.T @ (design.T @ y) / np.sqrt(power)
    needs_detail = len(power) + plane_rank < count
    needs_detail &= not torus_too_large(lattice, smoothing or 1)
    unsmoothed = design @ (modes @ (projections / np.sqrt(power)))
    unexplained, n = np.square(y - unsmoothed).sum(), len(y) - plane_rank
    if smoothing is None:
        ridge = _reml_ridge(w.sum() * _KNOT_RIDGES, power, projections, unexplained, n)
    else:  # the kernel's height is the integral of its spectrum
        p, volume = SMOOTHNESS + rank / 2, abs(np.linalg.det(lattice.regular_basis))
        height = math.gamma(SMOOTHNESS) / math.gamma(p) / (4 * math.pi) ** (rank / 2)
        ridge = smoothing ** (2 * p) * decay ** (2 * SMOOTHNESS) / (volume * height)
        needs_detail &= np.sum(power / (power + ridge)) > _RESOLVED * len(power)
        if needs_detail:  # double the length, or both parts would pass waves near it
            ridge *= 2 ** (2 * p)
    solution = modes @ (projections * np.sqrt(power) / (power + ridge))

    slopes, knot_weights = y_plane - design_plane @ solution, basis @ solution
    noise = (unexplained + ridge / (ridge + power) @ projections**2) / max(n, 1)
    fit, variance = np.zeros((2, len(positions)))
    for part in chunks(len(positions), len(knots)):
        near, terms = matern(positions[part], knots), with_constant(positions[part])
        fit[part] = near @ knot_weights + terms @ slopes
        if with_std:  # the prior's, less what each mode explains, and the plane's
            features = near @ basis
            beyond_knots = np.maximum(1 - np.square(features).sum(axis=1), 0)
            features -= terms @ design_plane
            explained = np.square(features @ modes) @ (power / (power + ridge))
            remaining = np.square(features).sum(axis=1) - explained + beyond_knots
            of_plane = np.sum(terms @ plane_covariance * terms, axis=1)
            variance[part] = noise * (np.maximum(remaining, 0) / ridge + of_plane)
    return fit, variance, needs_detail

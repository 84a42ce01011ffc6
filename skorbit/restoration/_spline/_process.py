"""A Gaussian process through a few hundred samples, which finds its own settings.

The samples are a constant, a slope, a Matérn process and noise. A setting is the
process's kernel, the noise's variance and the slope's, both relative to the process's.
Few samples leave many settings likely, so the surface is a mean over them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ..._shared import Array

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
    """The posterior of values `y` with weights `w` at positions `x`."""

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

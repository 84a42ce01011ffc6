"""A smoothing spline that picks its own strength."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import Delaunay, QhullError

from ..._shared import Array, ChannelAxis, check_number
from ...filters._internal import read_weights
from ...lattice._internal import Lattice, LatticeLike, Samples, by_slides
from .._coefficients import MEDIAN_MAGNITUDE
from ._detail import Length, fit_detail
from ._inpaint import fill_channels
from ._knots import EXACT_ROWS, MAX_OVERSHOOT, fit_broad_shape, with_constant

_MAX_SMOOTHING = 1e6
_ROBUST_ROUNDS = 4
_BISQUARE = 4.685  # Tukey's cut-off, in deviations
_ROUNDING = 1e-11  # of the range: residuals below it are no signal


def _reach(
    lattice: Lattice, values: Array, known: Array, fit: Array
) -> tuple[float, float]:
    """Return the range that a scan's holes stay in: its samples', and its trend's."""
    terms, reached = with_constant(lattice.indices), values[known]
    plane = terms @ np.linalg.lstsq(terms[known], reached)[0]
    if plane[known].var() > reached.var() / 2:  # it explains most, so it is a trend
        reached = np.append(plane, reached)
    if known.sum() <= EXACT_ROWS:  # an exact fit is trusted among its samples
        with suppress(QhullError):  # samples on one line enclose nothing
            among = Delaunay(terms[known, 1:]).find_simplex(terms[:, 1:]) >= 0
            reached = np.append(reached, fit[among])
    slack = MAX_OVERSHOOT * np.ptp(reached)
    return reached.min() - slack, reached.max() + slack


def _fit(
    lattice: Lattice, values: Array, weights: Array, smoothing: Length, with_std: bool
) -> tuple[Array, Array]:
    """Return the spline of one channel and, if asked for, its standard deviation."""
    known = weights > 0
    centre = np.median(values[known])
    values = np.where(known, values - centre, 0)
    if not (scale := abs(values).max()):  # one sample says nothing of the others
        return values + centre, np.where(known | (known.sum() > 1), 0, np.nan)
    values, weights = values / scale, weights / weights.max()
    weights /= weights.mean()
    fit, variance, needs_detail = fit_broad_shape(
        lattice, values, weights, smoothing, with_std
    )
    if needs_detail and abs(values - fit)[known].max() > _ROUNDING:
        broad = variance if with_std else None
        detail, whole = fit_detail(lattice, values - fit, weights, smoothing, broad)
        fit, variance = fit + detail, variance if whole is None else whole
    is_scan = lattice.grid is None and not lattice.mixture
    if smoothing is None and is_scan and not known.all():
        held = np.where(known, fit, fit.clip(*_reach(lattice, values, known, fit)))
        fit, variance = held, variance + (held - fit) ** 2
    return centre + scale * fit, scale * np.sqrt(variance)


def _robust_weights(
    lattice: Lattice, values: Array, weights: Array, smoothing: Length
) -> Array:
    """Fit again and again, with less weight for samples far from the last fit."""
    robust, are_few = weights, bool(np.count_nonzero(weights) <= EXACT_ROWS)
    precisions = np.sqrt(weights / weights.max())
    for number in range(1, _ROBUST_ROUNDS + 1):
        # A fit to few samples follows them so closely that sound ones look far from it.
        # So the last round takes back those that its deviation can explain.
        with_std = are_few and number == _ROBUST_ROUNDS
        fit, std = _fit(lattice, values, robust, smoothing, with_std)
        residuals = precisions * abs(values - fit)
        noise = np.median(residuals[weights > 0]) / MEDIAN_MAGNITUDE
        cutoff = _BISQUARE * np.hypot(noise, precisions * std * with_std)
        cutoff = np.fmax(cutoff, _ROUNDING * np.ptp(fit))
        if cutoff.all():
            robust = weights * (1 - np.minimum(residuals / cutoff, 1) ** 2) ** 2
    return robust


def denoise_spline(
    image: ArrayLike,
    smoothing: float | None = None,
    *,
    weights: ArrayLike | None = None,
    robust: bool = False,
    return_std: bool = False,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
) -> Any:
    """Fit a smooth surface to noisy samples, and fill those that are missing.

    It is a Matérn process about a trend, whose fine detail is smoothed as in [1]_.
    :doc:`The manual </splines>` tells the method, and what it does in holes.

    Parameters
    ----------
    %(image)s
    smoothing : float, optional
        A length in steps: waves about 2π times as long are halved. By default it is
        found from the data, whose noise must be independent. 0 is `inpaint`.
    weights : array_like, optional
        The inverse of each sample's variance, in any unit, such as the counts of
        `skorbit.lattice.binned`. 0 and NaN are missing.
    robust : bool, default False
        Ignore outliers, by Tukey's bisquare. It takes five fits.
    return_std : bool, default False
        Also return the standard deviation of the surface, which leaves out the noise
        of a new measurement. Beyond 400 samples it is approximate.
    %(lattice)s %(mask)s %(channel_axis)s %(preserve_range)s

    Returns
    -------
    surface : ndarray
        Floats of the image's shape. A channel or slide with no sample is NaN.
    std : ndarray
        Of the same shape, if `return_std` is True.

    References
    ----------
    .. [1] D. Garcia, "Robust smoothing of gridded data in one and higher dimensions
       with missing values", Computational Statistics & Data Analysis 54(4), 2010.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit.restoration import denoise_spline
    >>> true = np.sin(np.arange(30) / 6) * np.linspace(0, 1, 30)[:, None]
    >>> noisy = np.random.default_rng(0).normal(true, 0.1)
    >>> bool(np.std(denoise_spline(noisy) - true) < 0.03)
    True
    """
    if smoothing is not None:
        smoothing = check_number(smoothing, "smoothing", 0, _MAX_SMOOTHING)
    for name, flag in (("robust", robust), ("return_std", return_std)):
        if not isinstance(flag, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, got {flag!r}.")
    if return_std and smoothing == 0:
        raise ValueError("return_std needs a smoothing above 0, or None.")
    samples = Samples(image, lattice, mask, channel_axis, preserve_range)
    if weights is None:
        weights = np.ones(samples.lattice.shape)
    values = samples.zero_filled()
    weights = np.broadcast_to(read_weights(samples, weights), values.shape)

    def fit(slide: Lattice, values: Array, weights: Array) -> Array:
        """Return the spline of each channel, followed by any deviations."""
        result = np.full((1 + return_std, *values.shape), np.nan, values.dtype)
        for c in np.flatnonzero(weights.reshape(len(values), -1).any(axis=1)):
            channel, w = values[c].ravel().astype(float), weights[c].ravel()
            if robust:
                w = _robust_weights(slide, channel, w, smoothing)
            outputs = _fit(slide, channel, w, smoothing, return_std)
            result[:, c] = np.reshape(outputs[: len(result)], result[:, c].shape)
        return result.reshape(-1, *values.shape[1:])

    if smoothing == 0:
        values = np.where(weights > 0, values, 0)
        result = by_slides(samples.lattice, fill_channels, values, weights > 0)
    else:
        result = by_slides(samples.lattice, fit, values, weights)
    if return_std:
        return tuple(map(samples.restore_channels, np.split(result, 2)))
    return samples.restore_channels(result)

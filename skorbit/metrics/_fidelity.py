"""How near an estimator's images are to the clean ones, by PSNR and SSIM."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, all_finite, check_number, peak_value, warn
from ..filters import gaussian
from ..lattice._internal import LatticeLike
from ._experiment import Experiment, items_of, listed_items, reshaped, with_nan
from ._run import Glimpse, Run

_LEAST_ERROR = 1e-30  # so that a perfect image has 300 dB
_BLOCK_VALUES = 2**15  # that are compared together, and stay in cache
_WINDOW = 7  # the side of scikit-image's default window
_WINDOW_SIGMA = 2  # a Gaussian of the same variance
_STABILISERS = 0.01**2, 0.03**2  # SSIM's two constants, for a peak of 1
_WIDE_PEAK = 8  # times the range of y, above which an assumed peak is doubtful


def peak_and_range(items: list[Array]) -> tuple[float, float]:
    """Return one peak for all images, from their dtype or range; and that range."""
    ends = []
    for item in items:
        known = item.compressed() if np.ma.isMaskedArray(item) else item  # type: ignore[attr-defined]
        if known.size and not np.isfinite(pair := [known.min(), known.max()]).all():
            known = known[np.isfinite(known)]
            pair = [known.min(initial=np.inf), known.max(initial=-np.inf)]
        ends += pair if known.size else []
    span = np.ptp(np.array(ends or [0], float))
    return peak_value(np.array(ends)) if ends else 1, span


def _peak(items: list[Array], data_range: float | None) -> float:
    if data_range is not None:
        if check_number(data_range, "data_range") <= 0:
            raise ValueError(f"data_range must be above 0, got {data_range}.")
        return float(data_range)
    peak, span = peak_and_range(items)
    if 0 < _WIDE_PEAK * span < peak:
        warn(
            f"The peak is taken to be {peak:g}, but the clean images span only "
            f"{span:g}, which flatters the score. Pass data_range; in a search, by "
            "functools.partial."
        )
    return peak


def _pairs(
    estimator: Any, X: Any, y: Any, data_range: float | None
) -> Iterator[tuple[Array, Array, float]]:
    """Yield each result and its clean image, with the same holes; and the peak."""
    run = Run(estimator, X)
    outputs = items_of(run.images, "The estimator's output")
    reference = run.input_of(run.prepared) if y is None else y
    items = items_of(reference, "y")
    if run.steps and hasattr(last := run.steps[-1], "n_components_"):
        is_kept = len(run.steps) - 1 not in run.undone
        if is_kept and not Glimpse.of(outputs).fits(Glimpse.of(reference)):
            raise ValueError(
                f"{type(last).__name__} returns features, and has no inverse that "
                "would turn them into images."
            )
    if len(items) != len(outputs):
        raise ValueError(f"y must hold {len(outputs)} images, got {len(items)}.")
    run.warn_of_doubts(y)
    # Preparing X may change its dtype, and not its units; or fill its holes.
    is_like_x = y is None and run.glimpse(run.prepared).is_near(run.glimpse(0))
    inputs = items_of(X, "X") if is_like_x else listed_items(X)
    peak = _peak(inputs if is_like_x else items, data_range)
    inputs = inputs if len(inputs) == len(items) else outputs  # X need not be images
    for given, output, item in zip(inputs, outputs, items, strict=True):
        item = reshaped(item, output.shape, "y")
        is_plain = not any(map(np.ma.is_masked, (given, output, item)))
        if is_plain and not (is_like_x and run.prepared):
            result, clean = np.asarray(output), np.asarray(item)
            if all(x.dtype.kind in "iuf" and all_finite(x) for x in (result, clean)):
                yield result, clean, peak  # the caller's own arrays
                continue
        result, clean = with_nan(output), with_nan(item)
        if is_like_x and run.prepared:
            clean[np.isnan(with_nan(given)).reshape(clean.shape)] = np.nan
        elif np.ma.is_masked(given) and given.size == output.size:
            clean[np.ma.getmaskarray(given).reshape(clean.shape)] = np.nan
        if not (all_finite(result) and all_finite(clean)):
            if np.isinf(result).any() or np.isinf(clean).any():
                warn("y or the results hold infinity, which spoils the score. Mask it.")
            holes = np.isnan(result) | np.isnan(clean)
            result[holes] = clean[holes] = np.nan
        yield result, clean, peak


def _mean_of_images(scores: Iterable[Array]) -> list[float]:
    """Return the mean of each image's scores, leaving out images that have none."""
    means = []
    for x in scores:
        if not np.isnan(mean := x.mean()):  # which is far quicker than nanmean
            means.append(float(mean))
        elif not np.isnan(x).all():
            means.append(float(np.nanmean(x)))
    if not means:
        warn("There is nothing to score: every sample is missing.")
    return means or [np.nan]


def decibels(squares: Iterable[Array]) -> float:
    """Return the mean PSNR of images, given their squared errors for a peak of 1."""
    mean_squares = _mean_of_images(squares)
    return float(-10 * np.log10(np.maximum(mean_squares, _LEAST_ERROR)).mean())


def _mean_square(result: Array, clean: Array, peak: float) -> Array:
    """Return the mean squared error for a peak of 1, with NaN left out."""
    total, count, a, b = np.float64(0), 0, result.ravel(), clean.ravel()
    for start in range(0, len(a), _BLOCK_VALUES):
        block = slice(start, start + _BLOCK_VALUES)
        errors = np.subtract(a[block], b[block], dtype=float)
        errors *= 1 / peak
        if np.isnan(square := errors @ errors):
            errors = errors[~np.isnan(errors)]
            square = errors @ errors
        total, count = total + square, count + len(errors)
    return np.array(total / count if count else np.nan)


def psnr_scorer(
    estimator: Any,
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    data_range: float | None = None,
) -> float:
    """Score an estimator by the mean PSNR of its images, for ``scoring=``.

    Parameters
    ----------
    estimator : fitted transformer, Pipeline or search
        Ours or yours. Each step with an ``inverse_transform`` is undone, as
        :doc:`the contract </own-steps>` says.
    X : array_like
        The images that it is given: flat rows, a stack or a list.
    y : array_like, optional
        The clean images. By default `X`, after any first steps that only prepare it.
    data_range : float, optional
        The peak. By default it is the top of an 8- or 16-bit integer type, and
        otherwise 1, or the range of `y` if that is more. A default of over eight times
        that range warns. In a search, set it with `functools.partial`.

        .. versionadded:: 0.4

    Returns
    -------
    float
        The mean over the images, in dB. A perfect image counts as 300. NaN and masked
        cells in `y` or the results are left out, as are masked cells of `X`. NaN in `X`
        counts if the estimator fills it, and `y` has a value there.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitFilter, psnr_scorer
    >>> X, y = np.full((2, 4, 4), 0.6), np.full((2, 4, 4), 0.5)
    >>> round(psnr_scorer(OrbitFilter().fit(X), X, y), 6)
    20.0
    """
    return decibels(starmap(_mean_square, _pairs(estimator, X, y, data_range)))


def _box_sums(values: Array) -> Array:
    """Return the sum of each window that lies wholly inside the last two axes."""
    for _ in range(2):
        length = values.shape[1] - _WINDOW + 1
        sums = values[:, :length] + values[:, 1 : length + 1]
        for start in range(2, _WINDOW):
            sums += values[:, start : start + length]
        values = sums.swapaxes(1, 2)
    return values


def _similarity_map(a: Array, b: Array, lattice: LatticeLike) -> Array:
    """Return the SSIM around each sample, for a peak of 1."""
    if lattice is not None:
        blur = partial(gaussian, sigma=_WINDOW_SIGMA, lattice=lattice, channel_axis=0)
        return _similarity(a, b, blur)
    reach = _WINDOW // 2
    if min(a.shape[1:]) < _WINDOW:  # no window is whole, so all count
        margins = (0, 0), (reach, reach), (reach, reach)
        a, b = (np.pad(x, margins, constant_values=np.nan) for x in (a, b))

    def in_strip(a: Array, b: Array) -> Array:
        if not (holes := np.isnan(b)).any():
            return _similarity(a, b, lambda x: _box_sums(x) / _WINDOW**2)
        centres = holes[:, reach:-reach, reach:-reach]
        counts = np.where(centres, np.nan, _box_sums(1.0 * ~holes))
        return _similarity(a, b, lambda x: _box_sums(np.where(holes, 0, x)) / counts)

    height = max(_BLOCK_VALUES // a[:, 0].size, 4 * _WINDOW)
    starts = range(0, a.shape[1] - 2 * reach, height)
    strips = (np.s_[:, start : start + height + 2 * reach] for start in starts)
    return np.concatenate([in_strip(a[x], b[x]) for x in strips], axis=1)


def _similarity(a: Array, b: Array, mean: Callable[[Array], Any]) -> Array:
    """Return the SSIM of the windows that `mean` averages."""
    # Variances are differences of squares, which a large offset would drown.
    offset = b.flat[np.isnan(b).argmin()]
    a, b = (np.subtract(x, offset, order="C") for x in (a, b))
    mean_a, mean_b, (c1, c2) = mean(a), mean(b), _STABILISERS
    unbiased = _WINDOW**2 / (_WINDOW**2 - 1)
    covariance = unbiased * (mean(a * b) - mean_a * mean_b)
    variances = unbiased * (mean(a * a + b * b) - mean_a**2 - mean_b**2)
    mean_a, mean_b = mean_a + offset, mean_b + offset
    brightness = (2 * mean_a * mean_b + c1) / (mean_a**2 + mean_b**2 + c1)
    return brightness * (2 * covariance + c2) / (variances + c2)


def ssim_scorer(
    estimator: Any,
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    data_range: float | None = None,
) -> float:
    """Score an estimator by the mean structural similarity [1]_ of its images.

    On square pixels it is `skimage.metrics.structural_similarity`, with its default
    window of 7 × 7. Elsewhere the window is a Gaussian of the same variance.

    Parameters
    ----------
    estimator, X, y, data_range
        As in `psnr_scorer`.

    Returns
    -------
    float
        The mean over the images, at most 1. Missing samples are in no window.

    References
    ----------
    .. [1] Z. Wang, A. C. Bovik, H. R. Sheikh and E. P. Simoncelli, "Image quality
       assessment: from error visibility to structural similarity", IEEE Transactions
       on Image Processing 13(4), 2004. doi:10.1109/TIP.2003.819861

    Examples
    --------
    >>> from skorbit import DCTTransformer, data, metrics
    >>> X = data.hexagon()[None]
    >>> round(metrics.ssim_scorer(DCTTransformer().fit(X), X), 6)
    1.0
    """
    triples = _pairs(estimator, X, y, data_range)
    results, clean_images, peaks = map(list, zip(*triples, strict=True))
    experiment, maps = Experiment(estimator, results), []
    clean_planes = experiment.planes(clean_images, "y")
    for result, clean in zip(experiment.images, clean_planes, strict=True):
        result /= peaks[0]
        clean /= peaks[0]
        maps.append(_similarity_map(result, clean, experiment.lattice))
    return float(np.mean(_mean_of_images(maps)))

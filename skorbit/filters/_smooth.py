"""Weighted averages: the mean and the Gaussian."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, sparse

from .._shared import (
    Array,
    ChannelAxis,
    as_float,
    check_choice,
    check_number,
    chunked,
    is_volume,
    period,
    refuse_infinite,
    threaded,
)
from ..lattice._internal import LatticeLike, Samples, Volume, radius_reach, write_out
from ..weyl import WeylGroup
from ._linear._averages import (
    MAX_SIGMA,
    TRUNCATE,
    gaussian_filter,
    gaussian_line,
    window_average,
)
from ._linear._boundary import SQUARE_MODES, check_boundary, region_numbers
from ._linear._filter import Filter, KernelAverage
from ._linear._kernels import Kernel, named_stencil

_MAX_TRUNCATE = 40  # where a Gaussian is below the least float


def volume_sums(
    volume: Volume, function: Callable[..., Any], mode: str, cval: float, **options: Any
) -> tuple[Array, Array | None]:
    """Return a SciPy filter's sums of the values, and of the mask if there is one."""
    options["mode"] = SQUARE_MODES[check_choice(mode, "mode", SQUARE_MODES)]

    def run(channels: Array, outside: float) -> Array:
        sums = np.empty(channels.shape, channels.dtype)
        for channel, output in zip(channels, sums, strict=True):
            function(channel, output=output, cval=outside, **options)
        return sums

    sums = run(volume.zero_filled(), check_number(cval, "cval"))
    if volume.valid is None:
        return sums, None
    return sums, run(volume.valid.astype(sums.dtype), 1)


def read_weights(samples: Samples, weights: ArrayLike) -> Array:
    """Return the weight of each sample, which is 0 where it is missing."""
    array = as_float(samples.per_sample(weights, "weights"), "weights").astype(float)
    refuse_infinite(array, "weights")
    if count := np.count_nonzero(array < 0):
        raise ValueError(
            f"weights must not be negative, but {count} are. To leave those samples "
            "out, pass numpy.maximum(weights, 0)."
        )
    return np.where(samples.where(array > 0), array, 0)


def _run_average(average: Filter, samples: Samples, weights: Any, regions: Any) -> Any:
    """Return the caller's image, averaged under their weights and within regions."""
    confidence = samples.valid
    if weights is not None:
        confidence = read_weights(samples, weights)
        samples.valid = confidence > 0
    if regions is None:
        return samples.finish(average.run(samples, confidence)[0])
    if average.boundary.mode == "constant":
        raise ValueError(
            "regions cannot go with mode='constant', since what lies outside is in no "
            "region. Leave mode out."
        )
    averages = [
        replace(average, boundary=average.boundary._replace(regions=region_numbers(x)))
        for x in samples.per_sample(regions, "regions")
    ]
    if len(averages) == 1:
        return samples.finish(averages[0].run(samples, confidence)[0])
    if sparse.issparse(values := samples.zero_filled()):
        raise ValueError("A sparse image takes one set of regions for all channels.")
    result = np.empty_like(values)
    for i, channel_average in enumerate(averages):
        weight = None if confidence is None else confidence[[i % len(confidence)]]
        result[i] = channel_average(values[[i]], weight)[0]
    return samples.finish(result)


@chunked(radius_reach)
@threaded
def mean(
    image: ArrayLike,
    *,
    radius: float | None = None,
    weights: ArrayLike | None = None,
    regions: ArrayLike | None = None,
    group: str | WeylGroup | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> Array:
    """Average each sample with its neighbours: 9 points for C2, 7 for A2 and G2.

    Missing samples and `weights` are handled by normalised convolution [1]_.

    Parameters
    ----------
    %(lazy_image)s
    radius : float, optional
        Average all samples within so many steps instead. It cannot go with `group`.

        .. versionadded:: 0.4
    %(weights)s %(group)s %(lattice)s %(mask)s %(mode)s %(channel_axis)s
    %(preserve_range)s %(workers)s

    Returns
    -------
    ndarray
        The smoothed image. The default mode on square pixels is ``"reflect"``.

    References
    ----------
    .. [1] H. Knutsson and C.-F. Westin, "Normalized and differential convolution:
       methods for interpolation and filtering of incomplete and uncertain data".

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import filters
    >>> filters.mean(np.pad([[7.0]], 1), group="A2", mode="constant")
    array([[0., 1., 1.],
           [1., 1., 1.],
           [1., 1., 0.]])
    """
    plain = weights is None and regions is None and mode != "extrapolate"
    on = lattice, mask, channel_axis, preserve_range
    samples = Samples(image, *on, keep_sparse=True, defer_scan=plain and radius is None)
    boundary = check_boundary(samples.lattice, mode, cval)
    if radius is not None:
        check_choice(group, "group, with a radius,", [None])
        disc = window_average(samples.lattice, boundary, radius)
        return _run_average(disc, samples, weights, regions)
    kernel = Kernel.of(named_stencil("mean", samples.lattice, group))
    average = KernelAverage(samples.lattice, boundary, kernel)
    return _run_average(average, samples, weights, regions)


def gaussian_reach(
    lattice: LatticeLike, sigma: Any, truncate: Any = None, accuracy: int = 2, **_: Any
) -> int:
    """Return how many rows or columns a Gaussian, and then a gradient, can span."""
    # In axial columns, the corners of its box lie 1 + tan 30° times as far out.
    slant = 1 if lattice is None else 1.58
    truncate = min(truncate or TRUNCATE, _MAX_TRUNCATE)
    return int(truncate * np.max(sigma) * slant) + 2 + accuracy // 2


def _without_channels(sigma: Any, channel_axis: Any, ndim: int = 2) -> Any:
    """Drop the 0 that scikit-image lets `sigma` have for the channels."""
    if channel_axis is None or np.shape(sigma) != (ndim + np.size(channel_axis),):
        return sigma
    if np.take(sigma, channel_axis).any():
        raise ValueError(f"sigma must be 0 along channel_axis, got {sigma}.")
    return np.delete(sigma, channel_axis)


def _gaussian_by_axes(
    values: Array, output: Array, sigmas: list[float], truncate: float, **outside: Any
) -> None:
    """Do as `ndimage.gaussian_filter`, with no more weights than each axis needs."""
    for axis, (sigma, size) in enumerate(zip(sigmas, values.shape, strict=True)):
        if (reach := int(truncate * sigma + 0.5)) > size:
            line, cycle = range(-reach, reach + 1), period(size, outside["mode"])
            steps, weights = gaussian_line(sigma, line, size, cycle)
            weights = np.bincount(steps + size, weights / weights.sum(), 2 * size + 1)
            ndimage.correlate1d(values, weights, axis, output, **outside)
        elif reach:
            options = {"output": output, "radius": reach, **outside}
            ndimage.gaussian_filter1d(values, sigma, axis, **options)
        values = output if reach else values
    if values is not output:
        output[...] = values


def _smooth_volume(volume: Volume, sigma: Any, **options: Any) -> Array:
    ndim = volume.lattice.rank
    sigma = _without_channels(sigma, volume.channel_axis, ndim)
    if np.shape(sigma) not in ((), (ndim,)):
        raise ValueError(f"sigma must be one number or {ndim}, got {sigma}.")
    widths = np.broadcast_to(sigma, ndim).tolist()
    sigmas = [check_number(x, "sigma", 0, MAX_SIGMA) for x in widths]
    sums, weights = volume_sums(volume, _gaussian_by_axes, sigmas=sigmas, **options)
    if weights is not None:
        np.divide(sums, weights, out=sums, where=weights > 0)
    return volume.finish(sums)


def _write_out(out: Any, result: Any) -> Any:
    if out is not None and (not isinstance(out, np.ndarray) or sparse.issparse(result)):
        raise TypeError(
            f"out must be a NumPy array, for a dense image; got {type(out).__name__}."
        )
    if out is not None and out.dtype.kind != "f":
        raise ValueError(f"dtype of `out` must be float; got {out.dtype}.")
    return write_out(result, out)


@chunked(gaussian_reach)
@threaded
def gaussian(
    image: ArrayLike,
    sigma: float | Sequence[float] = 1.0,
    *,
    truncate: float | None = None,
    out: Array | None = None,
    weights: ArrayLike | None = None,
    regions: ArrayLike | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> Array:
    """Average the samples that exist, with Gaussian weights.

    On square pixels this is `skimage.filters.gaussian`, in any number of dimensions. On
    a simplex it averages the mirrored extension, and so keeps ``Σ ε f``. Missing
    samples and `weights` are handled as in `mean`.

    Parameters
    ----------
    %(lazy_image)s
    sigma : float, default 1.0
        The standard deviation, in lattice steps. Arrays and point sets also take one
        for each axis of `skorbit.lattice.positions`.
    truncate : float, optional
        How many standard deviations the weights reach. By default 4, as in
        scikit-image, and on a simplex or mixtures as far as they matter.
    out : ndarray of float, optional
        An array of the image's shape to write the result to, and to return.
    %(weights)s %(lattice)s %(mask)s %(mode)s %(channel_axis)s %(preserve_range)s
    %(workers)s

    Returns
    -------
    ndarray
        The smoothed image. The default mode on square pixels is ``"nearest"``.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import filters
    >>> filters.gaussian([[1, 1, 1], [1, np.nan, 1]], 2, lattice="odd-r")
    array([[ 1.,  1.,  1.],
           [ 1., nan,  1.]])
    """
    if truncate is not None:  # 0 keeps only the centre, so it must not read as None
        truncate = min(check_number(truncate, "truncate", 0), _MAX_TRUNCATE) or 1e-9
    if is_volume(image, lattice, channel_axis):
        if weights is not None or regions is not None:
            raise ValueError("weights and regions need a 2-D image, or channel_axis.")
        volume = Volume(image, mask, channel_axis, preserve_range, as_floats=True)
        mode, truncate = mode or "nearest", truncate or TRUNCATE
        result = _smooth_volume(volume, sigma, mode=mode, cval=cval, truncate=truncate)
        return _write_out(out, result)
    on = lattice, mask, channel_axis, preserve_range
    samples = Samples(image, *on, keep_sparse=True)
    boundary = check_boundary(samples.lattice, mode, cval, on_squares="nearest")
    if not isinstance(sigma, float | int) and samples.lattice.is_array:
        sigma = _without_channels(sigma, channel_axis)
    average = gaussian_filter(samples.lattice, boundary, sigma, truncate)
    return _write_out(out, _run_average(average, samples, weights, regions))

"""scikit-image's filters that are a step away from a slope or an average."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import (
    Array,
    ChannelAxis,
    check_axis,
    check_choice,
    check_number,
    chunked,
    full_scale,
    warn,
)
from ..lattice._internal import LatticeLike, Samples, namesake
from ._gradient import Gradient
from ._linear._averages import MAX_SIGMA, gaussian_filter, window_average
from ._linear._boundary import OPEN, SQUARE_MODES, Boundary, check_boundary
from ._linear._slopes import Slopes
from ._ranks import median
from ._smooth import gaussian, gaussian_reach

_SIGMA_RATIO = 1.6  # Marr and Hildreth's, which is near a Laplacian of a Gaussian
_SIGMAS_PER_BLOCK = 6
_MAX_BLOCK = 1801  # whose disc is about the widest that a mean takes
_HEXAGONAL_BLUR, _SQUARE_BLUR = 1 / 2, 3 / 4  # the variance that two slopes add
_FLAT = 1e-10  # a curvature, as in scikit-image


def has_own_mode(samples: Samples, mode: str | None = None, **_: Any) -> bool:
    """Return whether a mode is none of SciPy's."""
    return mode is not None and mode not in SQUARE_MODES


@chunked(lambda **_: 1)
@namesake("skimage.filters", scales=True, unless=has_own_mode)
def sobel(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    axis: Any = None,
    mode: str | None = None,
    cval: float = 0.0,
    lattice: LatticeLike = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Return the strength of edges, scaled as in `skimage.filters.sobel`.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(lazy_image)s %(mask)s
    axis : int or sequence of int, optional
        Which slopes of `gradient` count. One alone keeps its sign, and is doubled.
    %(mode)s %(lattice)s %(channel_axis)s

    Returns
    -------
    ndarray
        By default, in the plane, √2 times `edges`. It is 0 where masked.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.sobel([[0, 2, 4], [1, 3, 5]], axis=1, lattice="odd-r")[0]
    array([4., 4., 4.])
    """
    samples = Samples(image, lattice, mask, channel_axis)
    boundary, rank = check_boundary(samples.lattice, mode, cval), samples.lattice.rank
    slopes = Gradient(samples.lattice, boundary, sigma=0).run(samples)
    if axis is not None:
        slopes = [slopes[check_axis(x, "axis", rank)] for x in np.ravel(axis)]
    if axis is None or len(slopes) > 1:
        slopes = [np.sqrt(sum(x * x for x in slopes) / rank)]
    return samples.finish(2 * slopes[0], edge_map=True)


def _saturates(samples: Samples, preserve_range: bool = False, **_: Any) -> bool:
    is_scaled = full_scale(samples.dtype) > 1
    return not (preserve_range or is_scaled) and abs(samples.zero_filled()).max() > 1


@namesake("skimage.filters", scales=True, unless=_saturates)
def unsharp_mask(
    image: ArrayLike,
    radius: Any = 1.0,
    amount: float = 1.0,
    preserve_range: bool = False,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Sharpen an image, by adding the detail that a `gaussian` takes away.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(image)s
    radius, amount : float, default 1.0
        The Gaussian's sigma in steps, and the factor of the detail.
    %(preserve_range)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        Unless `preserve_range`, clipped at 1 and 0, or at -1 if a sample is negative.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.unsharp_mask([[0.2, 0.2, 0.8, 0.8]], lattice="odd-r").round(2)
    array([[0.15, 0.01, 0.99, 0.85]])
    """
    samples = Samples(image, lattice, mask, channel_axis, preserve_range)
    values, boundary = samples.zero_filled(), check_boundary(samples.lattice, None, 0)
    (blurred,) = gaussian_filter(samples.lattice, boundary, radius).run(samples)
    result = values + check_number(amount, "amount") * (values - blurred)
    if _saturates(samples, preserve_range):
        warn("image exceeds 1, where the result is clipped. Pass preserve_range=True.")
    if not preserve_range:
        result.clip(-1 if values.min() < 0 else 0, 1, out=result)
    return samples.finish(result)


def _high_sigma(low_sigma: Any, high_sigma: Any, **_: Any) -> Any:
    return np.multiply(low_sigma, _SIGMA_RATIO) if high_sigma is None else high_sigma


@chunked(lambda **given: gaussian_reach(sigma=_high_sigma(**given), **given))
@namesake("skimage.filters", scales=True, unless=has_own_mode)
def difference_of_gaussians(
    image: ArrayLike,
    low_sigma: Any,
    high_sigma: Any = None,
    *,
    truncate: float | None = None,
    mode: str | None = None,
    cval: float = 0,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Keep the features whose size lies between those of two Gaussians.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(lazy_image)s
    low_sigma, high_sigma, truncate : float
        As in `gaussian`. By default `high_sigma` is 1.6 times `low_sigma`.
    %(mode)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        The narrow `gaussian` less the wide one, 0 where masked.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.difference_of_gaussians([[0, 9, 0]], 0.5, lattice="odd-r").round(1)
    array([[-1.7,  2.4, -1.7]])
    """
    high_sigma = _high_sigma(low_sigma, high_sigma)
    if np.less(high_sigma, low_sigma).any():
        raise ValueError(f"high_sigma must be at least {low_sigma}, got {high_sigma}.")
    on: Any = {"lattice": lattice, "mask": mask, "channel_axis": channel_axis}
    on |= {"truncate": truncate, "mode": mode, "cval": cval}
    return gaussian(image, low_sigma, **on) - gaussian(image, high_sigma, **on)


def _block_reach(block_size: Any, method: str, param: Any, **given: Any) -> int:
    has_sigma = method == "gaussian" and param is not None
    return gaussian_reach(sigma=param if has_sigma else np.max(block_size) / 6, **given)


@chunked(_block_reach)
@namesake("skimage.filters", unless=has_own_mode)
def threshold_local(
    image: ArrayLike,
    block_size: Any = 3,
    method: str = "gaussian",
    offset: float = 0,
    mode: str | None = None,
    param: Any = None,
    cval: float = 0,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Return a threshold for each sample, from the samples around it.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(lazy_image)s
    block_size, method, offset, param : optional
        As in `skimage.filters.threshold_local`. Off square pixels, ``"mean"`` and
        ``"median"`` take a disc of the block's area. ``"generic"`` needs square
        pixels with none missing.
    %(mode)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        Floats in the image's units. Masked samples keep their value.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.threshold_local([[0, 6, 0, 0]], 3, "mean", lattice="odd-r")
    array([[3., 2., 2., 0.]])
    """
    samples = Samples(image, lattice, mask, channel_axis, preserve_range=True)
    geometry, sides = samples.lattice, np.broadcast_to(block_size, 2)
    boundary = check_boundary(geometry, mode, cval)
    check_choice(method, "method, here,", ("gaussian", "mean", "median"))
    if not np.isin(sides, range(1, _MAX_BLOCK + 1, 2)).all():
        raise ValueError(
            f"block_size must be odd, up to {_MAX_BLOCK}; got {block_size}."
        )
    if geometry.square_pixels:
        window: Any = np.ones(sides.astype(int), bool)
    elif sides[0] == sides[1] or method == "gaussian":
        window = sides[0] / math.sqrt(math.pi)
    else:
        raise ValueError(f"block_size must be one number for a disc, got {block_size}.")
    if method == "gaussian":
        sigma = (sides - 1) / _SIGMAS_PER_BLOCK if param is None else param
        (local,) = gaussian_filter(geometry, boundary, sigma).run(samples)
    elif method == "mean":
        (local,) = window_average(geometry, boundary, window).run(samples)
    else:
        mode = mode or ("reflect" if geometry.square_pixels else "ignore")
        on: Any = {"lattice": lattice, "channel_axis": 0}
        local = median(samples.nan_filled(), window, None, mode, cval, **on)
    return samples.finish(local - check_number(offset, "offset"))


def _curvatures(
    samples: Samples, sigmas: Iterable[float], black: bool, mode: Any, cval: float
) -> Iterator[tuple[float, Array, Array]]:
    """Yield each sigma, and the greater and the lesser eigenvalue of its Hessian."""
    lattice, valid = samples.lattice, samples.valid
    if lattice.rank != 2:
        raise ValueError(f"Ridges need a planar lattice, got rank {lattice.rank}.")
    boundary = check_boundary(lattice, mode, cval)
    values = samples.zero_filled() if black else -samples.zero_filled()
    blur = _HEXAGONAL_BLUR if lattice.hexagonal else _SQUARE_BLUR

    # Other modes tell of values outside, but not of slopes.
    differences = Slopes(lattice, Boundary("wrap" if boundary.mode == "wrap" else OPEN))

    def slopes(x: Array) -> Any:
        return differences(x if valid is None else x * valid, valid)

    for sigma in (check_number(x, "each of sigmas", 0, MAX_SIGMA) for x in sigmas):
        width = math.sqrt(max(sigma**2 - blur, 0))
        (smooth,) = gaussian_filter(lattice, boundary, width)(values, valid)
        (xx, xy), (yx, yy) = map(slopes, slopes(smooth))
        trace, spread = xx + yy, np.sqrt((xx - yy) ** 2 + (xy + yx) ** 2)
        yield sigma, (trace + spread) / 2, (trace - spread) / 2


@chunked(None)
@namesake("skimage.filters", unless=has_own_mode)
def sato(
    image: ArrayLike,
    sigmas: Iterable[float] = range(1, 10, 2),
    black_ridges: bool = True,
    mode: str | None = None,
    cval: float = 0,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Find ridges by the curvature across them, as `skimage.filters.sato` does.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(image)s
    sigmas, black_ridges : optional
        The scales to try, in steps, and whether ridges are dark.
    %(mode)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        The strongest response of any scale, in the image's units; 0 where masked.

    Examples
    --------
    >>> from skorbit import filters
    >>> print(filters.sato([[9, 9, 9, 0, 9, 9, 9]], [1], lattice="odd-r").argmax())
    3
    """
    samples = Samples(image, lattice, mask, channel_axis, preserve_range=True)
    best = np.zeros_like(samples.values)
    for sigma, across, _ in _curvatures(samples, sigmas, black_ridges, mode, cval):
        np.maximum(best, sigma**2 * across, out=best)
    return samples.finish(best, edge_map=True)


@chunked(None)
@namesake("skimage.filters", unless=has_own_mode)
def frangi(
    image: ArrayLike,
    sigmas: Iterable[float] = range(1, 10, 2),
    scale_range: tuple[float, float] | None = None,
    scale_step: float | None = None,
    alpha: float = 0.5,
    beta: float = 0.5,
    gamma: float | None = None,
    black_ridges: bool = True,
    mode: str | None = None,
    cval: float = 0,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Find ridges, and pass over round spots, as `skimage.filters.frangi` does.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(image)s
    sigmas, scale_range, scale_step, alpha, beta, gamma, black_ridges : optional
        As in scikit-image, with scales in steps. `alpha` matters only in a volume.
    %(mode)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        The strongest response of any scale, from 0 to 1; 0 where masked.

    Examples
    --------
    >>> from skorbit import filters
    >>> print(filters.frangi([[9, 9, 9, 0, 9, 9, 9]], lattice="odd-r").argmax())
    3
    """
    samples = Samples(image, lattice, mask, channel_axis, preserve_range=True)
    if scale_range is not None and scale_step is not None:
        sigmas = np.arange(*scale_range, scale_step)
    beta, best = check_number(beta, "beta", _FLAT), np.zeros_like(samples.values)
    scale: Any = None if gamma is None else 2 * check_number(gamma, "gamma", _FLAT) ** 2
    for _, across, along in _curvatures(samples, sigmas, black_ridges, mode, cval):
        energy, is_ridge = across**2 + along**2, across > np.maximum(-along, _FLAT)
        if scale is None:  # gamma is half the greatest norm at the first scale
            axes, exists = tuple(range(1, best.ndim)), samples.exists
            scale = energy.max(axes, keepdims=True, where=exists, initial=_FLAT**2) / 2
        roundness = np.divide(along, across, out=np.zeros_like(best), where=is_ridge)
        response = np.exp(roundness**2 / (-2 * beta**2)) * -np.expm1(-energy / scale)
        np.maximum(best, response * is_ridge, out=best)
    return samples.finish(best, edge_map=True)

"""Ridges, from the curvatures of an image at several scales."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, ChannelAxis, check_number, chunked
from ..lattice._internal import LatticeLike, Samples, namesake
from ._enhance import has_own_mode
from ._linear._boundary import OPEN, Boundary, check_boundary
from ._linear._gaussians import MAX_SIGMA, check_sigmas, gaussian_filter
from ._linear._slopes import Slopes

_HEXAGONAL_BLUR, _SQUARE_BLUR = 1 / 2, 3 / 4  # the variance that two slopes add
_FLAT = 1e-10  # a curvature, as in scikit-image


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
        widths = check_sigmas(lattice, math.sqrt(max(sigma**2 - blur, 0)), False)
        (smooth,) = gaussian_filter(lattice, boundary, widths)(values, valid)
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

"""The gradient, as the plane that best fits each sample's neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._native import MIN_THREADED_SIZE, jit, parallel_for
from .._shared import (
    Array,
    ChannelAxis,
    check_integer,
    check_number,
    check_workers,
    chunked,
    threaded,
)
from ..lattice._internal import LatticeLike, Samples
from ._linear._averages import MAX_SIGMA, gaussian_filter
from ._linear._boundary import check_boundary
from ._linear._filter import Filter
from ._linear._slopes import Slopes
from ._smooth import gaussian_reach


@dataclass
class Gradient(Filter):
    """The slopes along each axis, after a Gaussian."""

    sigma: float
    accuracy: int = 2
    steepest: bool = False  # give only the length of the gradient

    def __post_init__(self) -> None:
        if check_integer(self.accuracy, "accuracy") not in (2, 4, 6):
            raise ValueError(f"accuracy must be 2, 4 or 6, got {self.accuracy}.")
        sigma = check_number(self.sigma, "sigma", 0, MAX_SIGMA)
        self.gaussian = gaussian_filter(self.lattice, self.boundary, sigma)
        self.slopes = Slopes(self.lattice, self.boundary, self.accuracy)

    def __call__(self, values: Any, valid: Array | None) -> Sequence[Any]:
        """Return the slope along each axis."""
        if self.sigma:
            (values,) = self.gaussian(values, valid)
        slopes = self.slopes(values, valid)
        if not self.steepest:
            return slopes
        return [reduce(_hypot, slopes) if len(slopes) > 1 else abs(slopes[0])]


@jit
def _hypot_into(a: Array, b: Array) -> None:
    for i in range(len(a)):
        a[i] = np.sqrt(np.float64(a[i]) ** 2 + np.float64(b[i]) ** 2)


def _hypot(a: Any, b: Any) -> Any:
    """Overwrite `a` with ``np.hypot(a, b)``, which is ten times slower."""
    if sparse.issparse(a):
        return (a.astype(float) ** 2 + b.astype(float) ** 2).sqrt()
    a = np.ascontiguousarray(a)
    x, y = a.ravel(), b.ravel()
    workers = check_workers(None) if len(x) > MIN_THREADED_SIZE else 1
    parallel_for(lambda i, j: _hypot_into(x[i:j], y[i:j]), len(x), workers, x.size)
    return a


@chunked(gaussian_reach)
@threaded
def gradient(
    image: ArrayLike,
    sigma: float = 0.0,
    *,
    accuracy: int = 2,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> tuple[Array, ...]:
    """Return the slope along each axis, per lattice step.

    It is the slope of the plane that best fits the neighbours that exist: Sobel's
    on square pixels, and exact for a ramp right up to holes and open borders.

    Parameters
    ----------
    %(lazy_image)s
    sigma : float, default 0.0
        Smooth first, by `gaussian`.
    accuracy : {2, 4, 6}, default 2
        The order of the difference. Higher ones are truer on fine waves, and let
        through more noise. Beside borders and holes the order falls as it must.
    %(lattice)s %(mask)s %(mode)s %(channel_axis)s %(preserve_range)s %(workers)s

    Returns
    -------
    tuple of ndarray
        For arrays, the slopes down and to the right. For point sets, along the
        two columns of their positions. On a simplex, along the axes of its
        ``coordinates`` or ``positions``. They are 0 where masked. The default
        mode on square pixels is ``"reflect"``.

    Examples
    --------
    >>> from skorbit import filters
    >>> down, right = filters.gradient([[0, 2, 4], [1, 3, 5]], lattice="odd-r")
    >>> right[0]
    array([2., 2., 2.])
    """
    on = lattice, mask, channel_axis, preserve_range
    samples = Samples(image, *on, keep_sparse=True)
    boundary = check_boundary(samples.lattice, mode, cval)
    slopes = Gradient(samples.lattice, boundary, sigma, accuracy).run(samples)
    return tuple(samples.finish(slope, edge_map=True) for slope in slopes)


@chunked(gaussian_reach)
@threaded
def edges(
    image: ArrayLike,
    sigma: float = 0.0,
    *,
    accuracy: int = 2,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> Array:
    """Return the length of the `gradient`.

    On square pixels it is `skimage.filters.sobel` divided by √2.

    Parameters
    ----------
    %(lazy_image)s
    sigma, accuracy : optional
        As in `gradient`.
    %(lattice)s %(mask)s %(mode)s %(channel_axis)s %(preserve_range)s %(workers)s

    Returns
    -------
    ndarray
        The steepest slope per lattice step, 0 where masked. The default mode on
        square pixels is ``"reflect"``.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.edges([[0, 2, 4], [1, 3, 5]], lattice="odd-r")
    array([[2., 2., 2.],
           [2., 2., 2.]])
    """
    on = lattice, mask, channel_axis, preserve_range
    samples = Samples(image, *on, keep_sparse=True)
    boundary = check_boundary(samples.lattice, mode, cval)
    length = Gradient(samples.lattice, boundary, sigma, accuracy, steepest=True)
    return samples.finish(length.run(samples)[0], edge_map=True)

"""Filters given by their frequency response."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._shared import (
    Array,
    ChannelAxis,
    as_numeric,
    chunked,
    refuse_nonfinite,
    threaded,
)
from ..lattice._internal import Lattice, LatticeLike, Samples, by_slides
from ._linear._boundary import check_boundary
from ._linear._filter import Filter, with_mean_for_missing
from ._linear._operators import Operator
from ._linear._spectrum import SimplexOperator, TorusOperator, label_frequencies


@dataclass
class _RadialFilter(Filter):
    """A filter whose gain at f cycles per step is ``response(f)``."""

    response: Callable[[Array], ArrayLike]

    def __call__(self, values: Array, valid: Array | None) -> list[Array]:
        return [by_slides(self.lattice, self._on_slide, values, valid)]

    def _on_slide(self, slide: Lattice, values: Array, valid: Array | None) -> Array:
        operator: Operator
        if slide.grid is None:
            operator = TorusOperator(slide, self.boundary, self._gain)
        else:
            gain = self._gain(label_frequencies(slide.grid))
            operator = SimplexOperator(slide, slide.grid, gain)
        return with_mean_for_missing(operator, values, valid)

    def _gain(self, frequencies: Array) -> Array:
        gain = as_numeric(self.response(frequencies), "the result of response")
        if gain.shape not in ((), frequencies.shape):
            raise ValueError(
                f"response must return one gain for each frequency, shape "
                f"{frequencies.shape}; got shape {gain.shape}."
            )
        refuse_nonfinite(gain, "the result of response")
        return np.broadcast_to(gain, frequencies.shape).astype(float)


@chunked(None)
@threaded
def spectral(
    image: ArrayLike,
    response: Callable[[Array], ArrayLike],
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> Array:
    """Multiply each frequency by a gain that depends on its size.

    Missing samples are treated as in `convolve`, with the response's own kernel.

    Parameters
    ----------
    %(image)s
    response : callable
        Maps an array of frequencies, in cycles per lattice step and from 0 up, to
        real gains.
    %(lattice)s %(mask)s %(mode)s %(channel_axis)s %(preserve_range)s %(workers)s

    Returns
    -------
    ndarray
        The filtered image. The default mode on square pixels is ``"reflect"``.

    Examples
    --------
    A low-pass filter takes out the finest stripes:

    >>> from skorbit import filters
    >>> filters.spectral([[0, 2, 0, 2]], lambda f: f < 0.25, mode="wrap")
    array([[1., 1., 1., 1.]])
    """
    if not callable(response):
        raise TypeError(
            "response must be a function of the frequency, such as "
            f"lambda f: f < 0.1; got {type(response).__name__}."
        )
    samples = Samples(image, lattice, mask, channel_axis, preserve_range)
    boundary = check_boundary(samples.lattice, mode, cval, can_extrapolate=False)
    if samples.lattice.grid is None and samples.lattice.rank != 2:
        raise ValueError(
            "spectral takes mixtures of three components only; use gaussian."
        )
    radial = _RadialFilter(samples.lattice, boundary, response)
    return samples.finish(radial.run(samples)[0])

"""What tells an edge from its surroundings, whichever way it runs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._shared import Array
from ..filters import edges, gaussian, laplace
from ..lattice._internal import LatticeLike

_SURROUND = 4  # times sigma: the neighbourhood that a slope is compared with
_CONTEXT = 5  # times the largest sigma: about the scene as a whole
_FLOOR = 1e-3  # of the scene's slopes; a ratio of smaller ones would be rounding
_FINE_MEASURES, _MEASURES = 3, 8  # with no smoothing, and at each scale


def _measures(planes: Array, sigmas: Sequence[float], **on: Any) -> Iterator[Array]:
    fine, wide = edges(planes, **on), _CONTEXT * max(sigmas)
    scene = gaussian(fine, wide, **on)
    floor = _FLOOR * scene + np.finfo(planes.dtype).tiny
    yield from (fine, laplace(planes, **on), scene)
    for sigma in sigmas:
        smooth, texture = gaussian(planes, sigma, **on), gaussian(fine, sigma, **on)
        slope = edges(smooth, **on)
        yield from (slope, laplace(slope, **on), laplace(smooth, **on), texture)
        # An edge counts for less amid texture, or among other edges.
        yield edges(texture, **on) / (texture + floor)
        yield slope / (texture + floor)
        for width in (_SURROUND * sigma, wide):
            yield slope / (gaussian(slope, width, **on) + floor)


def edge_features(
    images: Array, sigmas: Sequence[float], lattice: LatticeLike
) -> Array:
    """Return [image and sample, feature] for images (n, channels, *samples)."""
    n, channels, *shape = images.shape
    # Each channel but the first is taken less the one before: colour, apart from light.
    planes = np.diff(images, axis=1, prepend=0).reshape(-1, *shape)
    count = _FINE_MEASURES + _MEASURES * len(sigmas)
    features = np.empty((n, planes[0].size, count, channels), np.float32)
    measures = _measures(planes, sigmas, lattice=lattice, channel_axis=0)
    for i, values in enumerate(measures):
        features[:, :, i] = values.reshape(n, channels, -1).swapaxes(1, 2)
    return features.reshape(n * planes[0].size, -1)

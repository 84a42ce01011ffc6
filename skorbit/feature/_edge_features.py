"""What tells an edge from its surroundings, whichever way it runs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._shared import Array
from ..filters import edges, gaussian, laplace
from ..lattice._internal import LatticeLike

_TEXTURE_SCALE = 2  # times sigma: the window in which fine slopes are averaged
_FINE_MEASURES, _MEASURES = 2, 6  # with no smoothing, and at each scale


def _measures(planes: Array, sigmas: Sequence[float], **on: Any) -> Iterator[Array]:
    fine = edges(planes, **on)
    yield from (fine, laplace(planes, **on))
    for sigma in sigmas:
        smooth = gaussian(planes, sigma, **on)
        slope = edges(smooth, **on)
        texture = gaussian(fine, _TEXTURE_SCALE * sigma, **on)
        yield from (slope, laplace(slope, **on), laplace(smooth, **on))
        yield from (texture, edges(texture, **on), planes - smooth)


def edge_features(
    images: Array, sigmas: Sequence[float], lattice: LatticeLike
) -> Array:
    """Return [image and sample, feature] for images (n, channels, *samples)."""
    n, channels, *shape = images.shape
    # Each channel but the first is taken less the one before: colour, apart from light.
    planes = np.diff(images, axis=1, prepend=0).reshape(-1, *shape)
    count = _FINE_MEASURES + _MEASURES * len(sigmas)
    features = np.empty((n, planes[0].size, count, channels), np.float32)
    for i, values in enumerate(
        _measures(planes, sigmas, lattice=lattice, channel_axis=0)
    ):
        features[:, :, i] = values.reshape(n, channels, -1).swapaxes(1, 2)
    return features.reshape(n * planes[0].size, -1)

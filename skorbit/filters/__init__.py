"""Filters in scikit-image's style, for square, hexagonal and simplex data."""

from .._shared import publish
from ._convolution import convolve, laplace, sharpen, spectral
from ._enhance import (
    difference_of_gaussians,
    frangi,
    sato,
    sobel,
    threshold_local,
    unsharp_mask,
)
from ._gradient import edges, gradient
from ._ranks import apply_hysteresis_threshold, majority, median
from ._smooth import gaussian, mean

__all__ = [
    "apply_hysteresis_threshold",
    "convolve",
    "difference_of_gaussians",
    "edges",
    "frangi",
    "gaussian",
    "gradient",
    "laplace",
    "majority",
    "mean",
    "median",
    "sato",
    "sharpen",
    "sobel",
    "spectral",
    "threshold_local",
    "unsharp_mask",
]
publish(__name__)

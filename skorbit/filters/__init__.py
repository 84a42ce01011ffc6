"""Filters in scikit-image's style, for square, hexagonal and simplex data."""

from .._shared import publish
from ._enhance import difference_of_gaussians, sobel, threshold_local, unsharp_mask
from ._gradient import edges, gradient
from ._majority import majority
from ._ranks import apply_hysteresis_threshold, median
from ._ridges import frangi, sato
from ._smooth import gaussian, mean
from ._spectral import spectral
from ._stencils import convolve, laplace, sharpen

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

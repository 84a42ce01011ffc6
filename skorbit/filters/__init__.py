"""Filters in scikit-image's style, for square, hexagonal and simplex data."""

from .._shared import publish
from ._gradient import edges, gradient
from ._majority import majority
from ._ranks import apply_hysteresis_threshold, median
from ._smooth import gaussian, mean
from ._spectral import spectral
from ._stencils import convolve, laplace, sharpen

__all__ = [
    "apply_hysteresis_threshold",
    "convolve",
    "edges",
    "gaussian",
    "gradient",
    "laplace",
    "majority",
    "mean",
    "median",
    "sharpen",
    "spectral",
]
publish(__name__)

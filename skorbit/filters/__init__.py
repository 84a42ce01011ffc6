"""Filters in scikit-image's style, for square, hexagonal and simplex data."""

from ._stencils import convolve, laplace, mean, sharpen

__all__ = ["convolve", "laplace", "mean", "sharpen"]

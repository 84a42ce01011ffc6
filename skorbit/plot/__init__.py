"""Pictures of lattice data and of the theory. They need the ``plot`` extra."""

from .._shared import publish
from ._labels import boundaries, labels
from ._samples import contour, image, points
from ._spectra import fourier_spectrum, spectrum
from ._theory import basis_functions, rate_distortion, root_system

__all__ = [
    "basis_functions",
    "boundaries",
    "contour",
    "fourier_spectrum",
    "image",
    "labels",
    "points",
    "rate_distortion",
    "root_system",
    "spectrum",
]
publish(__name__)

"""Denoising, deconvolution, and models of noise."""

from .._shared import publish
from ._baselines import denoise_bilateral, denoise_tv_chambolle
from ._deconvolve._deconvolvers import richardson_lucy, wiener
from ._denoise._denoise_orbit import denoise_orbit
from ._noise._estimate import estimate_noise
from ._noise._model import NoiseModel
from ._noise._sigma import estimate_sigma
from ._spline._denoise_spline import denoise_spline
from ._spline._inpaint import inpaint

__all__ = [
    "NoiseModel",
    "denoise_bilateral",
    "denoise_orbit",
    "denoise_spline",
    "denoise_tv_chambolle",
    "estimate_noise",
    "estimate_sigma",
    "inpaint",
    "richardson_lucy",
    "wiener",
]
publish(__name__)

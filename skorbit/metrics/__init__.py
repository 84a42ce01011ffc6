"""Scorers for experiments: each takes ``(estimator, X, y)``, and greater is better."""

from .._shared import publish
from ._blind import blind_scorer
from ._boundaries import boundary_scorer
from ._fidelity import psnr_scorer, ssim_scorer
from ._rate import rate_scorer, sparsity_scorer

__all__ = [
    "blind_scorer",
    "boundary_scorer",
    "psnr_scorer",
    "rate_scorer",
    "sparsity_scorer",
    "ssim_scorer",
]
publish(__name__)

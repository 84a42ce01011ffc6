"""scikit-learn transformers, for Pipelines and searches."""

from .._shared import publish
from ..metrics import psnr_scorer
from ._coefficients import CoefficientQuantizer, CoefficientThreshold
from ._compressor import OrbitCompressor
from ._denoiser import OrbitDenoiser
from ._domain_filter import TransformDomainFilter
from ._filters import LearnedOrbitFilter, OrbitEdgeDetector, OrbitFilter
from ._learned_edges import LearnedEdgeDetector
from ._transformers import (
    COrbitTransformer,
    DCTTransformer,
    EOrbitTransformer,
    OrbitPowerSpectrum,
    OrbitTransformer,
)

__all__ = [
    "COrbitTransformer",
    "CoefficientQuantizer",
    "CoefficientThreshold",
    "DCTTransformer",
    "EOrbitTransformer",
    "LearnedEdgeDetector",
    "LearnedOrbitFilter",
    "OrbitCompressor",
    "OrbitDenoiser",
    "OrbitEdgeDetector",
    "OrbitFilter",
    "OrbitPowerSpectrum",
    "OrbitTransformer",
    "TransformDomainFilter",
    "psnr_scorer",
]
publish(__name__)

from . import (
    compression,
    data,
    estimators,
    feature,
    filters,
    lattice,
    plot,
    restoration,
    transform,
    weyl,
)
from .estimators import (
    CoefficientThreshold,
    COrbitTransformer,
    EOrbitTransformer,
    OrbitCompressor,
    OrbitDenoiser,
    OrbitEdgeDetector,
    OrbitFilter,
    OrbitTransformer,
    psnr_scorer,
)
from .weyl import OrbitGrid, WeylGroup

__version__: str
__all__ = [
    "COrbitTransformer",
    "CoefficientThreshold",
    "EOrbitTransformer",
    "OrbitCompressor",
    "OrbitDenoiser",
    "OrbitEdgeDetector",
    "OrbitFilter",
    "OrbitGrid",
    "OrbitTransformer",
    "WeylGroup",
    "compression",
    "data",
    "estimators",
    "feature",
    "filters",
    "lattice",
    "plot",
    "psnr_scorer",
    "restoration",
    "transform",
    "weyl",
]

from . import (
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
    "OrbitDenoiser",
    "OrbitEdgeDetector",
    "OrbitFilter",
    "OrbitGrid",
    "OrbitTransformer",
    "WeylGroup",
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

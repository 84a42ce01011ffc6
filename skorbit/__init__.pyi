from . import data, estimators, feature, filters, lattice, plot, transform, weyl
from .estimators import (
    CoefficientThreshold,
    COrbitTransformer,
    EOrbitTransformer,
    OrbitEdgeDetector,
    OrbitFilter,
    OrbitTransformer,
)
from .weyl import OrbitGrid, WeylGroup

__version__: str
__all__ = [
    "COrbitTransformer",
    "CoefficientThreshold",
    "EOrbitTransformer",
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
    "transform",
    "weyl",
]

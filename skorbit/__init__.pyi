from . import estimators, filters, lattice, transform, weyl
from .estimators import (
    CoefficientThreshold,
    COrbitTransformer,
    EOrbitTransformer,
    OrbitFilter,
    OrbitTransformer,
)
from .weyl import OrbitGrid, WeylGroup

__version__: str
__all__ = [
    "COrbitTransformer",
    "CoefficientThreshold",
    "EOrbitTransformer",
    "OrbitFilter",
    "OrbitGrid",
    "OrbitTransformer",
    "WeylGroup",
    "estimators",
    "filters",
    "lattice",
    "transform",
    "weyl",
]

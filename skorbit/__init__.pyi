from . import transform, weyl
from .weyl import OrbitGrid, WeylGroup

__version__: str
__all__ = ["OrbitGrid", "WeylGroup", "transform", "weyl"]

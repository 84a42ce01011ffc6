"""Groups, families and grids, built from the Cartan matrix in integers."""

from ._grid import OrbitGrid
from ._group import WeylGroup

__all__ = ["OrbitGrid", "WeylGroup"]

"""Boundaries and basins, on any lattice."""

from .._shared import publish
from ._boundaries import find_boundaries
from ._boundary_table import boundary_table
from ._selection import clear_border, flood
from ._watershed import watershed

__all__ = ["boundary_table", "clear_border", "find_boundaries", "flood", "watershed"]
publish(__name__)

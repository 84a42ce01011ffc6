"""Boundaries and basins, on any lattice."""

from .._shared import publish
from ._boundaries import boundary_table, find_boundaries
from ._growing import expand_labels, watershed
from ._selection import clear_border, flood
from ._slic import slic

__all__ = [
    "boundary_table",
    "clear_border",
    "expand_labels",
    "find_boundaries",
    "flood",
    "slic",
    "watershed",
]
publish(__name__)

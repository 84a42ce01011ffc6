"""scikit-image's `connectivity`, on any lattice."""

from typing import Any

import numpy as np

from .._shared import as_numeric, check_integer
from ..lattice._internal import (
    BY_COLUMNS,
    DIAGONAL,
    NO_NEIGHBOUR,
    Lattice,
    Neighbours,
    neighbours_within,
)


def touching(lattice: Lattice, connectivity: Any) -> Neighbours:
    """Return the cells that share a side, and from 2 up also a corner."""
    corners = check_integer(connectivity, "connectivity", 1) > 1
    if corners and lattice.rank != 2:
        raise ValueError(
            f"connectivity must be 1 unless the lattice is planar, got {connectivity}."
        )
    # Hexagons that share a corner share a side.
    return neighbours_within(lattice, DIAGONAL if corners else 1)


def under_footprint(lattice: Lattice, footprint: Any, offset: Any) -> Neighbours:
    """Return the neighbours that an array marks, in axial steps from `offset`."""
    cells = as_numeric(footprint, "connectivity")
    if cells.ndim != 2 or lattice.rank != 2:
        raise ValueError(
            "Off square pixels, offset or an array for connectivity needs a planar "
            f"lattice and a 2-D array for connectivity; got shape {cells.shape}."
        )
    centre = np.array(cells.shape) // 2 if offset is None else offset
    steps = np.argwhere(cells) - centre
    steps = steps[:, ::-1] if lattice.layout in BY_COLUMNS else steps
    table = lattice.neighbours(steps)
    samples = np.arange(lattice.size, dtype=np.int32)
    offsets = np.where(table < 0, NO_NEIGHBOUR, table - samples[:, None])
    return Neighbours(samples, np.sort(offsets, axis=1))

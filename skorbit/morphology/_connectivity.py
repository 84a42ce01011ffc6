"""scikit-image's `connectivity`, on any lattice."""

from typing import Any

import numpy as np

from .._shared import as_numeric, check_integer
from ..lattice._internal import (
    BY_COLUMNS,
    DIAGONAL,
    Lattice,
    Neighbours,
    as_offsets,
    cell_kinds,
    neighbours_within,
    warn_if_sheared,
)

_MAX_PAIRS = 2**30  # of a sample and a cell of a footprint


def touching(lattice: Lattice, connectivity: Any) -> Neighbours:
    """Return the cells that share a side, and from 2 up also a corner."""
    corners = check_integer(connectivity, "connectivity", 1) > 1
    if corners and lattice.rank != 2:
        raise ValueError(
            f"connectivity must be 1 unless the lattice is planar, got {connectivity}."
        )
    # Hexagons that share a corner share a side.
    return neighbours_within(lattice, DIAGONAL if corners else 1)


def under_footprint(
    lattice: Lattice, footprint: Any, offset: Any, name: str = "connectivity"
) -> Neighbours:
    """Return the neighbours that an array marks, in axial steps from `offset`."""
    cells = as_numeric(footprint, name)
    if cells.ndim != 2 or lattice.rank != 2:
        raise ValueError(
            f"Off square pixels, offset or an array for {name} needs a planar "
            f"lattice and a 2-D array for {name}; got shape {cells.shape}."
        )
    centre = np.array(cells.shape) // 2 if offset is None else offset
    steps = np.argwhere(cells) - centre
    steps = steps[:, ::-1] if lattice.layout in BY_COLUMNS else steps
    samples, kinds = cell_kinds(lattice, 2 * abs(steps).max(initial=0))
    if len(samples) * len(steps) > _MAX_PAIRS:
        raise ValueError(f"Over {_MAX_PAIRS:,} neighbours: use a smaller {name}.")
    warn_if_sheared(lattice, cells)
    return Neighbours(kinds, as_offsets(lattice.neighbours(steps, samples), samples))


def neighbourhood(
    lattice: Lattice, footprint: Any = None, offset: Any = None
) -> Neighbours:
    """Return the neighbours under a footprint, or else those that `label` joins."""
    if footprint is None and offset is None:
        return neighbours_within(lattice, DIAGONAL if lattice.square_pixels else 1)
    return under_footprint(lattice, footprint, offset, "footprint")

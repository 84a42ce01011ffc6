"""The walls of a planar table or grid, and what they leave of the cells on them.

Points are complex, and in steps. An edge is its two ends, and runs anticlockwise.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from .._shared import Array
from ..weyl import OrbitGrid
from ..weyl._internal import group_alcove, point_domain
from ._lattice import Lattice
from ._units import cell_sides

_ON_WALL = 1e-9  # a smaller distance from a wall is an error of arithmetic


def outline(grid: OrbitGrid) -> Array:
    """Return the Euclidean corners of a planar grid's domain, F or F ∪ rF, in order."""
    corners = OrbitGrid(grid.group, 6).points  # all marks divide 6
    if (mirror := point_domain(grid).family.mirror) is not None:
        mirrored = corners @ group_alcove(grid.group).reflection(mirror).T
        corners = np.concatenate([corners, mirrored])
    corners = corners @ grid.group.coweights / 6
    return corners[ConvexHull(corners).vertices]


def heights(points: Array, edges: Array) -> Array:
    """Return how far each point lies inside each edge, along a new last axis."""
    along = edges[..., 1] - edges[..., 0]
    inside = ((points[..., None] - edges[..., 0]) * abs(along) / along).imag
    return np.where(abs(inside) < _ON_WALL, 0, inside)


def _clipped(edges: Array, polygon: Array, keep_rim: bool) -> Array:
    """Return the parts of edges in a convex polygon; both ends are 0 if none is."""
    start, end = edges[..., 0], edges[..., 1]
    first, last = heights(start, polygon), heights(end, polygon)
    crossing = first / np.where(first == last, 1, first - last)
    enters = np.where(first < 0, crossing, 0).max(axis=-1)
    leaves = np.where(last < 0, crossing, 1).min(axis=-1)
    highest = np.maximum(first, last).min(axis=-1)
    exists = (enters < leaves) & (highest >= 0 if keep_rim else highest > 0)
    ends = [exists * (start + x * (end - start)) for x in (enters, leaves)]
    return np.stack(ends, axis=-1)


class CutCells(NamedTuple):
    """The cells that walls cut. Points are measured from each cell's centre."""

    at: Array  # their places among the samples that were asked for
    walls: Array  # [cell, wall, end]
    edges: Array  # [cell, edge, end]: sides as in `cell_sides`, their opposites, walls


def cut_cells(lattice: Lattice, samples: Array) -> CutCells | None:
    """Return what the walls leave of some cells, if a planar lattice has walls."""
    grid = lattice.grid
    if lattice.rank != 2:
        return None
    if lattice.mixture or lattice.grid_points is not None:
        corners = np.append(0, lattice.basis @ [1, 1j])
    elif grid is not None and point_domain(grid).family.mirror is None:
        corners = outline(grid) @ [1, 1j]
    else:  # the edges of an E-family's domain are joined to each other
        return None
    walls = np.column_stack([corners, np.roll(corners, -1)]) / lattice.step_length
    centres = lattice.positions[samples] @ [1, 1j] / lattice.step_length
    steps, sides = (x @ lattice.basis @ [1, 1j] for x in cell_sides(lattice))
    half = np.outer(steps, 1 + np.array([-1j, 1j]) * abs(sides[0] / steps[0])) / 2
    cell = np.vstack([half, -half])
    is_cut = heights(centres, walls).min(axis=1) < abs(cell).max()
    walls = walls - centres[is_cut, None, None]
    edges = _clipped(cell, walls[:, None], False), _clipped(walls, cell, True)
    return CutCells(np.flatnonzero(is_cut), walls, np.hstack(edges))

"""The sizes of cells: what ``spacing=`` means, their sides, and what walls leave.

At walls, points are complex and in steps. An edge is two ends, and runs anticlockwise.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from .._shared import Array, check_choice, check_number, warn
from ..weyl import OrbitGrid
from ..weyl._internal import group_alcove, point_domain
from ._lattice import Lattice

Spacing: TypeAlias = ArrayLike | str | None
_ON_WALL = 1e-9  # a smaller distance from a wall is an error of arithmetic


class Units(NamedTuple):
    """How each slide of a lattice is measured."""

    scale: Array  # [slide, axis], by which positions are multiplied
    steps: Array  # [slide, unit step, axis], in the unit of lengths


def check_spacing(lattice: Lattice, spacing: Any) -> Units:
    """Return the units; without `spacing`, positions stay and lengths are in steps."""
    slides = [slide for _, slide in lattice.slides]
    vectors = np.array([slide.step_vectors for slide in slides])
    scale = np.ones(vectors.shape[:2])
    if spacing is None:
        return Units(scale, np.array([slide.basis for slide in slides]))
    if isinstance(spacing, str):
        check_choice(spacing, "spacing, unless it is a number,", ["lattice"])
        return Units(scale, vectors)
    if np.ndim(spacing) and not (lattice.square_pixels and np.shape(spacing) == (2,)):
        raise ValueError(
            "spacing must be a number or 'lattice', or on square pixels a pair; "
            f"got {spacing!r}."
        )
    lengths = [check_number(x, "spacing") for x in np.ravel(spacing)]
    if min(lengths) <= 0:
        raise ValueError(f"spacing must be above 0, got {spacing!r}.")
    scale *= np.divide(lengths, np.array([[slide.step_length] for slide in slides]))
    return Units(scale, vectors * scale[:, None])


def warn_of_unequal_steps(lattice: Lattice, spacing: Spacing) -> None:
    """Warn if lengths are counted in steps, on a lattice that has no single step."""
    if not isinstance(spacing, str) and any(x.stretched for _, x in lattice.slides):
        warn(
            "The steps of this lattice are unequal, so a length in steps is ambiguous. "
            "Pass spacing='lattice' to measure in the unit of its positions."
        )


def cell_sides(lattice: Lattice) -> tuple[Array, Array]:
    """Return half of the steps to nearest neighbours, and the side that each crosses.

    Both are in the axial coordinates of a planar lattice.
    """
    steps = np.array([[0, 1], [1, 0], [1, -1]][: 2 + lattice.hexagonal])
    basis = lattice.regular_basis
    rotated = steps @ basis @ [[0, 1], [-1, 0]]
    length = 1 / math.sqrt(3) if lattice.hexagonal else 1
    return steps, length * rotated @ np.linalg.inv(basis)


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

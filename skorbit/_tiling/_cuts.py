"""Cut one rectangular tile into pieces, and fit each into a fundamental domain.

Users store coefficients, so every choice here, ties included, is fixed for good.
"""

from functools import lru_cache
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

from .._shared import Array, check_integer, check_shape
from ..transform._internal import integer_inverse
from ..weyl import OrbitGrid, WeylGroup
from ..weyl._internal import (
    Domain,
    check_family,
    group_alcove,
    pixel_matrix,
    point_domain,
)


class Piece(NamedTuple):
    """A convex set of pixels, laid in a grid by ``pixel = to_pixel @ (s - offset)``."""

    bounds: Array  # its pixels have bounds @ (row, column, 1) >= 0
    M: int
    to_pixel: Array
    offset: Array

    def pixels(self, grid: OrbitGrid) -> tuple[Array, Array, Array]:
        """Return the row and column under each point, and if it is this piece's."""
        origin, domain = self.to_pixel @ self.offset, point_domain(grid)
        rows, columns = (domain.dot(self.to_pixel[i], -origin[i]) for i in range(2))
        inside = np.ones(len(grid), dtype=bool)
        i, j = rows.astype(np.int32), columns.astype(np.int32)  # for speed
        for a, b, c in self.bounds.tolist():
            inside &= a * i + b * j >= -c
        return rows, columns, inside


def check_tile_size(tile_size: Any) -> tuple[int, ...] | None:
    """Return `tile_size` as (height, width), or None."""
    if tile_size is None:
        return None
    if np.ndim(tile_size) == 0:
        return (check_integer(tile_size, "tile_size", 1),) * 2
    return check_shape(tile_size, "tile_size", [2])


def tiles_by_shape(
    shape: tuple[int, ...], tile: tuple[int, ...]
) -> tuple[Array, list[tuple[int, int, Array]]]:
    """Return each tile's first pixel; and each height and width, with its tiles."""
    starts = [np.arange(0, side, step) for side, step in zip(shape, tile, strict=True)]
    sides = [np.minimum(tile[i], shape[i] - starts[i]) for i in range(2)]
    shapes = product(np.unique(sides[0]).tolist(), np.unique(sides[1]).tolist())
    kinds = [(h, w, np.outer(sides[0] == h, sides[1] == w)) for h, w in shapes]
    return np.add.outer(starts[0] * shape[1], starts[1]), kinds


def _cuts(height: int, width: int) -> list[list[list[Array]]]:
    """Return the ways to cut a tile: in 1, 2, 4, 6 and 12 pieces, then 2 rectangles."""
    row, column, one = np.eye(3, dtype=np.int64)
    up, left = (height - 1) * one - row, (width - 1) * one - column
    opposite = (row, up), (column, left)
    # Twice the distances from the two diagonals through the centre.
    before, above = up - row + left - column, up - row - left + column
    halves = [[before], [-before - one]]
    if (height + width) % 2 == 0 and height % 2:  # a pixel sits at the centre
        strict = [(0, 0), (1, 1), (0, 0), (1, 1)]
    else:
        strict = [(0, 1), (1, 0), (0, 1), (1, 0)]
    signs = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    quarters = [
        [a * before - i * one, b * above - j * one]
        for (a, b), (i, j) in zip(signs, strict, strict=True)
    ]
    # Each half is an equilateral triangle in axial coordinates.
    sides = (height + width - 2) // 2, (height + width - 3) // 2
    kites, twelfths = [], []
    for half, side, (p, q) in zip(
        halves, sides, [(row, column), (up, left)], strict=True
    ):
        corners = [side * one - p - q, p, q]
        for i in range(3):
            kites.append([*half, *(corners[i] - corners[i - k] for k in (1, 2))])
        twelfths += [[*half, a - b, b - c] for a, b, c in permutations(corners)]
    rectangles = [[[far - near], [near - far - one]] for near, far in opposite]
    cuts = [[[]], halves, quarters, kites, twelfths, *rectangles]
    return [[[row, column, up, left, *piece] for piece in cut] for cut in cuts]


def _outline(bounds: Array, height: int) -> Array:
    """Return the first and last pixel of a piece in each row."""
    rows = np.arange(height)
    rest, slope = np.outer(rows, bounds[:, 0]) + bounds[:, 2], bounds[:, 1]
    low = (-(rest[:, slope > 0] // slope[slope > 0])).max(axis=1)
    high = (rest[:, slope < 0] // -slope[slope < 0]).min(axis=1)
    crosses = (low <= high) & (rest[:, slope == 0] >= 0).all(axis=1)
    columns = np.append(low[crosses], high[crosses])
    return np.column_stack([np.tile(rows[crosses], 2), columns])


def _walls(group: WeylGroup, family: str) -> tuple[Array, Array, Array]:
    """Return the normals around F or F ∪ rF, which are far, and which to stay off."""
    domain = Domain(group_alcove(group), check_family(group, family), 1)
    normals, far, strict = domain.normals(0), group_alcove(group).far, domain.odd
    if domain.family.mirror is None:
        return normals, far, strict
    outer = np.tile(np.arange(len(far)) != domain.family.mirror, 2)
    normals = np.vstack([normals, domain.normals(1)])
    strict = np.append(strict, strict | domain.outside)
    return normals[outer], np.tile(far, 2)[outer], strict[outer]


def _orientations(group: WeylGroup) -> Array:
    """Return the maps from pixels to s that keep the lattice's shape; 1, -1 first."""
    matrices = group_alcove(group).elements[0]
    maps = np.unique(np.concatenate([matrices, -matrices]), axis=0)
    is_scalar = ~maps[:, [0, 1], [1, 0]].any(axis=1) & (maps[:, 0, 0] == maps[:, 1, 1])
    priority = is_scalar * (2 + maps[:, 0, 0])
    maps = maps[np.argsort(-priority, kind="stable")]
    return maps @ integer_inverse(pixel_matrix(group))


def _fit(
    bounds: Array, outline: Array, orientations: Array, walls: tuple[Array, ...]
) -> Piece:
    """Return the first placing of a piece that needs the smallest M."""
    normals, far, strict = walls
    s = orientations @ outline.T
    deficit = strict - (normals @ s).min(axis=2)  # [orientation, wall]
    # Push the piece against the first wall, a coordinate plane, and slide it along.
    pushed = int(np.argmax(normals[0]))
    same = (normals == normals[0]).all(axis=1) & (far == 0)
    push = deficit[:, same].max(axis=1, keepdims=True)
    # Each wall's deficit is linear in the slide. So the first best slide is at an end,
    # or beside one at which a deficit meets another, or 0.
    levels = np.column_stack([deficit - push * normals[:, pushed], 0 * push])
    slopes = np.append(normals[:, 1 - pushed], 0)
    i, j = np.nonzero(slopes[:, None] > slopes)
    meetings = (levels[:, i] - levels[:, j]) // (slopes[i] - slopes[j])
    reach = 3 * int(np.ptp(outline)) + 12  # ample, to either side
    ends = [-reach, reach] - s[:, 1 - pushed].min(axis=1, keepdims=True)
    slides = np.sort(np.hstack([ends, meetings, meetings + 1]))
    offsets = np.empty((*slides.shape, 2), dtype=np.int64)
    offsets[..., pushed] = push
    offsets[..., 1 - pushed] = slides.clip(ends[:, :1], ends[:, 1:])
    remaining = deficit[:, None] - offsets @ normals.T
    fits = (remaining[..., far == 0] <= 0).all(axis=2)
    M = np.where(fits, remaining[..., far == 1].max(axis=2), np.iinfo(np.int64).max)
    best, slide = np.unravel_index(np.argmin(M), M.shape)
    to_pixel = integer_inverse(orientations[best])
    offset = offsets[best, slide].copy()
    return Piece(bounds, max(int(M[best, slide]), 1), to_pixel, offset)


@lru_cache(maxsize=256)
def cut_tile(height: int, width: int, name: str, family: str) -> list[Piece]:
    """Return the cut with the fewest grid points and pieces together."""
    group = WeylGroup(name)
    rule = check_family(group, family)
    if group.rank == 1:  # the tile is one row
        if rule.mirror is None:
            first, M = int(rule.signed), max(width - 1 + 2 * rule.signed, 1)
        else:
            first, M = 1 - (width + 1) // 2, (width + 1) // 2
        bounds = np.array([[0, 1, 0], [0, -1, width - 1]])
        return [Piece(bounds, M, np.array([[0], [1]]), np.array([first]))]

    maps, walls = _orientations(group), _walls(group, family)
    fitted = []  # the pieces of each cut
    for cut in _cuts(height, width):
        outlines = [(b, _outline(b, height)) for b in map(np.array, cut)]
        fitted.append([_fit(b, o, maps, walls) for b, o in outlines if len(o)])
    densities = {piece.M for pieces in fitted for piece in pieces}
    sizes = {M: Domain(group_alcove(group), rule, M).size for M in densities}
    return min(fitted, key=lambda pieces: sum(sizes[p.M] + 1 for p in pieces))

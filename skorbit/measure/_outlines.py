"""The perimeters, holes, boxes and convex hulls of all regions of a planar lattice."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, distance

from .._native import jit
from .._shared import Array
from ..lattice._internal import cell_sides, heights, table_matrix
from ._properties import Regions, narrowed

_EMPTY = 2**62  # the least column of a row, before any site is seen


def _same_region(regions: Regions, steps: Array) -> tuple[Array, Array]:
    """Return the cells [sample, step] that far away, and if they are in its region."""
    samples = regions.lattice.neighbours(steps, regions.samples)
    cells = samples + (regions.cells - regions.samples)[:, None]
    labels = regions.labels
    return cells, (samples >= 0) & (labels[cells] == labels[regions.cells, None])


def _weighted_crossings(regions: Regions, steps: Array, weights: Array) -> Array:
    """Sum `weights` [sample, step] wherever a line along a step crosses the outline."""
    leaves = ~_same_region(regions, steps)[1]
    # A line enters a region as often as it leaves.
    return 2 * regions.sums((leaves * weights).sum(axis=1))


def _pixel_perimeter(regions: Regions) -> Array:
    """Return scikit-image's estimate: a path through the centres of border pixels."""
    down, across = regions.units.scale[0]
    if down != across:
        raise NotImplementedError(
            "On square pixels, perimeter needs equal spacings; use perimeter_crofton."
        )
    steps = [[0, 1], [1, 0], [0, -1], [-1, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]
    cells, same = _same_region(regions, np.array(steps))
    border = np.zeros(len(regions.labels), bool)
    border[regions.cells] = ~same[:, :4].all(axis=1)
    linked = same & border[cells] & border[regions.cells, None]
    lengths = np.zeros((5, 5))  # by the number of straight and of diagonal links
    lengths[2:4, :3] = 1
    lengths[[0, 1], [2, 3]] = math.sqrt(2)
    lengths[1, 1:3] = (1 + math.sqrt(2)) / 2
    straight, diagonal = linked[:, :4].sum(axis=1), linked[:, 4:].sum(axis=1)
    return down * regions.sums(lengths[straight, diagonal])


def perimeter(regions: Regions) -> Array:
    """Return the length of the sides of cells that face anything else."""
    lattice, vectors = regions.lattice, regions.units.steps
    if lattice.square_pixels:
        return _pixel_perimeter(regions)
    if regions.in_steps:
        vectors = np.broadcast_to(lattice.regular_basis, vectors.shape)
    steps, sides = cell_sides(lattice)
    whole = np.linalg.norm(sides @ vectors, axis=2)[regions.slides]
    total = _weighted_crossings(regions, steps, whole)
    if cut := regions.cut:
        faces = ~_same_region(regions, np.vstack([steps, -steps]))[1][cut.at]
        lengths = regions.step * abs(cut.edges[..., 1] - cut.edges[..., 0])
        inner, walls = np.hsplit(lengths, [faces.shape[1]])
        change = (faces * (inner - np.tile(whole, 2))).sum(axis=1) + walls.sum(axis=1)
        np.add.at(total, regions.numbers[cut.at], change)
    return total


def perimeter_crofton(regions: Regions) -> Array:
    """Return the perimeter by Crofton's formula, along 4 or 6 families of lines."""
    steps = np.array([[0, 1], [1, 1], [1, 0], [1, -1]])  # in order of their angles
    if regions.lattice.hexagonal:
        steps = np.array([[0, 1], [1, 1], [1, 0], [2, -1], [1, -1], [1, -2]])
    vectors = steps @ regions.units.steps @ [1, 1j]
    # Each family stands for the angles up to half way to the next on either side.
    following = np.hstack([vectors[:, 1:], -vectors[:, :1]])
    gaps = abs(np.angle(following / vectors))
    angles = (gaps + np.roll(gaps, 1, axis=1)) / 2
    line_distances = regions.cell_areas[:, None] / abs(vectors)
    weights = (angles * line_distances / 2)[regions.slides]
    if cut := regions.cut:  # a line stands for a strip, which may reach over a wall
        corners = (regions.step * cut.walls[..., :1] * abs(vectors) / vectors).imag
        room = np.minimum(corners.max(axis=1), -corners.min(axis=1)) / line_distances
        weights = np.tile(weights, (len(regions.samples), 1))
        weights[cut.at] *= (room + 0.5).clip(max=1)
    return _weighted_crossings(regions, steps, weights)


def euler_number(regions: Regions) -> Array:
    """Return the number of pieces less that of holes: samples - links + triangles."""
    steps = np.array([[0, 1], [1, 0], [1, -1], [1, 1]])
    right, below, left, corner = _same_region(regions, steps)[1].T
    if not regions.lattice.hexagonal:
        right = right | corner
    return regions.sums(1 - below - (right & ~below) - (left & ~below)).astype(int)


def area_filled(regions: Regions) -> Array:
    """Return the area of the regions and their holes, from the gaps in their rows."""
    # Each region gets a box of its own, with a margin, and all rows form one line.
    sites = regions.lattice.indices.take(regions.samples, axis=0)
    height, width = (np.ptp(x) + 2 if len(x) else 0 for x in sites.T)
    places = (regions.numbers * height + sites[:, 0]) * width + sites[:, 1]
    order = np.argsort(places, kind="stable")
    line = np.concatenate([[-_EMPTY], places[order], [_EMPTY // 2]])
    gaps = np.flatnonzero(np.diff(line) > 1)
    first, last = line[gaps] + 1, line[gaps + 1] - 1
    corner = not regions.lattice.hexagonal
    # Of two gaps that touch, one is the first that the other meets in that row.
    low, high = np.array([[width - 1, width + corner], [-width - corner, 1 - width]]).T
    met = np.searchsorted(last, first[:, None] + low).clip(max=len(gaps) - 1)
    touch = first[met] <= last[:, None] + high
    links = table_matrix(np.where(touch, met, -1), np.ones(1), len(gaps))
    pieces = sparse.csgraph.connected_components(links, directed=False)[1]
    holes, cells = pieces != pieces[0], np.zeros(len(order))
    cells[order[gaps[holes] - 1]] += (last - first + 1)[holes]
    if regions.in_steps:
        return regions.count + regions.sums(cells)
    return regions.area + regions.sums(cells * regions.cell_areas[regions.slides])


def bbox(regions: Regions) -> Array:
    """Return the box around the cells; on square pixels, the bounds of its slices."""
    lattice = regions.lattice
    if lattice.square_pixels:
        low = np.array(np.divmod(regions.samples, lattice.shape[1]))
        high = low + 1
    else:
        steps, sides = cell_sides(lattice)
        vectors = np.array([slide.step_vectors for _, slide in lattice.slides])
        corners = np.vstack([steps + sides, steps - sides]) / 2 @ vectors
        reach = (abs(corners).max(axis=1) * regions.units.scale)[regions.slides]
        centres = np.transpose(regions.positions)
        low, high = (centres - reach).T, (centres + reach).T
        if cut := regions.cut:
            ends = np.array([cut.edges.real, cut.edges.imag])
            ends *= lattice.step_length * regions.units.scale[0, 0]
            low[:, cut.at] = centres[cut.at].T + ends.min(axis=(2, 3))
            high[:, cut.at] = centres[cut.at].T + ends.max(axis=(2, 3))
    order, starts = regions.order, regions.starts
    low = np.minimum.reduceat(low[:, order], starts[:-1], axis=1)
    return np.vstack([low, np.maximum.reduceat(high[:, order], starts[:-1], axis=1)]).T


@jit
def _left_corners(sites: Array, reach: Array) -> Array:
    """Return the left of the hull of the midpoints to neighbours, in half steps.

    Sites are sorted by row. `reach` is the leftmost midpoint above, beside and below.
    """
    n_rows = min(len(sites), sites[-1, 0] - sites[0, 0] + 1)
    corners, n, least = np.empty((3 * n_rows, 2), np.int64), 0, _EMPTY
    for i in range(len(sites)):
        least = min(least, sites[i, 1])
        if i + 1 < len(sites) and sites[i + 1, 0] == sites[i, 0]:
            continue
        for k in range(3):  # Andrew's monotone chain
            y, x = 2 * sites[i, 0] + k - 1, 2 * least + reach[k]
            if n and corners[n - 1, 0] == y:  # between two rows
                n, x = n - 1, min(x, corners[n - 1, 1])
            while n > 1:
                y0, x0 = corners[n - 2, 0], corners[n - 2, 1]
                y1, x1 = corners[n - 1, 0], corners[n - 1, 1]
                if (x1 - x0) * (y - y0) < (x - x0) * (y1 - y0):
                    break
                n -= 1
            corners[n, 0], corners[n, 1] = y, x
            n += 1
        least = _EMPTY
    return corners[:n]


@jit
def _floor_sum(count: int, a: int, b: int, divisor: int) -> int:
    """Return the sum of ``(a * i + b) // divisor`` over ``range(count)``.

    That counts the points under a line. As in Euclid's algorithm, each round takes out
    the whole part of the slope, and exchanges the axes.
    """
    total = 0
    while count:
        total += a // divisor * (count * (count - 1) // 2) + b // divisor * count
        a, b = a % divisor, b % divisor
        count, b = divmod(a * count + b, divisor)
        a, divisor = divisor, a
    return total


@jit
def _count_right_of(corners: Array) -> int:
    """Return the signed number of sites from a chain on, up to column 0."""
    total = 0
    for k in range(len(corners) - 1):
        y0, x0, y1 = corners[k, 0], corners[k, 1], corners[k + 1, 0]
        height, width = y1 - y0, corners[k + 1, 1] - x0
        first = x0 * height + width * (2 - y0 % 2)  # in the first whole row below y0
        total += _floor_sum(y1 // 2 - y0 // 2, -2 * width, -first, 2 * height)
    return total


@jit
def _first_sites(corners: Array) -> Array:
    """Return the first site of each row that lies on or to the right of a chain."""
    sites, k = np.empty(((corners[-1, 0] - corners[0, 0]) // 2, 2), np.int64), 0
    for i in range(len(sites)):
        y = corners[0, 0] + 1 + 2 * i
        while corners[k + 1, 0] < y:
            k += 1
        y0, x0 = corners[k, 0], corners[k, 1]
        height, width = corners[k + 1, 0] - y0, corners[k + 1, 1] - x0
        sites[i, 0] = y // 2
        sites[i, 1] = -(-(x0 * height + width * (y - y0)) // (2 * height))
    return sites


class _Hulls(NamedTuple):
    """The sites of all regions. A region's right side is the left of its rotation."""

    sites: Array  # by region, and then by row
    rotated: Array  # by 180°, and so in the opposite order
    starts: Array  # of each region's sites
    reach: Array


@jit
def _sides(hulls: _Hulls, n: int) -> tuple[Array, Array]:
    sites, rotated, starts, reach = hulls
    left = _left_corners(sites[starts[n] : starts[n + 1]], reach)
    rotated = rotated[len(sites) - starts[n + 1] : len(sites) - starts[n]]
    return left, _left_corners(rotated, reach)


@jit
def _count_sites(hulls: _Hulls, out: Array) -> None:
    """Write the number of sites in each hull."""
    for n in range(len(out)):
        left, right = _sides(hulls, n)
        n_rows = (left[-1, 0] - left[0, 0]) // 2
        out[n] = n_rows + _count_right_of(left) + _count_right_of(right)


@jit
def _widths(hulls: _Hulls, basis: Array, filled: bool, out: Array) -> None:
    """Write the width of each hull, or if `filled`, of the hull of the sites in it."""
    for n in range(len(out)):
        left, right = _sides(hulls, n)
        if filled:
            left = _left_corners(_first_sites(left), hulls.reach)
            right = _left_corners(_first_sites(right), hulls.reach)
        for i in range(len(left)):
            for j in range(len(right)):
                a, b = (left[i, 0] + right[j, 0]) / 2, (left[i, 1] + right[j, 1]) / 2
                y = a * basis[n, 0, 0] + b * basis[n, 1, 0]
                x = a * basis[n, 0, 1] + b * basis[n, 1, 1]
                out[n] = max(out[n], math.sqrt(y * y + x * x))


def _widths_within_walls(regions: Regions, out: Array) -> None:
    """Write the widths of regions anew, if a midpoint to a neighbour is over a wall."""
    if not (cut := regions.cut):
        return
    lattice, starts = regions.lattice, regions.starts
    half = cell_sides(lattice)[0] @ lattice.basis @ [1, 1j] / 2
    midpoints = np.tile([*half, *-half], (len(regions.samples), 1))
    inside = heights(midpoints[cut.at], cut.walls[:, None]).min(axis=2) >= 0
    midpoints[cut.at] *= inside
    midpoints += (lattice.indices[regions.samples] @ lattice.basis @ [1, 1j])[:, None]
    for n in np.unique(regions.numbers[cut.at[~inside.all(axis=1)]]):
        members = regions.order[starts[n] : starts[n + 1]]
        xy = midpoints[members].view(float).reshape(-1, 2)
        corners = xy[ConvexHull(xy, qhull_options="QJ").vertices]  # they may be a line
        out[n] = regions.step * distance.pdist(corners).max()


def of_hull(regions: Regions, name: str) -> Array:
    """Return solidity or Feret's diameter; NaN for a label on several slides."""
    lattice, starts = regions.lattice, regions.starts
    sites = lattice.indices.take(regions.samples, axis=0)
    rows = sites[:, 0] - sites[:, 0].min(initial=0)
    order = np.lexsort((narrowed(rows), narrowed(regions.numbers)))
    sites = sites.take(order, axis=0)
    reach = np.array([0, -1, -1 if lattice.hexagonal else 0])
    hulls = _Hulls(sites, -sites[::-1], starts, reach)
    slides = np.broadcast_to(regions.slides, len(order))[order]
    first, out = np.minimum.reduceat(slides, starts[:-1]), np.zeros(len(regions.label))
    if name == "solidity":
        _count_sites(hulls, out)
        out = regions.count / out
    else:
        # scikit-image measures the filled hull, which on long steps is too much wider.
        _widths(hulls, regions.units.steps[first], not lattice.stretched, out)
        _widths_within_walls(regions, out)
    return np.where(first == np.maximum.reduceat(slides, starts[:-1]), out, np.nan)


OF_OUTLINE: dict[str, Callable[[Regions], Array]] = {
    "perimeter": perimeter,
    "perimeter_crofton": perimeter_crofton,
    "feret_diameter_max": lambda regions: of_hull(regions, "feret_diameter_max"),
    "solidity": lambda regions: of_hull(regions, "solidity"),
    "bbox": bbox,
    "euler_number": euler_number,
    "area_filled": area_filled,
}

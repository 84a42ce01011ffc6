"""Between a planar lattice and square pixels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import Array, ChannelAxis, check_number, warn
from .._lattice import BY_COLUMNS, ROW_HEIGHT, Lattice
from .._resolve import MAX_PIXELS, LatticeLike, check_lattice, picture_axes, sample_ndim
from .._samples import Samples
from ._cells import CHUNK, CHUNK_VALUES, ROUNDING
from ._interpolant import Interpolant, array_means
from ._scattered import flat_values, values_at, with_channels

if TYPE_CHECKING:
    from skimage.transform import AffineTransform

_SPACING = 0.5  # steps: the widest round pixel at which a hexagon keeps its shape
_TOLERANCE = 1e-6  # pixels by which a length may exceed a whole number of them
_WIDE = 4  # pixels on a cell's edge from which linear interpolation blurs too little
# A cell is made of rhombi. Each is a corner and two edges, in unit steps.
_SQUARE = np.array([[[-0.5, -0.5], [1, 0], [0, 1]]])
_SPOKES = np.array([[1, 1], [-2, 1], [1, -2]]) / 3
_HEXAGON = np.stack([0 * _SPOKES, _SPOKES, np.roll(_SPOKES, 1, axis=0)], axis=1)


def _cell_points(lattice: Lattice, first: Array, second: Array) -> Array:
    """Return a cell's points at these fractions of each rhombus's edges, in steps."""
    fractions = np.stack(np.meshgrid(1, first, second), axis=-1).reshape(-1, 3)
    return (fractions @ (_HEXAGON if lattice.hexagonal else _SQUARE)).reshape(-1, 2)


def _bounding_box(lattice: Lattice) -> tuple[Array, Array]:
    """Return the least and greatest position in any cell."""
    if lattice.rank != 2:
        raise ValueError(
            f"An image needs a planar lattice, but this one has {lattice.rank} "
            "dimension(s). Use sample on a line or plane of positions."
        )
    ends, corners = [], _cell_points(lattice, np.arange(2), np.arange(2))
    for _, slide in lattice.slides:
        xy, half = slide.positions, (corners @ slide.step_vectors).max(axis=0)
        ends += [[x.min() for x in xy.T] - half, [x.max() for x in xy.T] + half]
    return np.min(ends, axis=0), np.max(ends, axis=0)


def _pixel_transform(lattice: LatticeLike, first: Array, pixel: Any) -> AffineTransform:
    """Return the transform of pixels of a size, given the first one's position."""
    from skimage.transform import AffineTransform

    matrix = np.eye(3)
    steps = (np.eye(2) * pixel)[:, picture_axes(lattice)[0]]
    matrix[:2] = np.column_stack([steps, first])
    return AffineTransform(matrix)


def to_image(
    image: ArrayLike,
    *,
    spacing: float | None = None,
    order: int = 3,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> tuple[Array, AffineTransform]:
    """Resample a planar lattice on square pixels that cover all its cells.

    Parameters
    ----------
    %(image)s
    spacing : float, optional
        The side of a pixel, in steps; on a stretched lattice, in its shorter step.
        By default 1/2, or 1 if the samples are upright square pixels already. Pixels
        are not averaged, so smooth the samples first if it is over 1.
    order : {3, 1, 0}, default 3
        As in `sample`; 0 keeps labels, and draws the cells.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    pixels : ndarray
        What `sample` gives at each pixel's centre, with rows and columns in place of
        the samples' axes. An array stays upright, as does a lattice from its indices.
        Otherwise columns run along the positions' first axis, and rows the second.
    transform : skimage.transform.AffineTransform
        From the (x, y) of pixels, that is (column, row), to `positions`.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit.lattice import to_image
    >>> pixels, transform = to_image(np.ones((10, 10)), lattice="odd-r")
    >>> pixels.shape
    (18, 21)
    >>> transform([[4, 0]]).round(2).tolist()
    [[-0.35, 1.75]]
    """
    samples = Samples(image, lattice, mask, channel_axis, preserve_range=True)
    low, high = _bounding_box(samples.lattice)
    steps = np.vstack([slide.step_vectors for _, slide in samples.lattice.slides])
    step = np.hypot(*steps.T).min()
    if spacing is None:
        upright = np.allclose(np.sort(abs(steps) / step), [0, 1], atol=_TOLERANCE)
        spacing = 1 if upright else _SPACING
    if check_number(spacing, "spacing") <= 0:
        raise ValueError(f"spacing must be above 0, got {spacing}.")
    pixel = spacing * step
    sides = np.ceil((high - low) / pixel - _TOLERANCE).clip(1)
    if sides.prod() > MAX_PIXELS:
        raise ValueError(
            f"spacing={spacing:g} steps gives {sides.prod():.2g} pixels, and the limit "
            f"is {MAX_PIXELS:,}. Use a greater spacing."
        )
    transform = _pixel_transform(lattice, (low + high - (sides - 1) * pixel) / 2, pixel)
    width, height = map(int, sides[picture_axes(lattice)[0]])
    at = transform(np.indices((height, width)).reshape(2, -1)[::-1].T)
    return values_at(samples, at.reshape(height, width, 2), order), transform


def _shape_up_to(layout: Any, far: Array) -> tuple[int, int]:
    """Return the shape of the array whose cells end nearest to a position."""
    if layout in BY_COLUMNS:
        return _shape_up_to(BY_COLUMNS[layout], far[::-1])[::-1]
    pitch, half = (1, 0.5) if layout is None else (ROW_HEIGHT, 0.5 / ROW_HEIGHT)
    rows = max(round((far[0] - half) / pitch) + 1, 1)
    shifts = {None: 0, "axial": rows - 1, "odd-r": rows > 1, "even-r": 1}
    return rows, max(math.ceil(far[1] - shifts[layout] / 2 - _TOLERANCE), 1)


def _as_transform(transform: Any) -> Any:
    from skimage.transform import ProjectiveTransform

    if np.shape(transform) == (3, 3):
        transform = ProjectiveTransform(np.array(transform, float))
        if not np.isfinite(transform.params).all() or not np.linalg.det(transform):
            raise ValueError("transform must be finite, and have an inverse.")
    if not (callable(transform) and hasattr(transform, "inverse")):
        raise TypeError(
            "transform must be one of skimage.transform, or a 3×3 matrix; got "
            f"{type(transform).__name__}."
        )
    return transform


def from_image(
    image: ArrayLike,
    lattice: LatticeLike,
    *,
    shape: Sequence[int] | None = None,
    transform: Any = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Average square pixels, which must not be labels, over each cell of a lattice.

    Parameters
    ----------
    image : array_like
        A 2-D array, with any channels. NaN and masked pixels are missing.
    lattice : str, OrbitGrid, PointLattice, a table of mixtures or None
        Where the new samples sit. Slides of a batch may overlap.
    shape : (int, int), optional
        The shape of the result, if `lattice` is None or a name. By default it
        reaches the image's far corner, and without `transform` a pixel is one step.
    transform : skimage transform or array_like of shape (3, 3), optional
        From the (x, y) of pixels to `positions`, as `to_image` returns it. By
        default, the image is stretched over the box that holds all cells. If the
        positions are pixels (x, y) already, pass ``np.eye(3)``.
    %(channel_axis)s

    Returns
    -------
    ndarray
        Floats, never scaled, with the lattice's axes in place of rows and columns.
        NaN where a cell's centre is outside the image, or too few of its pixels exist.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit.lattice import from_image
    >>> stripes = np.tile([0, 1], (4, 2))
    >>> from_image(stripes, None, shape=(2, 2)).tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """
    samples = Samples(image, None, None, channel_axis, preserve_range=True)
    size = np.array(samples.lattice.shape[::-1])
    if transform is not None:
        transform = _as_transform(transform)
    if shape is None and sample_ndim(lattice) == 2:
        if transform is None:
            transform = _pixel_transform(lattice, np.zeros(2), 1)
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * size - 0.5
        shape = _shape_up_to(lattice, transform(corners).max(axis=0))
    geometry = check_lattice(lattice, shape)
    if transform is None or geometry.rank != 2:
        low, high = _bounding_box(geometry)  # which refuses other ranks
        pixel = (high - low) / size[picture_axes(lattice)[0]]
        transform = _pixel_transform(lattice, low + pixel / 2, pixel)
    result = _cell_means(samples, geometry, transform.inverse)
    return with_channels(result, geometry.shape, samples)


def _points_in_cell(slide: Lattice, edge_lengths: Array) -> Array:
    """Return points at most a pixel apart, given the lengths of the cell's edges."""
    counts = np.ceil(edge_lengths - _TOLERANCE).clip(1)
    if slide.hexagonal:
        counts = np.full(2, counts.max())
    fractions = [(np.arange(n) + 0.5) / n for n in counts]
    return _cell_points(slide, *fractions) @ slide.step_vectors


def _affine_map(matrix: Array, xy: Array) -> Array:
    """Return the rows and the columns, far sooner than scikit-image's transforms."""
    images = matrix[[1, 0], :2] @ xy.T
    images += matrix[[1, 0], 2:]
    images /= matrix[2, 2]
    return images


def _cell_means(pixels: Samples, lattice: Lattice, to_pixels: Any) -> Array:
    """Return the means [cell, channel] of an image, interpolated inside each cell."""
    values, valid = flat_values(pixels)
    size = np.array(pixels.lattice.shape)
    result = np.full((lattice.size, len(values)), np.nan, values.dtype)
    matrix = getattr(to_pixels, "params", np.ones(0))
    affine = np.shape(matrix) == (3, 3) and not matrix[2, :2].any()
    exists = np.ones((1, *size), bool) if pixels.valid is None else pixels.valid
    exists = np.pad(exists, [(0, 0), (0, 1), (0, 1)])  # the far edges may round up
    overlaps = False
    for rows, slide in lattice.slides:
        xy = slide.positions
        centres = _affine_map(matrix, xy) if affine else to_pixels(xy).T[::-1]
        within = (centres >= -0.5) & (centres <= size[:, None] - 0.5)
        if not len(inside := np.flatnonzero(within.all(axis=0))):
            continue
        if len(inside) < len(xy):
            centres = centres.take(inside, axis=1)
        unlike = xy[inside[:1] if affine else inside]  # affine maps keep cells alike
        edges = (_SPOKES if slide.hexagonal else np.eye(2)) @ slide.step_vectors
        moves = np.array([to_pixels(unlike + x) for x in edges]) - to_pixels(unlike)
        lengths = np.linalg.norm(moves, axis=2).max(axis=1).clip(max=2 * size.max())
        points = _points_in_cell(slide, lengths)
        order = 1 if lengths.min() >= _WIDE - ROUNDING else 3
        # The centre settles close cases, so that holes come back as they were.
        nearest = ([exists.shape[2], 1] @ np.rint(centres)).astype(int)
        has_centre = exists.reshape(len(exists), -1).take(nearest, axis=1)
        needed = len(points) * np.where(has_centre, 1 / 4, 3 / 4)
        around = points @ matrix[1::-1, :2].T / matrix[2, 2] if affine else points[:0]
        means = np.full((len(inside), len(values)), np.nan, values.dtype)
        left = array_means(pixels, centres.T, around, order, needed, means)
        if len(rest := np.flatnonzero(left)):
            evaluate = Interpolant(pixels.lattice, values, valid, order)
        batch = min(CHUNK, CHUNK_VALUES // len(values)) // len(points) + 1
        for i in range(0, len(rest), batch):
            cells = rest[i : i + batch]
            at = to_pixels((xy[inside[cells], None] + points).reshape(-1, 2))[:, ::-1]
            inner = evaluate(at)[0].reshape(len(cells), len(points), -1)
            counts = np.count_nonzero(inner == inner, axis=1)
            mean = np.nansum(inner, axis=1, dtype=float) / counts.clip(1)
            means[cells] = np.where(counts > needed.T[cells], mean, np.nan)
        overlaps = True
        result.T[:, inside if isinstance(rows, slice) else rows[inside]] = means.T
    if not overlaps:
        warn(
            "No cell of the lattice lies on the image. transform must lead from the "
            "pixels' (x, y) to skorbit.lattice.positions."
        )
    return result

"""The distance to the nearest background sample."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import KDTree

from .._native import exact_jit, parallel_map
from .._shared import Array, ChannelAxis, check_workers, threaded
from ..lattice._internal import (
    Lattice,
    LatticeLike,
    Samples,
    Spacing,
    by_slides,
    check_spacing,
    warn_of_unequal_steps,
)

_MAX_SHEAR = 1e-4  # the cosine of an angle that counts as right


@exact_jit
def _lower_envelope(costs: Array, weight: float) -> None:
    """Set each ``cost[x]`` to the least ``cost[p] + weight * (x - p) ** 2``."""
    hull, starts = np.empty(costs.shape[1], np.intp), np.empty(costs.shape[1])
    for row in costs:
        cost, n = row.copy(), 0
        for q in range(len(cost)):
            if cost[q] < np.inf:
                start = -np.inf  # of the stretch where q is the least
                while n:
                    p = hull[n - 1]
                    start = (p + q + (cost[q] - cost[p]) / (weight * (q - p))) / 2
                    if start > starts[n - 1]:
                        break
                    n -= 1
                hull[n], starts[n], n = q, start, n + 1
        for x in range(len(cost) - 1 if n else -1, -1, -1):
            while starts[n - 1] > x:
                n -= 1
            row[x] = cost[hull[n - 1]] + weight * (x - hull[n - 1]) ** 2


def box_around(lattice: Lattice, transpose: bool = False) -> tuple[Array, Array]:
    """Return the shape of a box and each sample's place; hexagons take two cells."""

    def build() -> tuple[Array, Array]:
        rows, columns = lattice.indices.T[:: -1 if transpose else 1]
        columns = 2 * columns + rows if lattice.hexagonal else columns
        shape = np.array([np.ptp(rows) + 1, np.ptp(columns) + 1 | 1])  # odd, for caches
        return shape, (rows - rows.min()) * shape[1] + columns - columns.min()

    return lattice.derived(("box", transpose), build)


def least_costs(
    shape: Array, places: Array, sources: Array, costs: Any, weights: Any
) -> Array:
    """Return the least sum of a source's cost and its weighted squared offsets."""
    box = np.full(shape, np.inf)
    box.put(places[sources], costs)
    _lower_envelope(box, weights[1])
    _lower_envelope(box.T, weights[0])
    return box.take(places)


def _distances(lattice: Lattice, background: Array, spacing: Spacing) -> Array:
    steps = lattice.regular_basis
    if spacing is not None:
        steps = check_spacing(lattice, spacing).steps[0]
    # The rows of an axial array drift sideways, so it is laid out along its long side.
    transpose = (
        lattice.layout == "axial" and lattice.array_shape[0] > lattice.array_shape[-1]
    )
    rectangular = False
    if lattice.rank == 2:
        down, across = steps[::-1] if transpose else steps
        if lattice.hexagonal:
            down, across = down - across / 2, across / 2
        sampling = np.linalg.norm([down, across], axis=1)
        rectangular = abs(down @ across) <= _MAX_SHEAR * sampling.prod()
    on_squares = rectangular and not lattice.hexagonal
    arrays = lattice.to_array(background) if on_squares else background
    distances = np.zeros(arrays.shape)

    def run(channel: int) -> None:
        zeros, out = arrays[channel], distances[channel]
        if not zeros.any():
            out[...] = np.inf
        elif on_squares:
            out[...] = ndimage.distance_transform_edt(~zeros, sampling)
        elif rectangular:
            box = box_around(lattice, transpose)
            squares = least_costs(*box, zeros.ravel(), 0, sampling**2)
            np.sqrt(squares.reshape(out.shape), out=out)
        else:
            x = (lattice.indices @ steps).reshape(*zeros.shape, -1)
            out[~zeros] = KDTree(x[zeros]).query(x[~zeros])[0]

    list(parallel_map(run, range(len(arrays)), check_workers(None)))
    return lattice.from_array(distances) if on_squares else distances


@threaded
def distance_transform(
    image: ArrayLike,
    *,
    spacing: Spacing = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    workers: int | None = None,
) -> Array:
    """Return each sample's Euclidean distance to the nearest that is False or 0.

    On square pixels it is `scipy.ndimage.distance_transform_edt`.

    Parameters
    ----------
    %(image)s %(spacing)s %(lattice)s %(mask)s %(channel_axis)s %(workers)s

    Returns
    -------
    ndarray of float64
        Measured straight across holes. Neither missing samples nor the outside are
        background, so with none the distance is infinite. It is 0 where masked.

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.distance_transform([[0, 1], [1, 1]], lattice="odd-r").round(2)
    array([[0.  , 1.  ],
           [1.  , 1.73]])
    """
    samples = Samples(image, lattice, mask, channel_axis, as_floats=False)
    background = samples.where(samples.values == 0)
    warn_of_unequal_steps(samples.lattice, spacing)
    measure = partial(_distances, spacing=spacing)
    distances = by_slides(samples.lattice, measure, background)
    return samples.finish(distances, edge_map=True)

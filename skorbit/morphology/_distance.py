"""The distance to the nearest background sample."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import KDTree

from .._native import parallel_map
from .._shared import Array, ChannelAxis, check_workers, threaded
from ..lattice._internal import (
    Lattice,
    LatticeLike,
    Samples,
    Spacing,
    by_slides,
    check_spacing,
    to_axial,
    warn_of_unequal_steps,
)

_MAX_SHEAR = 1e-4  # the cosine of an angle that counts as right


def _on_hexagons(layout: str | None, background: Array, sampling: Array) -> Array:
    """Return the distances in an array, by laying it on cells half a step wide."""
    height, width = background.shape
    rows = np.arange(height)
    starts = 2 * to_axial(layout, rows, 0)[1] + rows
    starts -= starts.min()
    period = height if layout == "axial" else 2  # of the rows that start alike
    cells = [
        np.s_[i::period, x : x + 2 * width : 2] for i, x in enumerate(starts[:period])
    ]
    wide = np.ones((height, 2 * width + starts.max()), bool)
    for i, lines in enumerate(cells):
        wide[lines] = ~background[i::period]
    nearest_row, nearest_column = ndimage.distance_transform_edt(
        wide, sampling, return_distances=False, return_indices=True
    )
    distances, columns = np.empty(background.shape), 2 * np.arange(width)
    for i, lines in enumerate(cells):
        down = sampling[0] * (nearest_row[lines] - rows[i::period, None])
        across = sampling[1] * (nearest_column[lines] - (columns + starts[i]))
        distances[i::period] = np.sqrt(down**2 + across**2)
    return distances


def _distances(lattice: Lattice, background: Array, spacing: Spacing) -> Array:
    steps = lattice.regular_basis
    if spacing is not None:
        steps = check_spacing(lattice, spacing).steps[0]
    # The rows of an axial array drift sideways, so it is laid out along its long side.
    transpose = lattice.layout == "axial" and np.argmax(lattice.array_shape) == 0
    rectangular = False
    if lattice.rank == 2:
        down, across = steps[::-1] if transpose else steps
        if lattice.hexagonal:
            down, across = down - across / 2, across / 2
        sampling = np.linalg.norm([down, across], axis=1)
        rectangular = abs(down @ across) <= _MAX_SHEAR * sampling.prod()
    arrays = lattice.to_array(background) if rectangular else background
    distances = np.zeros(arrays.shape)

    def run(channel: int) -> None:
        zeros, out = arrays[channel], distances[channel]
        if not zeros.any():
            out[...] = np.inf
        elif not rectangular:
            x = (lattice.indices @ steps).reshape(*zeros.shape, -1)
            out[~zeros] = KDTree(x[zeros]).query(x[~zeros])[0]
        elif transpose:
            out[...] = _on_hexagons("axial", zeros.T, sampling).T
        elif lattice.hexagonal:
            out[...] = _on_hexagons(lattice.row_layout, zeros, sampling)
        else:
            out[...] = ndimage.distance_transform_edt(~zeros, sampling)

    list(parallel_map(run, range(len(arrays)), check_workers(None)))
    return lattice.from_array(distances) if rectangular else distances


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

"""Superpixels: k-means on positions and values together."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree
from skimage.color import rgb2lab

from .._native import jit
from .._shared import Array, ChannelAxis, check_integer, check_number
from ..filters import gaussian
from ..lattice._internal import (
    LatticeLike,
    Samples,
    check_spacing,
    label_components,
    namesake,
    neighbours_within,
    sample_ndim,
)
from ..measure._internal import Regions

_REACH = 2.3  # in sides of a box: a disc as large as scikit-image's window of 4 × 4
_ROUNDS = 4  # of correcting that side, for holes and thin shapes
_SLACK = 0.1  # the relative error in the number of boxes that needs no correction
_LEAN = 1e-6  # a shift along all axes, which settles ties by position, not by order
_TIE = 1e-9  # so that rounding, which differs between layouts, decides nothing


def _boxes(places: Array, count: int) -> tuple[Array, float]:
    """Share places [axis, sample] among about `count` boxes; also return their side."""
    places = places - places.min(axis=1, keepdims=True) + 0.5
    extent = places.max(axis=1, keepdims=True) + 0.5
    side = (extent.prod() / count) ** (1 / len(places))
    for _ in range(_ROUNDS):
        shape = np.rint(extent / side + _TIE).clip(1).astype(int)
        cells = (places * (shape / extent) + _TIE).astype(int)
        names = np.unique(boxes := np.ravel_multi_index(cells, shape.ravel()))
        if abs(len(names) - count) <= _SLACK * count:
            break
        side *= (len(names) / count) ** (1 / len(places))
    return np.searchsorted(names, boxes), (extent / shape).max()


def _means(points: Array, labels: Array, count: int) -> Array:
    """Return the mean point of each label, or 0."""
    columns = np.ones(len(labels)), labels, np.arange(len(labels) + 1)
    sums = sparse.csc_array(columns, (count, len(labels))) @ points
    return sums / np.bincount(labels, minlength=count).clip(1)[:, None]


@jit
def _assign(
    points: Array, centres: Array, axes: Any, near: Any, scales: Array, labels: Array
) -> Array:
    """Move points to the nearest centre; return the greatest colour term of each.

    The first columns are the spatial `axes`: a tuple, so that their loop is unrolled.
    """
    boxes, starts, candidates = near
    greatest, rank = scales.copy(), len(axes)
    for i in range(len(points)):
        least, best, term, first = np.inf, labels[i], 0.0, starts[boxes[i]]
        for k in range(first - 1, starts[boxes[i] + 1]):  # its own first, to win a tie
            c = np.uint64(best if k < first else candidates[np.uint64(k)])
            cost = colour = 0.0
            for axis in range(rank):
                cost += (points[i, axis] - centres[c, axis] - _LEAN) ** 2
            if cost < least:
                for axis in range(np.uint64(rank), np.uint64(points.shape[1])):
                    colour += (points[i, axis] - centres[c, axis]) ** 2
                if (cost := cost + colour / scales[c]) < least - _TIE:
                    least, best, term = cost, np.int64(c), colour
        labels[i], greatest[best] = best, max(greatest[best], term)
    return greatest


@namesake("skimage.segmentation")
def slic(
    image: ArrayLike,
    n_segments: int = 100,
    compactness: float = 10.0,
    max_num_iter: int = 10,
    sigma: Any = 0,
    spacing: ArrayLike | None = None,
    convert2lab: bool | None = None,
    enforce_connectivity: bool = True,
    min_size_factor: float = 0.5,
    max_size_factor: float = 3,
    slic_zero: bool = False,
    start_label: int = 1,
    mask: ArrayLike | None = None,
    *,
    lattice: LatticeLike = None,
    channel_axis: ChannelAxis = -1,
) -> Array:
    """Divide an image into compact segments of like values, by k-means.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(image)s
    n_segments, compactness, max_num_iter, sigma, slic_zero, start_label : optional
        As in `skimage.segmentation.slic`. Values are rescaled to run from 0 to 1, so
        unless they become Lab colours, try a `compactness` of 0.1 to 1.
    spacing, convert2lab : optional
        Likewise; `spacing` needs square pixels. Any three channels count as RGB,
        unless `convert2lab` is False.
    enforce_connectivity, min_size_factor, max_size_factor : optional
        Likewise. Large pieces are cut, and small ones join the most alike around them.
    %(mask)s %(lattice)s
    channel_axis : int, tuple of int or None, default -1
        The axes of colours or genes, which are all segmented together.

    Returns
    -------
    ndarray of int
        One label for each sample; ``start_label - 1`` where any channel is missing.

    Examples
    --------
    >>> from skorbit import segmentation
    >>> row = [[0, 0, 0, 9, 9, 9, 9, 9]]
    >>> segmentation.slic(row, 2, 0.1, lattice="odd-r", channel_axis=None)
    array([[1, 1, 1, 2, 2, 2, 2, 2]])
    """
    check_integer(n_segments, "n_segments", 1)
    check_number(compactness, "compactness", _TIE)
    if start_label not in (0, 1):
        raise ValueError(f"start_label must be 0 or 1, got {start_label!r}.")
    if spacing is not None and lattice is not None:
        raise ValueError("spacing needs square pixels; a lattice has its own steps.")
    if channel_axis is not None and np.ndim(image) == sample_ndim(lattice):
        raise ValueError("image has no axis of channels, so pass channel_axis=None.")
    samples = Samples(image, lattice, mask, channel_axis)
    geometry, values = samples.lattice, samples.zero_filled()
    if convert2lab and len(values) != 3:
        raise ValueError(f"convert2lab needs 3 channels, got {len(values)}.")
    keep = np.logical_and.reduce(samples.where(np.ones((1, *geometry.shape), bool)))
    result = np.zeros(keep.shape, np.intp)
    if not keep.any():
        return result + start_label - 1
    known = values.reshape(len(values), -1).compress(keep.ravel(), axis=1)
    values = (values - known.min()) / (np.ptp(known) or 1)
    if len(values) == 3 and (convert2lab or convert2lab is None):
        values = rgb2lab(values, channel_axis=0)
    stretch = (
        np.ones(1) if spacing is None else check_spacing(geometry, spacing).scale[0]
    )
    if np.any(sigma):
        sigma = sigma if spacing is None or np.ndim(sigma) else sigma / stretch
        values = gaussian(values, sigma, lattice=lattice, mask=keep, channel_axis=0)
    places = geometry.basis.T @ geometry.indices.compress(keep.ravel(), axis=0).T
    boxes, side = _boxes(places, min(n_segments, places.shape[1]))
    known = values.reshape(len(values), -1).compress(keep.ravel(), axis=1)
    points = np.vstack([places * stretch[:, None] / side, known / compactness]).T.copy()

    # Each box is a first cluster, and its samples choose among the centres near it.
    labels, count, rank = boxes.copy(), boxes.max() + 1, geometry.rank
    homes = KDTree(_means(points, boxes, count)[:, :rank] / stretch)
    scales = np.ones(count)
    for _ in range(check_integer(max_num_iter, "max_num_iter", 1)):
        centres = _means(points, labels, count)
        alive = np.flatnonzero(np.bincount(labels))
        lists = homes.query_ball_tree(KDTree(centres[alive, :rank] / stretch), _REACH)
        starts = np.cumsum([0, *map(len, lists)])
        near = boxes, starts, alive[np.concatenate(lists).astype(int)]
        greatest = _assign(points, centres, tuple(range(rank)), near, scales, labels)
        scales = greatest if slic_zero else scales

    def connected(labels: Array) -> Array:
        result[keep] = labels
        table = neighbours_within(geometry, 1)
        return label_components(table, result[None], keep[None])[0][keep] - 1

    if enforce_connectivity:  # cut large pieces along the boxes
        pieces, size = connected(labels), len(labels) / count
        is_large = np.bincount(pieces) > max_size_factor * size
        pieces = connected(np.where(is_large[pieces], boxes, 0) + count * pieces)
        result[keep], sizes = pieces + 1, np.bincount(pieces)
        # Each small piece follows its shortest path to one that is large enough.
        i, j = Regions(geometry, result[None], None, None).contacts.pairs - [[0], [1]]
        means = _means(points, pieces, len(sizes))
        lengths = np.linalg.norm(means[i] - means[j] + _LEAN, axis=1)
        pairs = np.array([i, j], np.int32)
        graph = sparse.csr_array((lengths, pairs), (len(sizes),) * 2)
        roots = np.flatnonzero(sizes >= min_size_factor * size)
        paths = sparse.csgraph.dijkstra(graph, True, roots, True, min_only=True)
        labels = connected(paths[2][pieces])
    result[keep] = 1 + np.searchsorted(np.unique(labels), labels)
    return result + start_label - 1

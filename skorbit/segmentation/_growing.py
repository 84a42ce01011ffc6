"""Labels that grow from markers: by flooding basins, or by distance alone."""

from __future__ import annotations

import heapq
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import skimage.segmentation
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .._native import jit
from .._shared import (
    Array,
    ChannelAxis,
    as_float,
    as_numeric,
    check_integer,
    check_number,
)
from ..lattice._internal import (
    NO_NEIGHBOUR,
    Lattice,
    LatticeLike,
    Neighbours,
    Samples,
    Spacing,
    by_slides,
    check_spacing,
    label_components,
    namesake,
    read_samples,
    warn_of_unequal_steps,
)
from ..morphology._internal import (
    box_around,
    least_costs,
    local_extreme,
    touching,
    under_footprint,
)

_CALL_SAMPLES = 2**18  # of all channels in one compiled call, if each has fewer
_MISSING = np.iinfo(np.int32).min
_MAX_CELLS = 8  # for each sample, in the box around a lattice; else a tree is searched
_TIE = 1e-6  # squared distances that differ by less, in steps, are equal


@jit
def _flood(
    table: Neighbours, heights: Array, labels: Array, places: Array, lines: bool
) -> None:
    """Spread labels over the zeros, cheapest first, and then in order of arrival.

    A claim costs the height plus the distance in `places` from the basin's marker.
    """
    kinds, offsets = table
    first_claim_wins = not (lines or places.shape[1])
    for c in range(len(labels)):
        basins, height = labels[c], heights[c]
        seeds = np.flatnonzero((basins != 0) & (basins != _MISSING))
        heap, age = [(height[i], 0, i, i) for i in seeds], 0
        heapq.heapify(heap)
        while heap:
            level, _, i, seed = heapq.heappop(heap)
            if basins[i] == 0:
                basins[i] = basins[seed]
                for offset in offsets[kinds[i]]:
                    other = 0 if offset == NO_NEIGHBOUR else basins[i + offset]
                    if lines and other not in (0, _MISSING) and other != basins[seed]:
                        basins[i] = _MISSING
            elif i != seed and not first_claim_wins:
                continue
            for offset in offsets[kinds[i]]:
                j = i + offset
                if offset != NO_NEIGHBOUR and basins[j] == 0:
                    square, age = 0.0, age + 1
                    for axis in range(places.shape[1]):
                        square += (places[j, axis] - places[seed, axis]) ** 2
                    cost = height[j] + np.sqrt(square)
                    heapq.heappush(heap, (max(cost, level), age, j, seed))
                    if first_claim_wins:
                        basins[j] = basins[i]


def _minima(samples: Samples, table: Neighbours) -> Array:
    """Label the plateaus that have no lower neighbour."""
    values = samples.values
    lowest = samples.where(local_extreme(table, values, samples.valid, False) == values)
    exists = samples.where(np.ones(values.shape, bool))
    plateaus = label_components(table, values, exists)
    for labels, low in zip(plateaus, lowest, strict=True):
        is_minimum = np.ones(labels.max() + 1, bool)
        is_minimum[labels[~low]] = is_minimum[0] = False
        labels[...] = (is_minimum.cumsum() * is_minimum)[labels]
    return plateaus


def _regular_markers(samples: Samples, count: int) -> Array:
    """Label about `count` samples: the most central one of each box of a grid."""
    lattice, labels = samples.lattice, np.zeros(samples.values.shape, np.int32)
    places = lattice.indices @ lattice.regular_basis
    cell_area = abs(np.linalg.det(lattice.regular_basis))
    for markers, valid in zip(labels, samples.where(labels == 0), strict=True):
        if len(cells := np.flatnonzero(valid)):
            side = (len(cells) * cell_area / count) ** (1 / lattice.rank)
            boxes, within = np.divmod(places[cells] - places[cells].min(axis=0), side)
            order = np.argsort(np.linalg.norm(within - side / 2, axis=1))
            first = np.unique(boxes[order], axis=0, return_index=True)[1]
            markers.flat[cells[order[first]]] = 1 + np.arange(len(first))
    return labels


def _check_markers(samples: Samples, markers: ArrayLike) -> Array | int:
    if not as_numeric(markers, "markers").ndim:
        return check_integer(markers, "markers, as a count,", 1)
    labels = as_numeric(samples.per_sample(markers, "markers"), "markers")
    labels = np.nan_to_num(labels)
    if (labels % 1).any() or abs(labels.astype(float)).max() >= 2**31:
        raise ValueError("markers must be whole numbers that fit in 32 bits.")
    return np.broadcast_to(labels, samples.values.shape).astype(np.int32, order="C")


def watershed(
    image: ArrayLike,
    markers: ArrayLike | None = None,
    connectivity: ArrayLike = 1,
    offset: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    compactness: float = 0,
    watershed_line: bool = False,
    *,
    lattice: LatticeLike = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Flood an image from markers, through nearest neighbours and lowest first.

    Ties go to the flood that arrives first. On square arrays, of any number of
    dimensions, it is `skimage.segmentation.watershed`.

    Parameters
    ----------
    %(image)s
    markers : int or array_like of int, optional
        A label on the samples that each basin starts from, and 0 elsewhere. A number
        spreads about that many evenly. By default each local minimum starts one.
    connectivity : int or array_like, default 1
        Along how many axes at once a neighbour may lie: 2 adds the corners of a square.
        A hexagon has six neighbours either way. An array marks the neighbours; on
        hexagons its cells are axial steps.
    offset : array_like of int, optional
        The cell of that array which is the sample itself; by default its centre.
    %(mask)s
    compactness : float, default 0
        The height that each step of distance from a basin's marker adds. More gives
        rounder basins.
    watershed_line : bool, default False
        Leave a line of 0 between basins.
    %(lattice)s %(channel_axis)s

    Returns
    -------
    ndarray of int32
        The basins. It is 0 where samples are missing, or cut off from all markers.

    Examples
    --------
    >>> from skorbit import segmentation
    >>> segmentation.watershed([[0, 1, 5, 2, 1]], lattice="odd-r")
    array([[1, 1, 1, 2, 2]], dtype=int32)
    """
    compactness = check_number(compactness, "compactness", 0)
    samples = read_samples(image, lattice, mask, channel_axis)
    samples.values = as_float(samples.values, "image")
    seeds = None if markers is None else _check_markers(samples, markers)
    if lattice is None:
        labels = np.zeros(samples.values.shape, np.int32)
        for c, valid in enumerate(samples.where(labels == 0)):
            if valid.any():
                heights = np.where(valid, samples.values[c], np.inf)  # never a minimum
                own = seeds[c] if isinstance(seeds, np.ndarray) else seeds
                options = connectivity, offset, valid, compactness, watershed_line
                labels[c] = skimage.segmentation.watershed(heights, own, *options)
        return samples.restore_channels(labels)
    geometry, values = samples.lattice, samples.zero_filled()
    is_array = np.ndim(connectivity) > 0
    table = touching(geometry, 1 if is_array else connectivity)
    if seeds is None:
        labels = _minima(samples, table)
    else:
        labels = _regular_markers(samples, seeds) if isinstance(seeds, int) else seeds
    if is_array or offset is not None:
        table = under_footprint(geometry, connectivity, offset)
    places = np.empty((geometry.size, 0))
    if compactness:
        places = compactness * geometry.indices @ geometry.regular_basis
    if samples.valid is not None:
        np.copyto(labels, _MISSING, where=~samples.valid)
    heights, rows = values.reshape(len(values), -1), labels.reshape(len(values), -1)
    batch = max(_CALL_SAMPLES // geometry.size, 1)
    for start in range(0, len(rows), batch):
        channels = slice(start, start + batch)
        floats = heights[channels].astype(float, order="C")
        _flood(table, floats, rows[channels], places, bool(watershed_line))
    labels[labels == _MISSING] = 0
    return samples.restore_channels(labels)


def _expand(lattice: Lattice, labels: Array, distance: float, spacing: Any) -> Array:
    """Expand each channel. A penalty that rises with the label settles ties."""
    steps, in_box = check_spacing(lattice, spacing).steps[0], False
    unit = np.linalg.norm(steps, axis=1).min()
    if isinstance(spacing, Real):
        unit, steps = spacing, spacing * lattice.regular_basis
        if lattice.rank == 2:
            shape, places = box_around(lattice)
            in_box = shape.prod() <= _MAX_CELLS * lattice.size
    reach = float(distance / unit)
    limit, result = reach * reach + _TIE, labels.copy()
    for row in result.reshape(len(labels), -1):
        labelled = row != 0
        names = np.unique(known := row[labelled])
        penalties = (np.searchsorted(names, known) + 0.5) / len(names)
        if in_box:  # where squared distances are whole, and leave the fraction free
            weights = (0.75, 0.25) if lattice.hexagonal else (1.0, 1.0)
            costs = least_costs(shape, places, labelled, penalties, weights)
            near = ~labelled & (costs < np.floor(limit) + 1)
            row[near] = names[(np.modf(costs[near])[0] * len(names)).astype(np.intp)]
        else:  # the penalty is a height above the lattice
            x = np.pad(lattice.indices @ steps / unit, [(0, 0), (0, 1)])
            x[labelled, -1] = np.sqrt(_TIE * penalties)
            tree = KDTree(x[labelled])
            found = tree.query(x[~labelled], distance_upper_bound=np.sqrt(limit))[1]
            row[~labelled] = np.append(known, row.dtype.type(0))[found]
    return result


@namesake("skimage.segmentation")
def expand_labels(
    label_image: ArrayLike,
    distance: float = 1,
    spacing: Spacing = 1,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Give each 0 the nearest label within a distance, and of several the lowest.

    .. versionadded:: 0.4

    Parameters
    ----------
    label_image : array_like
        Numbers, with 0 for the background.
    distance : float, default 1
        How far labels grow, straight across any holes. It may be infinite.
    %(spacing)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        Of the same dtype. Missing samples are not filled: set them to 0 for that.

    Examples
    --------
    >>> from skorbit import segmentation
    >>> segmentation.expand_labels([[2, 0, 1, 0, 0]], lattice="odd-r")
    array([[2, 1, 1, 1, 0]])
    """
    distance = distance if distance == np.inf else check_number(distance, "distance", 0)
    samples = Samples(label_image, lattice, mask, channel_axis, as_floats=False)
    warn_of_unequal_steps(samples.lattice, spacing)
    spacing = 1 if spacing is None else spacing
    grow = partial(_expand, distance=distance, spacing=spacing)
    return samples.finish(by_slides(samples.lattice, grow, samples.zero_filled()))

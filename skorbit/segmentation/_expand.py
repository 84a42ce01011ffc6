"""Labels that grow into the background."""

from __future__ import annotations

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .._shared import Array, ChannelAxis, check_number
from ..lattice._internal import (
    Lattice,
    LatticeLike,
    Samples,
    Spacing,
    by_slides,
    check_spacing,
    namesake,
    warn_of_unequal_steps,
)
from ..morphology._internal import box_around, least_costs

_MAX_CELLS = 8  # for each sample, in the box around a lattice; else a tree is searched
_TIE = 1e-6  # squared distances that differ by less, in steps, are equal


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

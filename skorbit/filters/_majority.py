"""The most common label around each sample."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._native import jit
from .._shared import Array, ChannelAxis
from ..lattice._internal import (
    DIAGONAL,
    NO_NEIGHBOUR,
    LatticeLike,
    Neighbours,
    check_radius,
    neighbours_within,
    over_neighbours,
    read_labels,
)


@jit
def _vote(
    table: Neighbours, rows: Array, n_labels: int, out: Array, start: int, stop: int
) -> None:
    """Write the offset to a sample that holds the winner. Label 0 is missing."""
    votes = np.zeros(n_labels + 1, np.int32)
    for c in range(len(rows)):
        row = rows[c]
        for i in range(start, stop):
            offsets, own = table.offsets[table.kinds[i]], row[i]
            votes[own], winner, most, out[c, i] = 1, own, 1, 0
            for offset in offsets:
                label = 0 if offset == NO_NEIGHBOUR else row[i + offset]
                if own and label:
                    votes[label] += 1
                    wins_tie = winner != own and (label == own or label < winner)
                    if votes[label] + wins_tie > most:
                        winner, most, out[c, i] = label, votes[label], offset
            votes[own] = 0
            for offset in offsets:
                if offset != NO_NEIGHBOUR:
                    votes[row[i + offset]] = 0


def majority(
    labels: Any,
    radius: float | None = None,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Any:
    """Take the most common label among each sample and its neighbours.

    .. versionadded:: 0.4

    Parameters
    ----------
    labels : array_like
        Numbers, strings or pandas categories. 0 votes too; NaN and None are missing.
    radius : float, optional
        How far neighbours lie, in steps. By default the nearest, or 3×3 pixels.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray, or pandas categories
        Labels of the same kind. A tie goes to the sample's own, or else to the lowest.

    Examples
    --------
    >>> from skorbit import filters
    >>> filters.majority([["a", "b", "a", "c"]], lattice="odd-r")
    array([['a', 'a', 'a', 'c']], dtype='<U1')
    """
    samples = read_labels(labels, lattice, mask, channel_axis)[0]
    radius = check_radius(samples.lattice, radius, DIAGONAL)
    names = np.unique(values := samples.zero_filled())
    numbers = np.searchsorted(names, values, "right") * samples.exists
    table = neighbours_within(samples.lattice, radius)
    offsets = over_neighbours(_vote, table, numbers, len(names))
    # Taking the caller's own items keeps their type.
    items = np.arange(values.size).reshape(samples.shape)
    winners = np.arange(values.size).reshape(values.shape) + offsets
    taken = samples.restore_channels(samples.per_sample(items, "labels").take(winners))
    if not hasattr(getattr(labels, "dtype", None), "categories"):
        return np.asarray(labels).take(taken)
    result = labels.take(taken)
    return result.set_axis(labels.index) if hasattr(labels, "iloc") else result

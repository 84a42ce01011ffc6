"""Thinning shapes to lines, with their parts and holes kept."""

import numpy as np
import skimage.morphology
from numpy.typing import ArrayLike

from .._native import jit
from .._shared import Array, ChannelAxis
from ..lattice._internal import (
    Lattice,
    LatticeLike,
    framed,
    namesake,
    read_samples,
    row_shift,
)
from ._grey import extreme_under

_RING = np.array([(0, 1), (1, 0), (1, -1), (0, -1), (-1, 0), (-1, 1)])  # in turn
_SIDES = (0, 3, 1, 4, 2, 5)  # opposite sides follow each other, to keep lines central


@jit
def _peel(kept: Array, rings: Array, width: int, outer: Array) -> Array:
    """Clear the `outer` cells that can go, and return their neighbours that stay."""
    gone, count = np.empty_like(outer), 0
    for side in _SIDES:
        first = count
        for i in outer:
            ring = rings[i // width % 2]
            # All go at once, since each leaves a neighbour on the far side that stays.
            if kept[i] and not kept[i + ring[side]] and kept[i + ring[side - 3]]:
                arcs = neighbours = 0
                for k in range(6):
                    neighbours += kept[i + ring[k]]
                    arcs += kept[i + ring[k]] > kept[i + ring[k - 1]]
                if arcs == 1 and neighbours > 1:  # it joins no parts, and ends no line
                    gone[count], count = i, count + 1
        kept[gone[first:count]] = False
    bared = []
    for i in gone[:count]:
        for offset in rings[i // width % 2]:
            if kept[i + offset]:
                kept[i + offset] = False  # for now, to list it only once
                bared.append(i + offset)
    kept[np.array(bared)] = True
    return np.array(bared)


def thinned(lattice: Lattice, flags: Array) -> Array:
    """Return one channel of flags on a planar lattice, thinned to lines."""
    if not lattice.hexagonal:
        lines = skimage.morphology.thin(lattice.to_array(flags[None])[0])
        return lattice.from_array(lines[None])[0]
    inner = extreme_under(lattice, flags[None], None, 1, False, "constant")
    both = np.stack([flags, flags & ~inner[0]])
    cells = framed(lattice, both, (2, 1), "constant", False)
    kept, outer, width = cells[0].ravel(), np.flatnonzero(cells[1]), cells.shape[2]
    rows, (down, across), layout = np.arange(2)[:, None], _RING.T, lattice.row_layout
    shifts = row_shift(layout, rows + down) - row_shift(layout, rows)
    rings = down * width + across + shifts  # in even and odd rows
    while len(outer):
        outer = _peel(kept, rings, width, outer)
    return lattice.from_array(kept.reshape(1, -1, width)[:, 2:-2, 1:-1])[0]


@namesake("skimage.morphology")
def skeletonize(
    image: ArrayLike,
    *,
    method: str | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Thin shapes to their middle lines, and keep their pieces and holes.

    .. versionadded:: 0.4

    Parameters
    ----------
    image : array_like
        On a planar lattice. Zeros and missing samples are the background.
    method : {"zhang", "lee"}, optional
        As in scikit-image, for squares only.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray of bool

    Examples
    --------
    >>> from skorbit import morphology
    >>> morphology.skeletonize([[1, 1, 1]] * 3, lattice="odd-r")[1]
    array([False,  True, False])
    """
    samples = read_samples(image, lattice, mask, channel_axis)
    on, flags = samples.lattice, samples.where(samples.values != 0)
    if on.rank != 2:
        raise ValueError(f"skeletonize needs a planar lattice, got rank {on.rank}.")
    if not on.hexagonal:
        arrays = on.to_array(flags)
        lines = [skimage.morphology.skeletonize(x, method=method) for x in arrays]
        return samples.restore_channels(on.from_array(np.stack(lines)))
    if method is not None:
        raise ValueError(f"method={method!r} is for squares. Leave it out on hexagons.")
    return samples.restore_channels(np.stack([thinned(on, x) for x in flags]))

"""Thinning shapes to lines, with their parts and holes kept."""

import numpy as np
import skimage.morphology

from .._shared import Array
from ..lattice._internal import Lattice

_RING = np.array([(0, 1), (1, 0), (1, -1), (0, -1), (-1, 0), (-1, 1)])  # in turn
_SIDES = (0, 3, 1, 4, 2, 5)  # opposite sides follow each other, to keep lines central


def thinned(lattice: Lattice, flags: Array) -> Array:
    """Return one channel of flags on a planar lattice, thinned to lines."""
    if not lattice.hexagonal:
        lines = skimage.morphology.thin(lattice.to_array(flags[None])[0])
        return lattice.from_array(lines[None])[0]
    kept, active = np.append(flags, False), np.flatnonzero(flags)  # -1 is outside
    while len(active):
        table = lattice.neighbours(_RING, active)
        is_outer = ~kept[table].all(axis=1)
        active, table = active[is_outer], table[is_outer]
        for side in _SIDES:
            # A sample can go if its neighbours form one arc, and it ends no line. All
            # go at once, since each leaves a neighbour on the far side that stays.
            ring = kept[table]
            is_arc = (ring & ~np.roll(ring, 1, axis=1)).sum(axis=1) == 1
            is_exposed = ~ring[:, side] & ring[:, side - 3]
            kept[active[is_arc & is_exposed & (ring.sum(axis=1) > 1)]] = False
        touched = table[~kept[active]]
        active = np.unique(touched[kept[touched]])
    return kept[:-1].reshape(flags.shape)

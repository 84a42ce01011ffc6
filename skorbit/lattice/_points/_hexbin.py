"""The centres of matplotlib's ``hexbin``, whose rows always run along x.

For data three times as wide as high they are also a regular lattice with rows along y.
Only their outline and their order tell the two apart.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._shared import Array

_EXACT = 1e-3  # half steps by which a centre may be off, as in float32
_SAME_LINE = 1e-6  # of the extent: closer coordinates differ only by arithmetic
_SLACK = 3  # rows that empty bins and hexbin's rounding can take from its outline


class Bins(NamedTuple):
    """Points read as hexagons with rows along x."""

    steps: Array
    indices: Array
    certain: bool  # they are all the bins that one number as gridsize gives


def as_bins(xy: Array) -> Bins | None:
    """Return that reading of points, if ``hexbin`` may have made them."""
    gaps = np.diff(np.sort(xy, axis=0), axis=0)
    gaps[gaps <= _SAME_LINE * np.ptp(xy, axis=0)] = np.inf
    half = gaps.min(axis=0)
    at = (xy - xy.min(axis=0)) / half
    column, row = cells = np.rint(at).T
    odd = (row + column) % 2
    if np.isinf(half).any() or abs(at - cells.T).max() > _EXACT or np.ptp(odd):
        return None
    width, height = cells.max(axis=1)
    is_full = 2 * len(xy) == (width + 1) * (height + 1) + 1
    is_round = abs(height - width / math.sqrt(3)) <= _SLACK
    # It lists every other row first, from left to right, and then the rest.
    is_in_order = np.count_nonzero(np.diff(row % 2)) == 1
    if not (is_full or is_round or is_in_order):
        return None
    certain = is_full and height == 2 * int(width / 2 / math.sqrt(3))
    indices = np.column_stack([row, (column - row - odd) / 2])
    return Bins(half * [[1, 1], [2, 0]], indices, certain)

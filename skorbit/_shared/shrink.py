"""Keeping the largest coefficients."""

import numpy as np

from .arrays import Array


def largest(rows: Array, count: int) -> Array:
    """Mark the `count` largest magnitudes of each row; ties go to the earliest."""
    if count == 0:
        return np.zeros(rows.shape, dtype=bool)
    sizes = np.abs(rows)
    least = np.partition(sizes, -count, axis=1)[:, -count, None]
    above, tied = sizes > least, sizes == least
    room = count - above.sum(axis=1, keepdims=True)
    return above | tied & (tied.cumsum(axis=1) <= room)

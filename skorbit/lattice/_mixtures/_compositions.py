"""The full table of mixtures with a given step."""

import itertools
import math

import numpy as np

from ..._shared import Array, check_integer

MAX_ENTRIES = 2**24


def table_entries(components: int, M: int) -> int:
    """Return how many numbers `compositions` would hold."""
    return components * math.comb(M + components - 1, M)


def compositions(components: int, M: int) -> Array:
    """Return every way to divide M parts among components: a simplex lattice [1]_.

    Parameters
    ----------
    components : int
        The number of components, at least 2.
    M : int
        The number of steps on a side: 10 for steps of 10%.

    Returns
    -------
    ndarray of shape (n, components)
        Counts that sum to M, in ascending order, for `from_mixtures` or
        `from_ternary`.

    References
    ----------
    .. [1] H. Scheffé, "Experiments with mixtures", Journal of the Royal Statistical
           Society, Series B 20(2), 1958.

    Examples
    --------
    >>> from skorbit.lattice import compositions, from_mixtures
    >>> compositions(3, 1).tolist()
    [[0, 0, 1], [0, 1, 0], [1, 0, 0]]
    >>> from_mixtures(compositions(4, 10))
    <286 mixtures of 4 components, spacing=0.1>
    """
    k, M = check_integer(components, "components", 2), check_integer(M, "M", 1)
    if k * M > MAX_ENTRIES or table_entries(k, M) > MAX_ENTRIES:
        raise ValueError(
            f"A table of {k} components with M={M} holds over {MAX_ENTRIES:,} numbers. "
            "Use a smaller M."
        )
    # Each row is the gaps between k - 1 cuts of the interval from 0 to M.
    cuts = itertools.combinations_with_replacement(range(M + 1), k - 1)
    return np.diff(np.fromiter(cuts, (np.int64, (k - 1,))), prepend=0, append=M)

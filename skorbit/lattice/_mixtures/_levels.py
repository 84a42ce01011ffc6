"""The regular grids of mixtures, and those that may lie behind rounded fractions.

Digits do not tell how a number was rounded: 0.5 may be exact, or stand for 0.503. So
several grids may fit a table. They are tried from the strictest to the most lenient.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._shared import Array, check_integer
from .._tables import max_cells

MAX_ENTRIES = 2**24
PRECISION = 1e-6  # of the total: what float32 can be trusted with
_MAX_UNIT = 0.011  # of the total: some rows may be in whole percent, but not in tenths
_MAX_CHANCE = 1e-4  # a grid that fits by accident more often than this is no evidence
_PROBES = 200  # values that rank the grids, before any is tried on the whole table
_MAX_TRIALS = 100  # grids tried on the whole table
_MIN_STEP = 3  # in last digits, for rounded levels that need not start at 0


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


class Levels(NamedTuple):
    """A table as fractions ``origin + spacing * counts``."""

    counts: Array
    spacing: float
    origin: Array


def max_steps(rows: int) -> int:
    """Return the most steps on a side that the array behind so many rows may have."""
    return math.isqrt(2 * max_cells(rows))


def _from_zero(counts: Array) -> Levels:
    """Return the grid of counts whose levels start at 0."""
    return Levels(counts, 1 / int(counts[0].sum()), np.zeros(counts.shape[1]))


def rounding_units(rows: Array) -> list[Array]:
    """Return the units that the values may have been rounded to, the finest first."""
    total = np.median(rows.sum(axis=1))
    # The unit of each value's last digit, from 1 down to the precision.
    digits, unit = np.full(rows.shape, PRECISION * total), 1.0
    while unit > 2 * PRECISION * total:
        whole = abs(rows - unit * np.rint(rows / unit)) < 0.2 * PRECISION * total
        digits[whole & (digits < unit)] = unit
        unit /= 10
    limit = max(_MAX_UNIT * total, digits.min())
    powers = np.union1d(digits, 10.0 ** np.floor(np.log10(min(limit, 1))))
    powers = powers[(powers >= digits.min()) & (powers <= limit)]
    return [np.minimum(digits, power) for power in powers]


def common_sum(rows: Array, units: Array) -> tuple[float, Array]:
    """Return what rows sum to, and those whose sum rounding does not explain."""
    sums, k, unit = rows.sum(axis=1), rows.shape[1], units.max()
    total = float(np.median(sums))
    nominal = [x for x in (1, 100) if unit < x and abs(total - x) <= k / 2 * unit]
    if unit == 1 and (not nominal or not np.ptp(sums.round(3))):  # counts are exact
        return total, np.flatnonzero(abs(sums - total) > k * PRECISION * total)
    total = nominal[0] if nominal else total
    tolerance = units.sum(axis=1) / 2 + k * PRECISION * total
    return total, np.flatnonzero(abs(sums - total) > tolerance)


def misfits(errors: Array, units: Array) -> Array:
    """Return whether each row is further from its place than rounding explains."""
    errors = np.sort((abs(errors) - PRECISION) / units, axis=1)
    # One column may have been worked out from the others, after rounding.
    return (errors[:, -2] > 0.5) | (errors[:, -1] > (errors.shape[1] - 1) / 2)


def _best_densities(values: Array, tolerance: Array, densities: Array) -> Array:
    """Return the densities (1 / step) whose grids hold most values, coarsest first."""
    probes = slice(None, None, len(values) // _PROBES + 1)
    products = np.outer(densities, values[probes])
    misses = abs(products - np.rint(products)) > np.outer(densities, tolerance[probes])
    scores = misses.sum(axis=1)
    return densities[scores <= scores.min(initial=_PROBES)][:_MAX_TRIALS]


def _fit_from_zero(fractions: Array, units: Array, chance: float) -> Levels | None:
    """Return the coarsest grid of multiples of 1 / M that holds rounded fractions."""
    values, first = np.unique(fractions.round(7), return_index=True)
    value_units, k = units.ravel()[first], fractions.shape[1]
    densities = np.arange(1, min(1 / units.max(), max_steps(len(fractions))))
    for M in _best_densities(values, value_units * (k - 1) / 2 + PRECISION, densities):
        if np.prod(M * value_units) > chance:
            break
        counts = np.rint(fractions * M).astype(np.int64)
        off_grid = misfits(fractions - counts / M, units)
        if not off_grid.any() and (counts.sum(axis=1) == M).all():
            return _from_zero(counts)
    return None


def _exact_grid(rows: Array, unit: float) -> Levels | None:
    """Return the grid that holds the values if none was rounded."""
    exact = np.rint(rows / unit).astype(np.int64)
    if unit <= 2 * PRECISION * np.median(rows.sum(axis=1)) or np.ptp(exact.sum(axis=1)):
        return None
    return _from_zero(exact // np.gcd.reduce(exact.ravel()))


def grids_from_zero(rows: Array, roundings: list[Array]) -> Iterator[Levels]:
    """Yield the grids of a table whose levels are multiples of their step."""
    for leniency, units in enumerate(roundings):
        total, bad = common_sum(rows, units)
        if len(bad):
            continue
        exact = None if leniency else _exact_grid(rows, units.max())
        rounded = None
        if exact is None or units.max() < 1 or round(total) == 100:
            chance = _MAX_CHANCE if leniency or exact else 1
            rounded = _fit_from_zero(rows / total, units / total, chance)
        if levels := rounded or exact:
            yield levels


def _fit_with_origin(fractions: Array, units: Array) -> Levels | None:
    """Return the coarsest grid that holds the fractions, wherever its levels start."""
    unit, k = units.max(), fractions.shape[1]
    heights = fractions - fractions.min(axis=0)
    span, values = heights.max(), np.unique(heights.round(7))
    steps = np.arange(1, min(span / (_MIN_STEP * unit), max_steps(len(fractions))))
    tolerance = np.full(len(values), k * unit + 2 * PRECISION)
    # The k origins and the step can always fit k + 1 levels; the rest are evidence.
    evidence = sum(len(np.unique(column)) for column in heights.T) - k - 1
    weights = units**-2
    for density in _best_densities(values, tolerance, steps / span):
        if unit > PRECISION and (2 * unit * density) ** evidence > _MAX_CHANCE:
            break
        counts = np.rint(heights * density).astype(np.int64)
        if np.ptp(counts.sum(axis=1)):
            continue
        # Least squares, with one step for all columns and a start for each.
        x, y = (a - np.average(a, 0, weights) for a in (counts, fractions))
        spacing = float(np.sum(weights * x * y) / np.sum(weights * x * x))
        if not misfits(y - spacing * x, 2 * units).any():  # the fit errs as well
            origin = np.average(fractions - spacing * counts, 0, weights)
            origin += (1 - origin.sum() - spacing * counts[0].sum()) / k
            return Levels(counts, spacing, origin)
    return None


def grids_with_origin(rows: Array, roundings: list[Array]) -> Iterator[Levels]:
    """Yield the grids of a table whose levels start anywhere, as 5, 15, 25 do."""
    total = common_sum(rows, roundings[-1])[0]
    unrounded = np.full(rows.shape, PRECISION)
    for units in (unrounded, *(x / total for x in roundings)):
        if levels := _fit_with_origin(rows / total, units):
            yield levels

"""Choose the grid of a table of mixtures, or say what to do if it has none.

A grid that is too fine holds any table, but leaves its rows without neighbours, and
then filters do nothing. So a grid counts only if most rows have neighbours on it.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._shared import Array, as_numeric, warn
from .._tables import as_table, name_rows
from ._levels import (
    PRECISION,
    Levels,
    common_sum,
    compositions,
    grids_from_zero,
    grids_with_origin,
    max_steps,
    misfits,
    rounding_units,
    table_entries,
)

_ROUND_GRIDS = (50, 40, 25, 20, 10, 8, 5, 4, 3, 2, 1)  # steps on a side, to advise
_COMMON_LEVELS = 4  # of each column: their differences are tried as a design's step
_MAX_ADVISED_ENTRIES = 2**20  # of a full table that a message may advise
_MAX_STRAYS = 50  # rows that a message may list


def read_compositions(table: Any, name: str, width: int | None = None) -> Array:
    """Return the checked rows of a table, or the keys of a python-ternary dict."""
    if isinstance(table, Mapping):
        if not all(isinstance(key, tuple) for key in table):
            raise TypeError(
                f"A dict as {name} must have keys (i, j) or (i, j, k). Make a dict "
                "of columns a DataFrame first."
            )
        table = as_numeric(list(table), name)
        if table.shape[1:] == (2,):
            # The scale is not in the dict. Keys that start at 1 leave out the boundary.
            sums = table.sum(axis=1)
            scale = sums.max() + (table.min(axis=0) == 1).all()
            table = np.column_stack([table, scale - sums])
    if width is None:
        shape = as_numeric(table, name).shape
        if len(shape) != 2 or shape[1] < 2:
            raise ValueError(f"{name} must have shape (n, k) with k >= 2, got {shape}.")
        width = shape[1]
    return as_table(table, name, width)


def _hash_weights(k: int) -> Array:
    """Return weights that turn a row of counts into one key, linear in the counts."""
    return np.random.default_rng(0).integers(2**63, size=k) | 1


def _repeated(keys: Array) -> Array:
    """Return whether each key occurs more than once."""
    _, which, counts = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    return (counts > 1)[which].reshape(keys.shape)


def _duplicates(counts: Array) -> Array:
    """Return the numbers of the rows that occur more than once."""
    return np.flatnonzero(_repeated(counts @ _hash_weights(counts.shape[1])))


def _has_neighbours(counts: Array) -> bool:
    """Return whether rows differ, and most can trade each of their components."""
    weights = _hash_weights(counts.shape[1])
    keys = (counts @ weights)[:, None]
    if _repeated(keys).any():
        return False
    # Two rows are neighbours if they agree once each has lost, or gained, one part.
    trades = _repeated(keys - weights) | _repeated(keys + weights)
    present = counts > counts.min(axis=0)
    return bool((2 * (trades & present).sum(axis=0) >= present.sum(axis=0)).all())


def _is_regular(rows: Array) -> bool:
    """Return whether `from_mixtures` takes these rows without complaint."""
    roundings = rounding_units(rows)
    grids = grids_from_zero(rows, roundings), grids_with_origin(rows, roundings)
    return any(_has_neighbours(levels.counts) for levels in itertools.chain(*grids))


def _candidate_grids(fractions: Array) -> Iterator[tuple[Array | float, float]]:
    """Yield origins and steps of grids that may hold most rows."""
    yield from ((0.0, 1 / M) for M in range(1, 101))  # down to whole percent
    levels = [np.unique(column, return_counts=True) for column in fractions.round(7).T]
    common = [x[np.argsort(-n, kind="stable")[:_COMMON_LEVELS]] for x, n in levels]
    gaps = {abs(a - b) for x in common for a, b in itertools.combinations(x, 2)}
    yield from ((np.array([x[0] for x in common]), gap) for gap in sorted(gaps))


def _strays(rows: Array, units: Array) -> Array:
    """Return the fewest rows whose removal leaves a grid; none if it takes too many."""
    total = common_sum(rows, units)[0]
    fractions, options = rows / total, set()
    for origin, step in _candidate_grids(fractions):
        errors = (fractions - origin + step / 2) % step - step / 2
        off = np.flatnonzero(misfits(errors, units / total))
        if 0 < len(off) <= min(len(rows) / 2, len(rows) - 3, _MAX_STRAYS):
            options.add(tuple(off))
    for strays in sorted(options, key=len):
        if _is_regular(np.delete(rows, strays, axis=0)):
            return np.array(strays)
    return np.empty(0, int)


def _binning_advice(rows: Array, call: str) -> str:
    """Return how to put scattered compositions on a grid that they fill."""
    fractions, k = rows / rows.sum(axis=1, keepdims=True), rows.shape[1]
    for M in _ROUND_GRIDS:
        # The nearest row, which `binned` takes, rounds up the largest remainders.
        counts, remainders = np.divmod(M * fractions, 1)
        ranks = (-remainders).argsort().argsort()
        counts += ranks < M - counts.sum(axis=1, keepdims=True)
        filled = np.unique(counts.astype(np.int64), axis=0)
        if table_entries(k, M) <= _MAX_ADVISED_ENTRIES and _has_neighbours(filled):
            # Tight clusters have neighbours on a grid that is mostly empty.
            full = compositions(k, M)
            spanned = (full >= filled.min(axis=0)) & (full <= filled.max(axis=0))
            if 2 * len(filled) >= spanned.all(axis=1).sum():
                break
    return (
        "Average the rows on a grid, by binned and compositions of skorbit.lattice. "
        "With the table as x:\n"
        f"    lattice = {call}(compositions({k}, {M}))\n"
        "    values = binned(x, values, lattice=lattice)"
    )


def _advice(rows: Array, units: Array, call: str) -> str:
    """Return the cause of a table's trouble, and a call that mends it."""
    if call != "from_mixtures" and _is_regular(rows):
        return "Its levels do not start at 0: use from_mixtures, which takes those."
    if len(strays := _strays(rows, units)):
        return (
            f"The grid of the other rows misses {name_rows(strays)}, as it would a "
            "centroid or check blends. With the table as an array x:\n"
            f"    strays = {strays.tolist()}\n"
            "    values = np.delete(values, strays, axis=0)\n"
            "    lattice = from_mixtures(np.delete(x, strays, axis=0))"
        )
    return _binning_advice(rows, call)


def is_too_fine(counts: Array) -> bool:
    """Return whether the array behind a table would be over the limit."""
    return counts.shape[1] > 2 and int(counts[0].sum()) > max_steps(len(counts))


def _forced_by_few(counts: Array) -> bool:
    """Return whether under a tenth of the rows force a finer grid on the others."""
    divisors = np.gcd.reduce(counts, axis=1)
    majority = np.gcd.reduce(divisors[divisors >= np.quantile(divisors, 0.1)])
    return bool(majority > 1 and len(counts) >= 10)


def find_levels(rows: Array, *, ternary: bool) -> Levels:
    """Return the grid of a table; if `ternary`, one whose levels start at 0."""
    name, call = ("abc", "from_ternary") if ternary else ("table", "from_mixtures")
    sums = rows.sum(axis=1)
    if (bad := (rows.min(axis=1) < -PRECISION * np.median(sums)) | (sums <= 0)).any():
        raise ValueError(
            f"{name} must not be negative or all zero, but is in "
            f"{name_rows(np.flatnonzero(bad))}."
        )
    roundings = rounding_units(rows)
    total, bad = min((common_sum(rows, x) for x in roundings), key=lambda x: len(x[1]))
    if len(bad):
        raise ValueError(
            f"The rows of {name} must all sum to {total:g}, as most do; "
            f"{name_rows(bad)} do(es) not. Correct or drop them, or if they are "
            "amounts, divide each row by its sum. Pass no column of values."
        )
    if len(same := _duplicates(np.rint(rows / (PRECISION * total)).astype(np.int64))):
        raise ValueError(
            f"{name} has duplicate points, in {name_rows(same)}. "
            "Average or drop them first."
        )

    from_zero = grids_from_zero(rows, roundings)
    strictest = list(itertools.islice(from_zero, 1))
    shifted = () if ternary else grids_with_origin(rows, roundings)
    grids = itertools.chain(strictest, from_zero, shifted)
    best = next((levels for levels in grids if _has_neighbours(levels.counts)), None)
    if best and not is_too_fine(best.counts):
        return best

    advice = _advice(rows, roundings[-1], call)
    for levels in strictest:
        counts = levels.counts
        unusable = is_too_fine(counts) or _forced_by_few(counts)
        if not unusable and not len(_duplicates(counts)):
            warn(
                f"Most rows of {name} lack neighbours in some direction on the grid "
                f"that holds them all, with {counts[0].sum():,} steps on a side, so "
                f"filters will do little or nothing. {advice}"
            )
            return levels
    shape = "triangular grid" if ternary else "grid"
    raise ValueError(f"{name} must lie on a regular {shape}, but does not. {advice}")

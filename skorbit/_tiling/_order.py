"""The order of the columns, found by counting and not by comparing them all."""

from typing import NamedTuple

import numpy as np

from .._native import jit
from .._shared import Array

_MOST_SPREAD = 16  # the range of some integers over their number, for a table to pay


class Spectrum(NamedTuple):
    """The frequencies that some domains share."""

    domains: Array
    squares: Array  # [label]: integers, so that equal frequencies compare equal
    factor: int  # taken out of them, which makes them quicker to sort
    denominator: int

    def scaled(self, squares: Array) -> Array:
        """Return the squared frequencies that these integers stand for."""
        return squares * self.factor / self.denominator


def _distinct(values: Array) -> tuple[Array, Array]:
    """Return the sorted distinct values of natural numbers, and which each one is."""
    if (top := values.max()) > _MOST_SPREAD * len(values):
        return np.unique(values, return_inverse=True)
    present, numbers = np.zeros(top + 1, bool), np.empty(top + 1, np.int32)
    present[values] = True
    found = np.flatnonzero(present)
    numbers[found] = np.arange(len(found))
    return found, numbers.take(values)


def column_order(spectra: list[Spectrum]) -> Array:
    """Sort the joined [domain, label] arrays by frequency, then domain, then label."""
    found = [_distinct(spectrum.squares) for spectrum in spectra]
    levels = [s.scaled(x) for s, (x, _) in zip(spectra, found, strict=True)]
    # To find the indices, NumPy merges the sorted runs, which is quicker.
    merged = np.unique(np.concatenate(levels), return_index=True, return_inverse=True)
    tables = np.split(merged[2].astype(np.uint32), np.cumsum(list(map(len, levels))))
    ranks = [table.take(x) for table, (_, x) in zip(tables, found, strict=False)]
    sizes, counts = np.transpose([(len(s.squares), len(s.domains)) for s in spectra])
    return _count_out(
        np.concatenate(ranks),
        np.repeat(sizes.cumsum() - sizes, counts),
        np.append(0, np.repeat(sizes, counts).cumsum()),
        np.argsort(np.concatenate([s.domains for s in spectra]), kind="stable"),
        np.zeros(len(merged[0]) + 1, np.uint32),
        np.empty(sizes @ counts, np.uint32),
    )


@jit
def _count_out(
    ranks: Array, firsts: Array, starts: Array, turns: Array, places: Array, out: Array
) -> Array:
    """Do a counting sort of domains in `turns`, whose ranks begin at `firsts`."""
    for domain in turns:
        for label in range(starts[domain + 1] - starts[domain]):
            places[ranks[firsts[domain] + label] + 1] += 1
    for rank in range(1, len(places)):
        places[rank] += places[rank - 1]
    for domain in turns:
        for label in range(starts[domain + 1] - starts[domain]):
            rank = ranks[firsts[domain] + label]
            out[places[rank]] = starts[domain] + label
            places[rank] += 1
    return out

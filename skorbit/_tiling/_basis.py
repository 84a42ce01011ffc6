"""What every tiled transform offers, whichever functions it expands samples in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._native import jit
from .._shared import Array, frozen

STRIP_VALUES = 2**15  # that are worked on together, and stay in cache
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


def _column_order(spectra: list[Spectrum]) -> Array:
    """Sort the joined [domain, label] arrays by frequency, then domain, then label."""
    # By counting, which is quicker than comparing them all.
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


class Strip(NamedTuple):
    """Some domains of one kind. Each array broadcasts to the shape of `samples`."""

    samples: Array  # the sample at each point of each domain
    owns: Any  # whether that sample is read back from there
    gains: Any  # what each coefficient is divided by, to have its column's value
    is_mean: Any  # whether a coefficient's frequency is 0
    transform: Callable[..., Array]  # of a stack of such values; it takes `inverse`


class TiledBasis(ABC):
    """A map from `size` samples to `length` columns, and back.

    Columns run by frequency, then domain, then label. Estimators and threads share one
    basis, so the arrays that it keeps are read-only.
    """

    size: int
    length: int
    nbytes: int  # the most that it holds, once all its tables are made
    _domains: list[Array]  # the numbers of the domains of each kind
    _sizes: list[int]  # the labels in one domain of each kind
    _unit = 1.0  # the frequency whose square is 1 in `_spectra`

    @abstractmethod
    def _spectra(self) -> list[Spectrum]:
        """Return the squared frequencies of each kind of domain."""

    @abstractmethod
    def _labels(self) -> list[Array]:
        """Return the [axis, label] integers of each kind of domain."""

    @cached_property
    def order(self) -> Array:
        """Each column's index in the kinds' [domain, label] arrays, joined."""
        return frozen(_column_order(self._spectra()))

    def _by_column(self, values: Iterable[Array]) -> Array:
        """Return each column's value, from each kind's [label] or [domain, label]."""
        parts = [
            np.broadcast_to(x, (len(domains), x.shape[-1]))
            for x, domains in zip(values, self._domains, strict=True)
        ]
        return np.concatenate(parts, axis=None)[self.order]

    @property
    def frequencies(self) -> Array:
        """Each column's frequency, in cycles per step."""
        squares = (s.scaled(s.squares) for s in self._spectra())
        return self._by_column(np.sqrt(x) * self._unit for x in squares)

    @property
    def domains(self) -> Array:
        """The number of each column's domain."""
        sizes = np.repeat(self._sizes, list(map(len, self._domains)))
        return np.concatenate(self._domains).repeat(sizes)[self.order]

    @abstractmethod
    def transform(self, rows: Array, norm: str, count: int | None = None) -> Array:
        """Return the first `count` real coefficients of each row of samples."""

    @abstractmethod
    def inverse(self, coefficients: Array, norm: str) -> Array:
        """Return the samples of each row of leading coefficients."""

    def adjoint(self, coefficients: Array, norm: str) -> Array:
        """Apply the transpose of `transform`; in an orthonormal basis, its inverse."""
        return self.inverse(coefficients, norm)

    @abstractmethod
    def interpolate(
        self, coefficients: Array, norm: str, samples: Array, offsets: Array
    ) -> Array:
        """Return each row's series at (n, rank) steps from samples, in their domain."""

    @abstractmethod
    def strips(self, dtype: Any, norm: str, exact: bool) -> Iterator[Strip]:
        """Yield all domains, a few at a time, with their coefficients in no order.

        With `exact`, the DCT rounds as in `transform`, which is slower.
        """

    def table(self, channels: int, count: int, labels: bool = True) -> dict[str, Array]:
        """Describe the first `count` columns, in which channels take turns."""
        rows = -(-count // channels)

        def repeated(values: Array) -> Array:
            return (values[:rows].repeat(channels) if channels > 1 else values)[:count]

        table = {
            "domain": repeated(self.domains.astype(np.int32)),
            "channel": np.tile(np.arange(channels, dtype=np.int32), rows)[:count],
            "frequency": repeated(self.frequencies),
        }
        if labels:
            for i, axis in enumerate(zip(*self._labels(), strict=True)):
                table[f"label-{i}"] = repeated(self._by_column(axis))
            if "label-1" not in table:  # a signal has the keys of an image
                table["label-1"] = np.zeros_like(table["label-0"])
        return table


def grouped(keys: Array) -> Iterable[tuple[int, Array]]:
    """Yield each distinct key, and where it stands."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts)[1:], strict=True)

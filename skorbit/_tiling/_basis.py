"""What every tiled transform offers, whichever functions it expands samples in."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from .._shared import Array, frozen
from ._order import Spectrum, column_order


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
        return frozen(column_order(self._spectra()))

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
        return self._by_column(
            np.sqrt(s.scaled(s.squares)) * self._unit for s in self._spectra()
        )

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

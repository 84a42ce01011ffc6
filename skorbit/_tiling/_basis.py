"""What every tiled transform offers, whichever functions it expands samples in."""

from abc import ABC, abstractmethod

import numpy as np

from .._shared import Array


class TiledBasis(ABC):
    """A map from `size` samples to `length` columns, and back.

    Columns run by frequency, then domain, then label.
    """

    size: int
    length: int

    @property
    @abstractmethod
    def frequencies(self) -> Array:
        """Each column's frequency, in cycles per step."""

    @property
    @abstractmethod
    def domains(self) -> Array:
        """The number of each column's domain."""

    @property
    @abstractmethod
    def labels(self) -> Array:
        """The (length, rank) label of each column's function."""

    @abstractmethod
    def transform(self, rows: Array, norm: str, count: int | None = None) -> Array:
        """Return the first `count` real coefficients of each row of samples."""

    @abstractmethod
    def inverse(self, coefficients: Array, norm: str) -> Array:
        """Return the samples of each row of leading coefficients."""

    def table(self, channels: int, count: int) -> dict[str, Array]:
        """Describe the first `count` columns, in which channels take turns."""
        rows, labels = -(-count // channels), self.labels
        if labels.shape[1] == 1:  # a signal has the keys of an image
            labels = np.pad(labels, ((0, 0), (0, 1)))

        def repeated(values: Array) -> Array:
            return values[:rows].repeat(channels)[:count]

        return {
            "domain": repeated(self.domains),
            "channel": np.tile(np.arange(channels, dtype=np.int32), rows)[:count],
            "frequency": repeated(self.frequencies),
            **{f"label-{i}": repeated(label) for i, label in enumerate(labels.T)},
        }

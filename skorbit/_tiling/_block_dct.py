"""The baseline: SciPy's DCT-II of square tiles, as a `TiledBasis`."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np
import scipy.fft

from .._shared import Array
from ._basis import TiledBasis


def block_dct(arrays: Array, tile: Sequence[int], inverse: bool = False) -> Array:
    """Return the orthonormal DCT-II of each tile, in the tile's own place."""
    function = scipy.fft.idctn if inverse else scipy.fft.dctn
    result, spans = np.empty(arrays.shape, arrays.dtype), []
    for side, step in zip(arrays.shape[1:], tile, strict=True):
        end = side - side % step  # of the whole tiles; a shorter one may follow
        spans.append([(slice(end), step), (slice(end, None), side % step)])
    for (rows, height), (columns, width) in product(*spans):
        if (part := arrays[:, rows, columns]).size:
            tiles = part.reshape(len(part), -1, height, part.shape[2] // width, width)
            tiles = function(tiles, axes=(2, 4), norm="ortho")
            result[:, rows, columns] = tiles.reshape(part.shape)
    return result


class BlockDCT(TiledBasis):
    """An array's coefficients by frequency, then tile, then row and column in it."""

    def __init__(self, shape: tuple[int, ...], tile: Sequence[int] | None) -> None:
        self.shape, self.tile = shape, tuple(map(min, tile or shape, shape))
        self.size = self.length = shape[0] * shape[1]

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """The squared frequency of each cell of `block_dct`, and its tile."""
        axes = []
        for lines, side, step in zip(
            np.indices(self.shape, sparse=True), self.shape, self.tile, strict=True
        ):
            tile, wave = np.divmod(lines, step)
            axes.append((tile, wave, np.minimum(step, side - tile * step)))
        (tile_row, j, height), (tile_column, k, width) = axes
        # One division of integers, so that equal frequencies compare equal.
        squares = ((j * width) ** 2 + (k * height) ** 2) / (2 * height * width) ** 2
        tiles = tile_row * (tile_column.max() + 1) + tile_column
        return squares.ravel(), tiles.ravel()

    @cached_property
    def order(self) -> Array:
        """The cell of `block_dct` behind each column."""
        return np.lexsort(self._cells[::-1])

    @property
    def frequencies(self) -> Array:
        """Each column's frequency, in cycles per step."""
        return np.sqrt(self._cells[0][self.order])

    @property
    def domains(self) -> Array:
        """A number for each column's tile."""
        return self._cells[1][self.order]

    @property
    def labels(self) -> Array:
        """Each column's row and column in its tile's spectrum."""
        return np.column_stack(np.divmod(self.order, self.shape[1])) % self.tile

    def transform(self, rows: Array, norm: str, count: int | None = None) -> Array:
        """Return the first `count` coefficients of each row. All norms are alike."""
        arrays = block_dct(rows.reshape(-1, *self.shape), self.tile)
        return arrays.reshape(len(rows), -1).take(self.order[:count], axis=1)

    def inverse(self, coefficients: Array, norm: str) -> Array:
        """Return the samples of each row of leading coefficients."""
        cells = np.zeros((len(coefficients), self.length), coefficients.dtype)
        cells[:, self.order[: coefficients.shape[1]]] = coefficients
        arrays = block_dct(cells.reshape(-1, *self.shape), self.tile, inverse=True)
        return arrays.reshape(len(cells), -1)

"""The baseline: SciPy's DCT-II of square tiles, as a `TiledBasis`."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import scipy.fft

from .._shared import Array, frozen
from ._basis import STRIP_VALUES, Spectrum, Strip, TiledBasis, grouped
from ._cuts import tiles_by_shape

_COLUMN_BYTES = 12  # in `order` and `_cells`
_CHUNK_COSINES = 2**22  # that are held at once, to interpolate
_MAX_MATRIX_SIDE = 64  # of a tile; beyond it, an FFT is the quicker DCT
_TILE_BYTES = 20  # a tile's number, its origin, and its flag in each of four kinds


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
        origins, self._kinds = tiles_by_shape(shape, self.tile)
        self._domains = [frozen(np.flatnonzero(tiles)) for *_, tiles in self._kinds]
        self._sizes = [h * w for h, w, _ in self._kinds]
        self._origins = frozen(origins.ravel())
        self.nbytes = _COLUMN_BYTES * self.length + _TILE_BYTES * origins.size

    def _labels(self) -> list[Array]:
        return [np.indices((h, w)).reshape(2, -1) for h, w, _ in self._kinds]

    def _spectra(self) -> list[Spectrum]:
        spectra = []
        for (h, w, _), tiles in zip(self._kinds, self._domains, strict=True):
            common = math.gcd(h, w)
            down, across = np.arange(h) * (w // common), np.arange(w) * (h // common)
            squares = np.add.outer(down**2, across**2).ravel()
            spectra.append(Spectrum(tiles, squares, common**2, (2 * h * w) ** 2))
        return spectra

    @cached_property
    def _cells(self) -> Array:
        """The cell of `block_dct` behind each column."""
        cells = (
            np.add.outer(self._origins[tiles], j * self.shape[1] + k)
            for tiles, (j, k) in zip(self._domains, self._labels(), strict=True)
        )
        return frozen(self._by_column(cells))

    def transform(self, rows: Array, norm: str, count: int | None = None) -> Array:
        """Return the first `count` coefficients of each row. All norms are alike."""
        arrays = block_dct(rows.reshape(-1, *self.shape), self.tile)
        return arrays.reshape(len(rows), -1).take(self._cells[:count], axis=1)

    def _in_place(self, coefficients: Array) -> Array:
        """Return rows of leading coefficients as `block_dct` lays them out."""
        cells = np.zeros((len(coefficients), self.length), coefficients.dtype)
        cells[:, self._cells[: coefficients.shape[1]]] = coefficients
        return cells.reshape(-1, *self.shape)

    def inverse(self, coefficients: Array, norm: str) -> Array:
        arrays = block_dct(self._in_place(coefficients), self.tile, inverse=True)
        return arrays.reshape(len(arrays), -1)

    def interpolate(
        self, coefficients: Array, norm: str, samples: Array, offsets: Array
    ) -> Array:
        """Return each row's series at (n, 2) steps from samples, in their tiles."""
        spectra, (height, width) = self._in_place(coefficients), self.tile
        result = np.empty((len(spectra), len(samples)), spectra.dtype)
        cells = np.column_stack(np.divmod(samples, self.shape[1]))
        within = cells % self.tile
        for origin, points in grouped(samples - within @ [self.shape[1], 1]):
            top, left = divmod(origin, self.shape[1])
            spectrum = spectra[:, top : top + height, left : left + width]
            count = len(points) * max(spectrum.shape[1:]) // _CHUNK_COSINES + 1
            for part in np.array_split(points, count):
                at = (within[part] + offsets[part]).T
                (down, rows), (across, columns) = map(_cosines, at, spectrum.shape[1:])
                lines = (down @ spectrum)[:, rows]
                result[:, part] = np.einsum("nki,ki->nk", lines, across[columns])
        return result

    def strips(self, dtype: Any, norm: str, exact: bool) -> Iterator[Strip]:
        """Yield all tiles, with the shape [row, column, tile]."""
        for (h, w, _), tiles in zip(self._kinds, self._domains, strict=True):
            cells = np.add.outer(np.arange(h) * self.shape[1], np.arange(w))[..., None]
            transform: Any = _by_fft
            if not exact and max(h, w) <= _MAX_MATRIX_SIDE:
                identities = np.eye(h, dtype=dtype), np.eye(w, dtype=dtype)
                matrices = [scipy.fft.dct(x, axis=0, norm="ortho") for x in identities]
                transform = partial(_by_matrices, matrices)
            count = STRIP_VALUES // cells.size + 1
            for start in range(0, len(tiles), count):
                samples = cells + self._origins[tiles[start : start + count]]
                yield Strip(samples, True, 1, cells == 0, transform)


def _by_fft(tiles: Array, inverse: bool) -> Array:
    function = scipy.fft.idctn if inverse else scipy.fft.dctn
    return function(tiles, axes=(1, 2), norm="ortho", overwrite_x=True)


def _by_matrices(matrices: list[Array], tiles: Array, inverse: bool) -> Array:
    down, across = (x.T if inverse else x for x in matrices)
    lines = across @ tiles
    lines = down @ lines.reshape(*tiles.shape[:2], -1)
    return lines.reshape(tiles.shape)


def _cosines(x: Array, n: int) -> tuple[Array, Array]:
    """Return the DCT-II's n functions at the distinct x, and the row of each x."""
    distinct, rows = np.unique(x, return_inverse=True)
    waves = np.cos(np.outer(distinct + 0.5, np.arange(n) * np.pi / n))
    waves[:, 1:] *= np.sqrt(2)
    return waves / np.sqrt(n), rows

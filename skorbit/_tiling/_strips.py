"""A tiled transform in strips that stay in cache, with its coefficients in no order."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from .._native import WIDTH, jit, load_at, store_at
from .._shared import Array
from ..transform._internal import hartley
from ._block_dct import BlockDCT
from ._tiling import _NO_GAIN, Tiling, _batch_gains

STRIP_VALUES = 2**15
_MAX_MATRIX_POINTS = 160  # of a domain; beyond them, the fast transform is quicker
_SPARSE = 0.2  # the share of coefficients below which it pays to skip the zeros
_SAMPLED_ROWS = 8  # from which that share is judged
_MAX_MATRIX_SIDE = 64  # of a tile; beyond it, an FFT is the quicker DCT


class Strip(NamedTuple):
    """Some domains of one kind. Each array broadcasts to the shape of `samples`."""

    samples: Array  # the sample at each point of each domain
    owns: Any  # whether that sample is read back from there
    gains: Any  # what each coefficient is divided by, to have its column's value
    is_mean: Any  # whether a coefficient's frequency is 0
    transform: Callable[..., Array]  # of a stack of such values; it takes `inverse`


@jit
def _sparse_product(rows: Array, matrix: Array, out: Array, kept: Array) -> None:
    """Set ``out = rows @ matrix``, skipping zeros. It is square, and a pack wide."""
    n = len(matrix)
    for r in range(len(rows)):
        count = 0
        for k in range(1, n):  # with no branch, which would often be mispredicted
            kept[np.uint64(count)] = k
            count += rows[r, k] != 0
        for pack in range(0, n, WIDTH):
            start = min(pack, n - WIDTH)  # the last pack overlaps the one before
            total = load_at(matrix, start) * rows[r, 0]
            for i in range(count):
                k = kept[i]
                total = total + load_at(matrix, k * n + start) * rows[r, k]
            store_at(out, r * n + start, total)


def _by_matrix(matrices: list[Array], domains: Array, inverse: bool) -> Array:
    rows, matrix = domains.reshape(-1, domains.shape[-1]), matrices[inverse]
    if inverse and len(matrix) >= WIDTH:
        sample = rows[:: len(rows) // _SAMPLED_ROWS + 1]
        if np.count_nonzero(sample) < _SPARSE * sample.size:
            out = np.empty_like(rows)
            _sparse_product(rows, matrix, out, np.empty(len(matrix), np.intp))
            return out.reshape(domains.shape)
    return (rows @ matrix).reshape(domains.shape)


def _owned_once(tiling: Tiling) -> list[Array]:
    """Return each batch's `owns`. Where two pieces share a sample, the later has it."""
    owns = [batch.owns for batch in tiling.batches]
    if sum(map(np.count_nonzero, owns)) == tiling.size:
        return owns
    flags = np.zeros(tiling.length, bool)
    flags[tiling.owners()] = True
    parts = np.split(flags, np.cumsum([x.size for x in owns[:-1]], dtype=int))
    return [part.reshape(x.shape) for part, x in zip(parts, owns, strict=True)]


def orbit_strips(tiling: Tiling, dtype: Any, norm: str) -> Iterator[Strip]:
    """Yield all domains of a tiling, with the shape [domain, point]."""
    for batch, owns in zip(tiling.batches, _owned_once(tiling), strict=True):
        grid, count = batch.grid, STRIP_VALUES // len(batch.grid) + 1
        gains = _batch_gains(batch) if norm == "white" else None
        plain = partial(
            hartley, grid=grid, name="image", norm=norm.replace("white", "ortho")
        )
        transform = partial(plain, overwrite=True)
        if len(grid) <= _MAX_MATRIX_POINTS:
            identity = np.eye(len(grid), dtype=dtype)
            transform = partial(
                _by_matrix, [plain(identity), plain(identity, inverse=True)]
            )
        is_mean = ~grid.labels.any(axis=1)
        for start in range(0, len(batch.samples), count):
            part = slice(start, start + count)
            scale = (
                1 if gains is None else np.where(gains[part] < _NO_GAIN, 1, gains[part])
            )
            yield Strip(batch.samples[part], owns[part], scale, is_mean, transform)


def _by_fft(tiles: Array, inverse: bool) -> Array:
    function = scipy.fft.idctn if inverse else scipy.fft.dctn
    return function(tiles, axes=(1, 2), norm="ortho", overwrite_x=True)


def _by_matrices(matrices: list[Array], tiles: Array, inverse: bool) -> Array:
    down, across = (x.T if inverse else x for x in matrices)
    lines = across @ tiles
    lines = down @ lines.reshape(*tiles.shape[:2], -1)
    return lines.reshape(tiles.shape)


def dct_strips(basis: BlockDCT, dtype: Any, as_scipy: bool) -> Iterator[Strip]:
    """Yield all tiles, with the shape [row, column, tile].

    With `as_scipy`, they round as SciPy's DCT does, which is slower.
    """
    spans = []
    for side, step in zip(basis.shape, basis.tile, strict=True):
        end = side - side % step  # of the whole tiles; a shorter one may follow
        last = [(np.array([end]), side - end)] if end < side else []
        spans.append([(np.arange(0, end, step), step), *last])
    for (rows, height), (columns, width) in product(*spans):
        origins = np.add.outer(rows * basis.shape[1], columns).ravel()
        cells = np.add.outer(np.arange(height) * basis.shape[1], np.arange(width))
        cells, count = cells[..., None], STRIP_VALUES // cells.size + 1
        transform: Any = _by_fft
        if not as_scipy and max(height, width) <= _MAX_MATRIX_SIDE:
            identities = np.eye(height, dtype=dtype), np.eye(width, dtype=dtype)
            matrices = [scipy.fft.dct(x, axis=0, norm="ortho") for x in identities]
            transform = partial(_by_matrices, matrices)
        for start in range(0, len(origins), count):
            samples = cells + origins[start : start + count]
            yield Strip(samples, True, 1, cells == 0, transform)

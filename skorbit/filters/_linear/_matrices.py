"""Weighted sums as sparse matrices [sample, sample], from the table of neighbours."""

from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ..._native import for_blocks, fused, jit
from ..._shared import Array, check_workers
from ...lattice._internal import Lattice, as_rows, table_matrix
from ._boundary import OPEN, Boundary
from ._kernels import Kernel

_BLOCK_FLOATS = 2**17  # channels are taken in blocks that stay in cache
_Csr: TypeAlias = tuple[Array, Array, Array]  # a matrix's indptr, indices and data


def multiply(matrix: sparse.csr_array, values: Any) -> Any:
    """Multiply each channel, a vector, by a matrix."""
    if not isinstance(values, np.ndarray):
        return values @ matrix.T
    if len(values) == 1:
        return (matrix @ values[0])[None]
    if values.size < _BLOCK_FLOATS or matrix.shape[0] != matrix.shape[1]:
        return (matrix @ values.T).T
    # The innermost loop runs along whichever axis is contiguous in memory.
    channels_last = values.flags.f_contiguous
    source = as_rows(values.T if channels_last else values)
    out, kernel = np.empty_like(source), _sum_rows if channels_last else _sum_columns
    csr = matrix.indptr, matrix.indices, matrix.data.astype(source.dtype, copy=False)
    step = _BLOCK_FLOATS // source.shape[1] // 4 * 4 + 4
    task = partial(kernel, csr, source, out)
    for_blocks(task, len(out), step, check_workers(None), out.size)
    return out.T if channels_last else out


@jit
def _sum_rows(csr: _Csr, source: Array, out: Array, rows: slice) -> None:
    """Set some rows of ``out = matrix @ source``."""
    ends, samples, weights = csr
    for i in range(rows.start, rows.stop):
        total = out[i]
        total[:] = 0
        for k in range(ends[i], ends[i + 1]):
            row, weight = source[samples[k]], weights[k]
            for j in range(len(total)):
                total[j] += weight * row[j]


@jit
def _sum_columns(csr: _Csr, source: Array, out: Array, rows: slice) -> None:
    """Set some rows of ``out = source @ matrix.T``, four at a time."""
    ends, samples, weights = csr
    zero, stop = out.dtype.type(0), rows.stop
    for i in range(rows.start, stop, 4):
        p, q, r = min(i + 1, stop - 1), min(i + 2, stop - 1), min(i + 3, stop - 1)
        w, x, y, z = source[i], source[p], source[q], source[r]
        for j in range(out.shape[1]):
            a = b = c = d = zero
            for k in range(np.uint64(ends[j]), np.uint64(ends[j + 1])):
                at, weight = np.uint64(samples[k]), weights[k]
                a, b = fused(weight, w[at], a), fused(weight, x[at], b)
                c, d = fused(weight, y[at], c), fused(weight, z[at], d)
            out[i, j], out[p, j], out[q, j], out[r, j] = a, b, c, d


def within_regions(matrix: sparse.csr_array, regions: Array, rows: slice) -> None:
    """Drop the entries that join two regions, from these rows of a matrix."""
    row_regions = np.repeat(regions[rows], np.diff(matrix.indptr))
    matrix.data *= row_regions == regions[matrix.indices]
    matrix.eliminate_zeros()


def _table(lattice: Lattice, mode: str, steps: Array, rows: slice) -> tuple[Array, Any]:
    """Return the samples that some steps lead to under a mode, and their signs."""
    if mode in (OPEN, "constant"):
        return lattice.neighbours(steps, rows), 1
    if lattice.grid is not None:
        return lattice.mirrored(steps, rows)
    return lattice.extended(steps, rows, mode), 1


def stencil_matrix(
    lattice: Lattice,
    boundary: Boundary,
    kernel: Kernel,
    dtype: Any,
    signed: bool,
    rows: slice = slice(None),
) -> tuple[sparse.csr_array, Array | None]:
    """Return rows of a matrix; unless `signed`, also their weight on walls of zeros."""
    steps, weights = kernel.expanded()
    weights = weights.astype(dtype)
    table, sign = _table(lattice, boundary.mode, steps, rows)
    entries = weights * (sign if signed else abs(sign))
    matrix = table_matrix(table, entries, lattice.size)
    if boundary.regions is not None:
        within_regions(matrix, boundary.regions, rows)
    return matrix, None if signed else (sign == 0) @ weights

"""Weighted sums around every sample, and the choice of the way to take them."""

from collections.abc import Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ..._native import for_blocks, fused, in_blocks, jit
from ..._shared import Array, check_workers, frozen
from ...lattice._internal import Lattice, as_rows, by_slides, table_matrix
from ._boundary import OPEN, Boundary
from ._correlate import correlate, reach_in_cells
from ._kernels import Kernel

_BLOCK_FLOATS = 2**17  # channels are taken in blocks that stay in cache
_Csr: TypeAlias = tuple[Array, Array, Array]  # a matrix's indptr, indices and data
MAX_TAPS = 2**22  # in one row of a matrix
_SMALL_TAPS = 2**20  # over all samples: a matrix this large is built in some 30 ms
_BLOCK_TAPS = 2**24  # a larger matrix is made a block of rows at a time, and not kept

# The index of some samples, and the weight of the neighbours that each of them has.
Coverage: TypeAlias = tuple[Any, Array]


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


class Operator:
    """A weighted sum that is the same around every sample of one lattice.

    Values come with a leading axis of channels, and hold 0 where they are missing.
    """

    has_mixed_signs = False

    def __init__(self, lattice: Lattice, boundary: Boundary, total: float) -> None:
        self.lattice, self.boundary = lattice, boundary
        self.total = total  # of the weights

    def __call__(self, values: Any) -> Any:
        """Return the sums, with whatever the mode puts outside."""
        sums = self.apply(values)
        if cval := self.boundary.cval:
            for region, inside in self.border_coverage(values.dtype):
                sums[region] += cval * (self.total - inside)
        return sums

    def apply(self, values: Any) -> Any:
        """Return the sums, with 0 in place of `cval`."""
        raise NotImplementedError

    def weight_of(self, present: Array) -> Array:
        """Return the weight that falls on the samples which hold 1, and not 0.

        On a signed family, walls flip no sign here, and their zeros count as samples.
        """
        return self.apply(present)

    def same_sign_part(self) -> "Operator | None":
        """Return the sum over weights of the centre's sign; None for a lone centre."""
        return self

    def coverage(self, valid: Array | None, dtype: Any) -> Iterator[Coverage]:
        """Yield regions that lack neighbours, and the weight of those they have."""
        grid, mode = self.lattice.grid, self.boundary.mode
        has_gaps = grid is not None and self.lattice.size < len(grid)
        if valid is not None:
            weight = self.weight_of(valid.astype(dtype))
            if mode == "constant":
                for region, inside in self.border_coverage(dtype):
                    weight[region] += self.total - inside
            yield ..., weight
        elif mode == OPEN or has_gaps or self.boundary.regions is not None:
            yield from self.border_coverage(dtype)

    def border_coverage(self, dtype: Any) -> tuple[Coverage, ...]:
        """Return the regions that see outside, and the weight that falls inside."""
        return ((..., self.weight_of(np.ones((1, *self.lattice.shape), dtype))),)


class _KernelOperator(Operator):
    """A sum whose weights are listed step by step."""

    def __init__(self, lattice: Lattice, boundary: Boundary, kernel: Kernel) -> None:
        super().__init__(lattice, boundary, kernel.total)
        self.kernel, self.has_mixed_signs = kernel, kernel.has_mixed_signs

    def same_sign_part(self) -> Operator | None:
        part = self.kernel.expanded().same_sign_part()
        if not part.steps.any():
            return None
        return type(self)(self.lattice, self.boundary, Kernel.of(part))


class ArrayOperator(_KernelOperator):
    """Sums in a 2-D array, by vectorised code. A point set is first laid in one."""

    def apply(self, values: Array) -> Array:
        if self.lattice.is_array:
            return self._correlate(values)
        return by_slides(self.lattice, self._on_slide, values)

    def _correlate(self, arrays: Array) -> Array:
        mode, strict = self.boundary.mode, self.boundary.strict
        return correlate(self.kernel, self.lattice.layout, mode, arrays, strict)

    def _on_slide(self, slide: Lattice, values: Array) -> Array:
        def sums(block: Array) -> Array:
            return slide.from_array(self._correlate(slide.to_array(block)))

        return in_blocks(sums, values, slide.shape)

    def border_coverage(self, dtype: Any) -> tuple[Coverage, ...]:
        if not self.lattice.is_array:
            return super().border_coverage(dtype)
        key = "border", self.kernel.key, self.boundary.mode, np.dtype(dtype)
        return self.lattice.derived(key, partial(self._measure_border, dtype))

    def _measure_border(self, dtype: Any) -> tuple[Coverage, ...]:
        """Find the weights on the border in a small array of the same parities."""
        height, width = self.lattice.shape
        top, left = reach_in_cells(self.kernel, self.lattice.layout).tolist()
        i, j = _shortened(height, top), _shortened(width, left)
        inside = self._correlate(np.ones((1, i[-1] + 1, j[-1] + 1), dtype))
        bottom, right = max(height - top, top), max(width - left, left)
        strips = [np.s_[:top, :], np.s_[bottom:, :]]
        strips += [np.s_[top:bottom, :left], np.s_[top:bottom, right:]]
        return tuple(
            ((..., rows, columns), frozen(inside[:, i[rows, None], j[columns]]))
            for rows, columns in strips
            if len(i[rows]) and len(j[columns])
        )


def _shortened(size: int, margin: int) -> Array:
    """Return what stands for each cell on an axis whose middle is cut short."""
    cells, cut = np.arange(size), max(size - 2 * margin - 2, 0)
    return cells - (cells - margin).clip(0, cut) // 2 * 2


class MatrixOperator(_KernelOperator):
    """Sums by a sparse matrix [sample, sample], from the table of neighbours."""

    def apply(self, values: Any, signed: bool = True) -> Any:
        """Return the sums. Unless `signed`, a wall of zeros holds ones."""
        lattice, taps = self.lattice, self.kernel.taps
        if taps > MAX_TAPS:
            raise ValueError(
                f"This filter spans {taps:,} samples, and with regions or sparse "
                f"values the limit is {MAX_TAPS:,}. Use a smaller sigma."
            )
        build = partial(self._matrix, values.dtype, signed)
        height = max(_BLOCK_TAPS // taps, 1)
        if lattice.size <= height:
            key = self.kernel.key, self.boundary.key, values.dtype, signed
            blocks: Any = [lattice.derived(key, build)]
        else:
            starts = range(0, lattice.size, height)
            blocks = (build(slice(start, start + height)) for start in starts)
        flat = values.reshape(len(values), -1) if lattice.is_array else values
        sums = [
            multiply(matrix, flat) if signed else multiply(matrix, flat) + on_walls
            for matrix, on_walls in blocks
        ]
        join = sparse.hstack if sparse.issparse(values) else np.hstack
        return (sums[0] if len(sums) == 1 else join(sums)).reshape(values.shape)

    def _matrix(self, dtype: Any, signed: bool, rows: slice = slice(None)) -> Any:
        """Return rows of it; unless `signed`, also their weight on walls of zeros."""
        lattice, mode = self.lattice, self.boundary.mode
        steps, weights = self.kernel.expanded()
        weights = weights.astype(dtype)
        sign: Any = 1
        if mode in (OPEN, "constant"):
            table = lattice.neighbours(steps, rows)
        elif lattice.grid is not None:
            table, sign = lattice.mirrored(steps, rows)
        else:
            table = lattice.extended(steps, rows, mode)
        entries = weights * (sign if signed else abs(sign))
        matrix = table_matrix(table, entries, lattice.size)
        if self.boundary.regions is not None:
            within_regions(matrix, self.boundary.regions, rows)
        return matrix, None if signed else (sign == 0) @ weights

    def weight_of(self, present: Array) -> Array:
        """Return the weight that falls on the samples which hold 1, and not 0."""
        grid = None if self.boundary.mode == OPEN else self.lattice.grid
        return self.apply(present, signed=grid is None or grid.kernel_grid is grid)


def is_small(lattice: Lattice, taps: int) -> bool:
    """Return whether a matrix with so many entries in each row is worth keeping."""
    return not lattice.is_array and lattice.size * taps <= _SMALL_TAPS


def choose_operator(
    lattice: Lattice, boundary: Boundary, kernel: Kernel, is_sparse: bool = False
) -> Operator:
    """Return the quickest operator that can apply a kernel on this lattice."""
    has_mirrors = lattice.grid is not None and boundary.mode != OPEN
    fits_array = lattice.rank == 2 and not has_mirrors and boundary.regions is None
    if fits_array and not is_sparse and not is_small(lattice, kernel.taps):
        return ArrayOperator(lattice, boundary, kernel)
    return MatrixOperator(lattice, boundary, kernel)

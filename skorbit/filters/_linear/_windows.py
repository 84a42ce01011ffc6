"""Plain means over a disc or a box, at a cost that grows with its side."""

import numpy as np

from ..._native import jit
from ..._shared import Array, check_number
from ...lattice._internal import (
    Lattice,
    footprint_runs,
    framed,
    resolve,
    row_shift,
    runs_margins,
)
from ._boundary import OPEN, Boundary
from ._filter import Filter, KernelAverage
from ._gaussians import gaussian_filter
from ._kernels import Kernel, Stencil
from ._operators import MAX_TAPS, ArrayOperator, Operator

_FLAT_SIGMA = 1e12  # so wide a Gaussian is flat to the last bit


@jit
def _sum_runs(
    padded: Array, rows: Array, starts: Array, sizes: Array, out: Array
) -> None:
    """Add up runs, the longest first. Nothing is subtracted, so no error spreads."""
    width = out.shape[1]
    for i in range(len(out)):
        total, stacked = out[i], np.zeros(width + sizes[0], out.dtype)
        for k in range(len(rows)):
            line = padded[i + rows[k], starts[i % 2, k] :]
            for j in range(width + sizes[k] - 1):
                stacked[j] += line[j]
            # The runs so far all have these cells, and the later ones have none.
            for cell in range(sizes[k + 1], sizes[k]):
                shifted = stacked[cell:]
                for j in range(width):
                    total[j] += shifted[j]


class _RunsOperator(ArrayOperator):
    """Sums in an array, under equal weights with no gap in any row."""

    def _correlate(self, arrays: Array) -> Array:
        lattice = resolve(self.lattice.layout, arrays.shape[1:])
        steps, weights = self.kernel.terms[0][0]
        _, firsts, sizes = np.unique(steps[:, 0], return_index=True, return_counts=True)
        order = np.argsort(-sizes)
        down, across = steps[firsts[order]].T
        sizes, layout = sizes[order], lattice.row_layout
        top, left = runs_margins(lattice, np.c_[down, across, across + sizes - 1])
        mode = "constant" if self.boundary.mode == OPEN else self.boundary.mode
        padded = framed(lattice, arrays, (top, left), mode, 0)
        shifts = [row_shift(layout, i + down) - row_shift(layout, i) for i in (0, 1)]
        runs = top + down, left + across + np.array(shifts), np.append(sizes, 0)
        sums = np.zeros((len(arrays), *lattice.array_shape), arrays.dtype)
        for channel, out in zip(np.ascontiguousarray(padded), sums, strict=True):
            _sum_runs(channel, *runs, out)
        sums *= weights[0]
        return lattice.from_array(sums)


class _WindowAverage(KernelAverage):
    def operator(self, is_sparse: bool) -> Operator:
        if isinstance(general := super().operator(is_sparse), ArrayOperator):
            return _RunsOperator(self.lattice, self.boundary, self.kernel)
        return general


def window_average(
    lattice: Lattice, boundary: Boundary, window: float | Array
) -> Filter:
    """Return the mean within a radius, or on square pixels under a box of ones."""
    if not isinstance(window, np.ndarray):
        window = check_number(window, "radius", 0, MAX_TAPS ** (1 / lattice.rank) / 2)
    if lattice.rank != 2:
        truncate = float(window) / _FLAT_SIGMA or 1 / _FLAT_SIGMA**2
        return gaussian_filter(lattice, boundary, (_FLAT_SIGMA,), truncate)
    runs = footprint_runs(lattice, window, clip=boundary.mode == OPEN)
    steps = np.vstack([np.mgrid[i : i + 1, a : b + 1].T[:, 0] for i, a, b in runs])
    stencil = Stencil(steps, np.full(len(steps), 1 / len(steps)))
    return _WindowAverage(lattice, boundary, Kernel([[stencil]], total=1))

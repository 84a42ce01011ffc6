"""The non-uniform FFT of any rank, with Kaiser and Bessel's window.

A radial window is the same under every reflection. So the finer grid can be an orbit
grid as well, which is |H| times smaller than the box of a separable window.

The window and its transform in n dimensions are Lewitt's; see docs/mathematics.md.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..._native import jit
from ..._shared import Array, ragged_arange
from ...weyl import OrbitGrid, WeylGroup
from ...weyl._internal import locate_sums, point_domain
from .._plans._plan import next_fast_M

_DECAY = 31  # aliases are about e to the minus this
_OVERSAMPLING = 2  # of the fine grid, over the least that tells the labels apart
_EXTRA_TERMS = 10  # of the series of I₀ beyond β, after which they are negligible


class Window(NamedTuple):
    """Kaiser and Bessel's ``I₀(β √(1 - r²/radius²))``, with r in units of 1/M."""

    group: WeylGroup
    M: int
    radius: float
    beta: float

    @property
    def reach(self) -> float:
        """How far a sample can lie from the one that a point is rounded to."""
        return self.radius + float(np.linalg.norm(self.group.coweights.diagonal())) / 2

    def count_taps(self) -> float:
        """Return about how many samples make one value."""
        n, cell = self.group.rank, self.group.coweights.diagonal().prod()
        return (math.pi * self.reach**2) ** (n / 2) / math.gamma(n / 2 + 1) / cell

    def gain(self, frequencies: Array) -> Array:
        """Return what the sum over the window multiplies each frequency by."""
        n, cell = self.group.rank, self.group.coweights.diagonal().prod()
        angles = math.tau * self.radius / self.M * np.linalg.norm(frequencies, axis=1)
        z = np.sqrt(self.beta**2 - angles**2)
        return (math.tau * self.radius**2 / z) ** (n / 2) * special.iv(n / 2, z) / cell

    def taps(self) -> Array:
        """Return the lattice vectors within reach; the coweights are triangular."""
        basis, s = self.group.coweights, np.zeros((1, self.group.rank), np.int64)
        for i in range(len(basis)):
            x = s @ basis
            squares = np.square(x[:, :i]).sum(axis=1)
            half_chord = np.sqrt(np.maximum(self.reach**2 - squares, 0))
            low = np.ceil((-half_chord - x[:, i]) / basis[i, i]).astype(int)
            high = np.floor((half_chord - x[:, i]) / basis[i, i]).astype(int)
            counts = high - low + 1
            s = np.repeat(s, counts, axis=0)
            s[:, i] = np.repeat(low, counts) + ragged_arange(counts)
        return s

    def matrix(self, fine: OrbitGrid, taps: Array, x: Array) -> sparse.csr_array:
        """Return the weights [point, sample of the fine grid]."""
        basis, s = self.group.coweights, np.zeros(x.shape, np.int64)
        rest = x * self.M
        for i in range(len(basis)):
            s[:, i] = np.rint(rest[:, i] / basis[i, i])
            rest -= np.outer(s[:, i], basis[i])
        index, sign = locate_sums(point_domain(fine), s[:, None], taps)
        # All terms of the power series of I₀ are positive, so its sum is stable.
        k = np.arange(self.beta + _EXTRA_TERMS)[::-1]
        series = ((self.beta / 2) ** k / special.factorial(k)) ** 2
        offsets = np.ascontiguousarray((taps @ basis).T / self.radius)
        weights = _weights(rest / self.radius, offsets, series, sign[..., 0])
        starts = np.arange(0, index.size + 1, len(taps), dtype=np.int32)
        entries = weights.ravel(), index.ravel().view(np.int32), starts
        return sparse.csr_array(entries, (len(x), len(fine)))


def choose_window(grid: OrbitGrid) -> Window:
    """Return a window on a grid whose aliases lie three times as far as any label."""
    squares = np.einsum("ij,ij->i", grid.frequencies, grid.frequencies)
    highest = max(math.sqrt(squares.max()), 1)
    root = float(np.linalg.norm(grid.group.simple_roots, axis=1).min())
    M = next_fast_M(max(math.ceil(2 * _OVERSAMPLING * highest / root), grid.M))
    highest /= M
    radius = _DECAY / (math.tau * math.sqrt(root * (root - 2 * highest)))
    return Window(grid.group, M, radius, math.tau * radius * (root - highest))


@jit
def _weights(points: Array, offsets: Array, series: Array, sign: Array) -> Array:
    weights, u = np.zeros(sign.shape), np.empty(sign.shape[1])
    for n in range(len(points)):
        u[:] = 1
        for i in range(len(offsets)):
            for j in range(len(u)):
                u[j] -= (offsets[i, j] - points[n, i]) ** 2
        row = weights[n]
        for term in series:
            for j in range(len(u)):
                row[j] = row[j] * u[j] + term
        for j in range(len(u)):
            row[j] *= sign[n, j] * (u[j] > 0)
    return weights

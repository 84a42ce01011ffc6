"""A periodic box around a lattice, in whose FFT every convolution is a product."""

import math

import numpy as np
from scipy import fft

from .._shared import Array
from ._lattice import Lattice

_ROUNDING = 1e-9


def laplacian_steps(lattice: Lattice) -> tuple[Array, Array]:
    """Return steps and weights, whose second differences add up to the Laplacian."""
    basis, axes = lattice.regular_basis, np.eye(lattice.rank, dtype=np.int64)
    metric = np.linalg.inv(basis @ basis.T)
    # A diagonal step stands for each mixed derivative, and the axes make up the rest.
    i, j = np.triu_indices(lattice.rank, 1)
    diagonals = axes[i] + np.sign(metric[i, j]).astype(int)[:, None] * axes[j]
    rest = 2 * metric.diagonal() - abs(metric).sum(axis=1)
    steps, weights = np.vstack([axes, diagonals]), np.append(rest, abs(metric[i, j]))
    return steps[weights > _ROUNDING], weights[weights > _ROUNDING]


class Torus:
    """Cells along a lattice's unit steps. Values are flat, and spectra are rfftn's."""

    def __init__(self, lattice: Lattice, shape: tuple[int, ...]) -> None:
        self.lattice, self.shape, self.size = lattice, shape, math.prod(shape)

    @classmethod
    def around(cls, lattice: Lattice, margin: int | Array) -> "Torus":
        """Return a torus with a fast FFT, and `margin` between opposite borders."""
        planar = lattice.rank == 2
        extent = np.array(lattice.array_shape) if planar else np.ptp(lattice.indices, 0)
        sides = (fft.next_fast_len(int(n), real=True) for n in extent + margin)
        return cls(lattice, tuple(sides))

    def sample_cells(self) -> Array:
        """Return the number of each sample's cell."""
        if self.lattice.rank == 2:
            return self.lattice.axial_places(self.shape[1])
        indices = self.lattice.indices
        return np.ravel_multi_index(tuple((indices - indices.min(0)).T), self.shape)

    def forward(self, values: Array) -> Array:
        """Return the spectrum of one value for each cell."""
        return fft.rfftn(values.reshape(self.shape))

    def inverse(self, spectrum: Array) -> Array:
        """Undo `forward`."""
        return fft.irfftn(spectrum, self.shape).ravel()

    def _axis_frequencies(self) -> tuple[Array, ...]:
        return np.ix_(*map(fft.fftfreq, self.shape[:-1]), fft.rfftfreq(self.shape[-1]))

    def frequencies(self) -> Array:
        """Return the cycles per step of each wave of a planar lattice."""
        a, b = self._axis_frequencies()
        if not self.lattice.hexagonal:
            return np.hypot(a, b)
        # Of a wave's aliases, the shortest is the frequency that the samples mean.
        squares = [p * p - p * q + q * q for p, q in [(a, b), (a + 1, b), (a, b - 1)]]
        return np.sqrt(4 / 3 * np.min(squares, axis=0))

    def laplacian(self) -> Array:
        """Return each wave's eigenvalue of −Δ."""
        axes = self._axis_frequencies()
        eigenvalues = np.zeros([axis.size for axis in axes])
        for step, weight in zip(*laplacian_steps(self.lattice), strict=True):
            phase = sum(n * axis for n, axis in zip(step, axes, strict=True) if n)
            eigenvalues += 4 * weight * np.sin(np.pi * phase) ** 2
        return eigenvalues


class TwistedTorus(Torus):
    """The torus of an offset array, whose next copy lies straight below it."""

    def _twist(self) -> Array:
        """Return the phases that move each row by half a cell against the last."""
        rows, columns = self.shape
        return np.exp(-1j * np.pi * np.outer(np.arange(rows), fft.rfftfreq(columns)))

    def forward(self, values: Array) -> Array:
        return fft.fft(fft.rfft(values.reshape(self.shape)) * self._twist(), axis=0)

    def inverse(self, spectrum: Array) -> Array:
        rows = fft.ifft(spectrum, axis=0) / self._twist()
        return fft.irfft(rows, self.shape[1]).ravel()

    def _axis_frequencies(self) -> tuple[Array, ...]:
        down, across = super()._axis_frequencies()
        return (down + across / 2 + 0.5) % 1 - 0.5, across

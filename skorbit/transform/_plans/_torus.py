"""The torus as a periodic box, and the route that takes one FFT of all of it."""

from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from ..._shared import Array
from ...weyl._internal import Domain, locate_sums


class Box(NamedTuple):
    """Coordinates ``y = to_cell @ s`` and ``z = to_frequency @ t``.

    Both run modulo ``M * sides``, and ``tᵀ C⁻¹ s / M = Σ y_i z_i / (M sides_i)``.
    """

    sides: Array
    to_cell: Array
    to_frequency: Array


def integer_inverse(matrices: Array) -> Array:
    """Return the inverses of integer matrices of determinant ±1."""
    return np.rint(np.linalg.inv(matrices)).astype(np.int64)


def smith_box(cartan: Array) -> Box:
    """Diagonalise C by integer row and column operations, as Smith's form does."""
    n = len(cartan)
    unit = np.eye(n, dtype=np.int64)
    # Row operations gather to the right of C, and column operations below it.
    work = np.block([[cartan, unit], [unit, 0 * unit]])
    for k in range(n):
        while True:
            sizes = np.abs(work[k:n, k:n])
            smallest = np.argmin(np.where(sizes, sizes, sizes.max() + 1))
            i, j = np.add(divmod(smallest, n - k), k)
            work[[k, i]] = work[[i, k]]
            work[:, [k, j]] = work[:, [j, k]]
            work[k] *= np.sign(work[k, k])
            rest = slice(k + 1, n)
            work[rest] -= np.outer(work[rest, k] // work[k, k], work[k])
            work[:, rest] -= np.outer(work[:, k], work[k, rest] // work[k, k])
            if not (work[rest, k].any() or work[k, rest].any()):
                break
    return Box(work.diagonal()[:n], work[:n, n:], work[n:, :n].T)


def flat_index(vectors: Array, sides: Any) -> Array:
    """Return the flat index of each integer vector in a periodic box."""
    sides = np.broadcast_to(sides, vectors.shape[-1])
    return np.ravel_multi_index(tuple(np.moveaxis(vectors, -1, 0)), sides, mode="wrap")


class TorusPlan(NamedTuple):
    """The tables of one direction of one grid."""

    samples: Array  # the sample behind each cell of the box
    sign: Array  # the same shape, or empty where χ = 1
    label_cells: Array  # each label's cell in the half spectrum
    flipped: Array  # whether that cell is -λ's
    scale: float

    @property
    def floats(self) -> int:
        """The workspace that one row of a batch needs."""
        return self.samples.size

    def run(self, rows: Array, workers: int) -> None:
        """Replace each row by its Hartley sums."""
        torus = rows.take(self.samples, axis=1)
        if self.sign.size:
            torus *= self.sign
        spectrum = scipy.fft.rfftn(torus, axes=range(1, torus.ndim), workers=workers)
        sums = spectrum.reshape(len(rows), -1).take(self.label_cells, axis=1)
        rows[...] = sums.real + np.where(self.flipped, sums.imag, -sums.imag)
        rows *= self.scale


def plan_torus(source: Domain, target: Domain, scale: float) -> TorusPlan:
    """Plan the Hartley sums from `source` to `target`, times `scale`."""
    box = smith_box(source.alcove.cartan)
    shape, rank = source.M * box.sides, source.alcove.rank
    axes = integer_inverse(box.to_cell).T
    lines = np.indices([*shape[:-1], 1]).reshape(rank, -1).T @ axes
    steps = np.outer(np.arange(shape[-1]), axes[-1])
    index, sign = locate_sums(source, lines[:, None], steps)
    sign = sign.reshape(shape) if source.family.signed else np.empty(0)

    z, half = target.vectors() @ box.to_frequency.T, shape[-1] // 2 + 1
    flipped = z[:, -1] % shape[-1] >= half
    z[flipped] *= -1
    label_cells = flat_index(z % shape, (*shape[:-1], half))
    return TorusPlan(index.reshape(shape), sign, label_cells, flipped, scale)

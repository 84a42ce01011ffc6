"""Keeping a strength only where it peaks across its edge, on any planar lattice."""

import numpy as np

from .._shared import Array
from ..filters._internal import OPEN, Boundary, Gradient, block_steps, gaussian_filter
from ..lattice._internal import Lattice, Samples

# Degrees from an edge's normal within which a peak along an axis counts, by the number
# of axes. Squares need only the nearest; on hexagons that breaks curved outlines.
_ACROSS = {3: 50, 4: 22.51}
_RIDGE_SIGMA = 2  # steps, over which the direction of a ridge is measured


def ring_of(lattice: Lattice) -> tuple[Array, Array]:
    """Return the steps round a sample, in order, and each as a complex number."""
    steps, regular = block_steps(lattice), lattice.parts or lattice.stretched
    ring = steps @ (lattice.regular_basis if regular else lattice.basis) @ [1, 1j]
    order = np.argsort(np.angle(ring))
    return steps[order], ring[order]


def regular_slopes(samples: Samples, boundary: Boundary, sigma: float) -> Array:
    """Return the gradient as complex numbers, along the axes of the regular lattice."""
    lattice = samples.lattice
    x, y = Gradient(lattice, boundary, sigma).run(samples)
    for rows, part in lattice.slides:
        if lattice.parts or part.stretched:
            axes = np.linalg.solve(part.regular_basis, part.basis)
            x[:, rows], y[:, rows] = np.tensordot(axes, [x[:, rows], y[:, rows]], 1)
    return x + 1j * y


def peaks_across(strength: Array, around: Array, normal: Array, ring: Array) -> Array:
    """Return which strengths peak across their edge, given those on their `ring`."""
    half = len(ring) // 2
    least = np.cos(np.radians(_ACROSS[half])) * abs(normal)
    peaks = np.zeros(strength.shape, bool)
    for axis, step in enumerate(ring[:half] / abs(ring[:half])):
        sides = np.maximum(around[..., axis], around[..., axis + half])
        peaks |= (strength >= sides) & (abs((normal / step).real) >= least)
    return peaks


def thinned(samples: Samples, normals: Array | None = None) -> Array:
    """Return the values whose magnitude peaks along `normals`, or across its ridge."""
    lattice, magnitudes = samples.lattice, abs(samples.values)
    if lattice.rank != 2:
        raise ValueError("thin=True needs a planar lattice.")
    steps, ring = ring_of(lattice)
    table = lattice.mirrored(steps)[0]
    if normals is None:
        blur = gaussian_filter(lattice, Boundary(OPEN), (_RIDGE_SIGMA,))
        (smooth,) = blur(abs(samples.zero_filled()), samples.valid)
        smooth = np.where(np.isnan(magnitudes), np.nan, smooth)
    result = samples.values.copy()
    for i, strength in enumerate(magnitudes.reshape(len(magnitudes), -1)):
        if normals is None:  # the way in which it curves down most
            drops = smooth[i].reshape(-1, 1) - np.append(smooth[i], np.nan)[table]
            normal = np.sqrt(np.nan_to_num(drops) @ (ring**2 / abs(ring) ** 4))
        else:
            normal = normals[i].ravel()
        peaks = peaks_across(strength, np.append(strength, np.nan)[table], normal, ring)
        result[i] *= peaks.reshape(lattice.shape)
    return result + 0  # which turns -0 into 0

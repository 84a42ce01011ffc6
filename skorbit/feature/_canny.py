"""Canny's edge detector, and its way to thin any strength to the peaks across it."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, sparse
from skimage.feature import canny as square_canny

from .._shared import Array, ChannelAxis, check_number, chunked
from ..filters._internal import (
    MAX_SIGMA,
    OPEN,
    Boundary,
    Gradient,
    block_steps,
    check_boundary,
    gaussian_filter,
)
from ..lattice._internal import Lattice, LatticeLike, Samples, by_slides, table_matrix

# Degrees from an edge's normal within which a peak along an axis counts, by the number
# of axes. Squares need only the nearest; on hexagons that breaks curved outlines.
_ACROSS = {3: 50, 4: 22.51}
_RIDGE_SIGMA = 2  # steps, over which the direction of a ridge is measured
_SOBEL_GAIN = 8  # scikit-image's thresholds are this many times the slope
_ROUNDINGS = 64  # the slope that rounding can make, in ulps of the values nearby
_SCIPY_WORK = 2**26  # σ times pixels: SciPy's Gaussian cannot be stopped once it runs
_Thresholds = tuple[float, float, bool]  # low, high, and whether they are quantiles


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
        blur = gaussian_filter(lattice, Boundary(OPEN), _RIDGE_SIGMA)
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


@np.errstate(over="ignore", invalid="ignore")  # beside a no-data value
def _trace(
    boundary: Boundary, sigma: float, limits: _Thresholds, samples: Samples
) -> Array:
    """Thin and link edges through each sample's ring of neighbours."""
    lattice, (steps, ring) = samples.lattice, ring_of(samples.lattice)
    slope = regular_slopes(samples, boundary, sigma)
    shape, slope = slope.shape, slope.reshape(len(slope), -1)
    length = _SOBEL_GAIN * abs(slope)
    exists = samples.exists.reshape(length.shape)
    low, high, use_quantiles = limits
    if use_quantiles:
        pairs = [
            np.quantile(channel[valid] if valid.any() else 0, (low, high))
            for channel, valid in zip(length, exists, strict=True)
        ]
        low, high = np.transpose(pairs)[..., None]
    weak, strong = (length >= low) & (length > 0) & exists, (length >= high).ravel()

    # Rounding makes slopes on flat ground, which no threshold should let through.
    noise = _ROUNDINGS * np.finfo(length.dtype).eps * abs(samples.zero_filled())
    if np.min(low) <= noise.max():
        nearby = gaussian_filter(lattice, boundary, max(sigma, 0.5))
        weak &= length > nearby(noise, samples.valid)[0].reshape(length.shape)
    cells, length, exists = np.flatnonzero(weak), length.ravel(), exists.ravel()

    # Cells are numbered through all channels. Those that lack a neighbour drop out.
    channel, sample = np.divmod(cells, lattice.size)
    table, sign = lattice.mirrored(steps, sample)
    if boundary.mode == "wrap":
        table = lattice.extended(steps, sample, "wrap")
    around = table + channel[:, None] * lattice.size
    inside = ((table >= 0) & (sign != 0) & exists[around]).all(axis=1)
    cells, around = cells[inside], around[inside]

    peak = peaks_across(length[cells], length[around], slope.flat[cells], ring)
    cells, around = cells[peak], around[peak]

    number = np.full(len(length), -1, np.int32)
    number[cells] = np.arange(len(cells))
    links = table_matrix(number[around], np.ones(1), len(cells))
    lines = sparse.csgraph.connected_components(links, directed=False)[1]
    edges = np.zeros(shape, dtype=bool)
    edges.flat[cells] = np.isin(lines, lines[strong[cells]])
    return edges


@np.errstate(over="ignore", invalid="ignore")
def _on_squares(
    boundary: Boundary,
    sigma: float,
    thresholds: _Thresholds,
    lattice: Lattice,
    values: Array,
    valid: Array | None,
) -> Array:
    """Run scikit-image's detector on each channel's plain array."""
    if sigma * np.prod(lattice.array_shape) > _SCIPY_WORK:
        values, sigma = gaussian_filter(lattice, boundary, sigma)(values, valid)[0], 0
    arrays = lattice.to_array(values)
    masks = np.broadcast_to(lattice.occupied(valid), arrays.shape)
    # Its constant mode divides by the weight inside, so 0 outside is missing.
    mode = "constant" if boundary.mode == OPEN else boundary.mode
    detect = partial(square_canny, mode=mode, cval=boundary.cval)
    edges = []
    for array, mask in zip(arrays, masks, strict=True):
        (low, high, use_quantiles), whole = thresholds, mask.all()
        if use_quantiles and not whole and mask.any():  # it would count the holes
            weight = ndimage.gaussian_filter(mask * 1.0, sigma, mode=mode)
            even = ndimage.gaussian_filter(array, sigma, mode=mode) / (weight + 1e-15)
            lengths = np.hypot(ndimage.sobel(even, 0), ndimage.sobel(even, 1))
            low, high = np.quantile(lengths[mask], (low, high))
        are_quantiles = use_quantiles and whole
        edges.append(detect(array, sigma, low, high, mask.copy(), are_quantiles))
    return lattice.from_array(np.array(edges))


@chunked(None)
def canny(
    image: ArrayLike,
    sigma: float = 1.0,
    low_threshold: float | None = None,
    high_threshold: float | None = None,
    mask: ArrayLike | None = None,
    use_quantiles: bool = False,
    *,
    lattice: LatticeLike = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Find thin, connected edges by Canny's method [1]_.

    On square pixels it is `skimage.feature.canny`.

    Parameters
    ----------
    %(image)s
    sigma : float, default 1.0
        The smoothing, in lattice steps.
    low_threshold, high_threshold : float, optional
        An edge reaches the high one somewhere, and runs on while above the low
        one. As in scikit-image, they are 8 times the slope per step, in the
        input's units. They default to 0.1 and 0.2, times the largest value of an
        8- or 16-bit integer type.
    %(mask)s
    use_quantiles : bool, default False
        Take the thresholds as quantiles, from 0 to 1, of each channel's slopes.
    %(lattice)s
    mode : str, optional
        What the smoothing finds outside, as in `skorbit.filters.gaussian`. By default,
        and with ``"constant"`` and a `cval` of 0, it is missing, as in scikit-image.
        On hexagons, ``"wrap"`` also traces edges across the border.
    cval : float, default 0
        The value outside with ``mode="constant"``, in the input's units.
    %(channel_axis)s

    Returns
    -------
    ndarray of bool
        True on edges. Samples that lack a neighbour are never edges.

    References
    ----------
    .. [1] J. Canny, "A computational approach to edge detection", IEEE Transactions on
       Pattern Analysis and Machine Intelligence 8(6), 1986.

    Examples
    --------
    >>> from skorbit import feature
    >>> step = [[0, 0, 0.5, 1, 1, 1]] * 4
    >>> feature.canny(step, lattice="odd-r").astype(int)
    array([[0, 0, 0, 0, 0, 0],
           [0, 0, 1, 0, 0, 0],
           [0, 0, 1, 0, 0, 0],
           [0, 0, 0, 0, 0, 0]])
    """
    samples = Samples(image, lattice, mask, channel_axis)
    sigma = check_number(sigma, "sigma", 0, MAX_SIGMA)
    unit, most = (1, 1) if use_quantiles else (samples.scale, np.inf)
    low, high = 0.1, 0.2
    if low_threshold is not None:
        low = check_number(low_threshold, "low_threshold", 0, most) / unit
    if high_threshold is not None:
        high = check_number(high_threshold, "high_threshold", 0, most) / unit
    if low > high:
        raise ValueError(
            "low_threshold must not exceed high_threshold, got "
            f"{low * unit:g} and {high * unit:g}."
        )
    geometry, cval = samples.lattice, check_number(cval, "cval") / samples.scale
    if geometry.rank != 2:
        raise ValueError(f"lattice must be planar for canny, got {lattice}.")
    squares = not geometry.hexagonal and geometry.grid is None
    boundary = check_boundary(
        geometry, mode, cval, "constant", can_extrapolate=not squares
    )
    if boundary == Boundary("constant"):
        boundary = Boundary(OPEN)
    settings = boundary, sigma, (low, high, bool(use_quantiles))
    if not squares:
        return samples.restore_channels(_trace(*settings, samples))
    detect = partial(_on_squares, *settings)
    edges = by_slides(geometry, detect, samples.zero_filled(), samples.valid)
    return samples.restore_channels(edges)

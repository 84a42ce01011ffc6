"""The level of white noise, from the finest detail of the flattest patches."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..._shared import Array, ChannelAxis, is_volume, with_dask
from ...lattice._internal import Lattice, LatticeLike, Samples, Volume
from ._sampling import (
    MIN_PATCHES,
    Patches,
    blocks,
    complete_patches,
    sample_chunks,
    shows_noise,
)

# Smaller patches serve where holes or a small image leave too few large ones.
_SHAPES = [(7, 7), (4, 4), (3, 3), (1, 8), (8, 1), (1, 3), (3, 1), (1, 2), (2, 1)]
_MAX_PATCHES = 60_000
_FLATTEST = 0.3  # the fraction of the patches that is measured
_FINE = 0.6  # of the highest degree, above which a coefficient shows noise


def _patch_sigma(patches: Patches, shape: tuple[int, int]) -> float:
    """Return the noise level of patches."""
    patches = patches.subset(shows_noise(patches, shape))
    if not len(patches):
        return 0.0
    # In orthogonal polynomials, slopes and curves leave no trace at high degree.
    down, across = (
        np.linalg.qr(np.vander(np.linspace(-1, 1, n), increasing=True))[0]
        for n in shape
    )
    degrees = np.add.outer(*map(np.arange, shape)).ravel()
    basis, fine = np.kron(down, across), degrees > _FINE * degrees.max()
    unit = np.median(np.ptp(patches[:: len(patches) // MIN_PATCHES + 1], axis=1))
    # The noise of the two sets is independent, so choosing by one is no bias.
    texture, detail = np.empty((2, len(patches)))
    for block, samples in blocks(patches):
        scaled = ((samples - samples[:, :1]) / unit).clip(-1e50, 1e50)
        energies = np.square(scaled @ basis)
        texture[block] = energies[:, ~fine & (degrees > 1)].sum(axis=1)
        detail[block] = energies[:, fine].sum(axis=1)
    fraction = min(max(_FLATTEST, 10 * MIN_PATCHES / len(patches)), 1)
    detail = detail[texture <= np.quantile(texture, fraction)]
    return float(unit * np.sqrt(np.median(detail) / stats.chi2.median(fine.sum())))


def _largest_patches(
    mask: Array, layout: str | None
) -> tuple[Patches, tuple[int, int]]:
    """Return the patches that cover the most samples, and their shape."""
    tried = []
    for shape in _SHAPES:
        patches = complete_patches(mask, shape, layout, _MAX_PATCHES)
        tried.append((patches, shape))
        if len(patches) >= MIN_PATCHES:
            break
    return max(tried, key=lambda x: len(x[0]) * math.prod(x[1]) if len(x[0]) > 1 else 0)


def channel_sigmas(lattice: Lattice, values: Array, valid: Array | None) -> Array:
    """Return the noise level of each of the caller's channels."""
    arrays, masks = lattice.to_array(values), lattice.occupied(valid)
    levels = np.zeros(len(arrays))
    for i, channel in enumerate(arrays):
        if i < len(masks):  # one mask may serve all channels
            patches, shape = _largest_patches(masks[i], lattice.row_layout)
        levels[i] = _patch_sigma(patches.of(channel), shape)
    return levels


def _stacked_planes(volume: Samples) -> Samples:
    """Return the planes of a volume as one image, with a missing row after each."""
    values = np.where(volume.where(np.array(True)), volume.values, np.nan)
    if volume.lattice.rank == 1:
        values = values[:, None]
    else:  # its two longest axes make the planes
        values = values.transpose(0, *1 + np.argsort(values.shape[1:], kind="stable"))
        values = np.insert(values, values.shape[-2], np.nan, axis=-2)
    samples = Samples(values.reshape(len(values), -1, values.shape[-1]), None, None, 0)
    samples.channels = volume.channels
    return samples


def _estimate_sigma(samples: Samples, average: bool) -> float | Array:
    levels = channel_sigmas(samples.lattice, samples.zero_filled(), samples.valid)
    if samples.channels and not average:
        return levels.reshape(samples.channels)
    return float(levels.mean())


def _from_sample(function: Any, average_sigmas: bool, **others: Any) -> float | Array:
    return _estimate_sigma(sample_chunks(**others), average_sigmas)


@with_dask(_from_sample)
def estimate_sigma(
    image: ArrayLike,
    average_sigmas: bool = False,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> float | Array:
    """Estimate the standard deviation of white Gaussian noise.

    As in Ponomarenko's method, flat patches are chosen by their coarse coefficients,
    and the noise is measured on their fine ones. Square arrays may have any number of
    dimensions; a volume is measured on its planes.

    Parameters
    ----------
    %(image)s
    average_sigmas : bool, default False
        Return the mean over the channels.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    float or ndarray
        The level in the input's own units; with `channel_axis`, one for each
        channel. It is 0 for a constant, and where no two samples are neighbours.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit.restoration import estimate_sigma
    >>> noise = np.random.default_rng(0).normal(100, 5, (200, 200))
    >>> round(estimate_sigma(noise, lattice="odd-r"))
    5
    """
    if is_volume(image, lattice, channel_axis):
        volume = Volume(image, mask, channel_axis, True, as_floats=True)
        return _estimate_sigma(_stacked_planes(volume), average_sigmas)
    samples = Samples(image, lattice, mask, channel_axis, preserve_range=True)
    return _estimate_sigma(samples, average_sigmas)

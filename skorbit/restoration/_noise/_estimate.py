"""A model of the noise, from the image alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from ..._shared import Array, ChannelAxis, with_dask
from ...lattice._internal import LatticeLike, Samples
from ._evidence import (
    is_coloured,
    looks_like_noise,
    white_between_marks,
    white_between_peaks,
    white_fraction,
)
from ._gain import gain_and_offset
from ._model import NoiseModel
from ._sampling import MIN_PATCHES, complete_patches, sample_chunks, shows_noise
from ._sigma import channel_sigmas
from ._spectra import GRID, spectrum_and_mixing

_SAMPLES = 2**20  # in the patches of each channel
_SIDES = {8: 2000, 4: MIN_PATCHES}  # of patches, and how many it takes to use them
_WIDE = 16  # the side of those that show blotches of colour
_WIDEST = 32  # and of those that resolve the peaks of a weave
_MAX_JOINT = 16  # channels whose noise may be shared; more are pooled, as frames are
_MAX_VALUE = 1e12  # in σ: sums of squares stay finite in single precision


def _gather(frames: Sequence[Samples], noisy: Array, side: int) -> list[Array]:
    """Return patches [channel, patch, sample] of each frame, or of each channel."""
    gathered = []
    groups = [noisy] if len(noisy) <= _MAX_JOINT else noisy[:, None]
    count = _SAMPLES // (side**2 * len(frames) * len(groups)) + 1
    for frame in frames:
        lattice = frame.lattice
        arrays, masks = lattice.to_array(frame.values), lattice.occupied(frame.valid)
        for i, group in enumerate(groups):
            if i == 0 or len(masks) > 1:
                mask = masks[group % len(masks)].all(axis=0)
                places = complete_patches(mask, (side, side), lattice.row_layout, count)
            gathered.append(np.array([places.of(arrays[c])[:] for c in group]))
    return gathered


def _patch_dct(samples: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """Return the patches' means, their DCT in units of σ, and which show noise."""
    side = math.isqrt(samples.shape[2])
    usable = np.array([shows_noise(x, (side, side), zeros=True) for x in samples])
    means = samples.mean(axis=2)
    scaled = (samples - means[..., None]) / sigma[:, None, None]
    scaled = scaled.clip(-_MAX_VALUE, _MAX_VALUE).astype("f4")
    dct = scipy.fft.dctn(scaled.reshape(-1, side, side), axes=(1, 2), norm="ortho")
    return means, dct.reshape(samples.shape), usable


def _fit_growth(
    means: Array, coefficients: Array, usable: Array, coloured: bool
) -> Array:
    """Return the channels' gains, offsets and darkest signals, each as a column."""
    gain, offset, darkest = growth = np.zeros((3, len(means), 1))
    for c, rows in enumerate(usable):
        if rows.sum() >= MIN_PATCHES:
            energies = coefficients[c, rows] ** 2
            gain[c], offset[c] = gain_and_offset(means[c, rows], energies, coloured)
            above = means[c, rows] - offset[c]
            darkest[c] = max(np.quantile(above, 0.01), above.mean() / 1000)
    return growth


def _deviations(means: Array, growth: Array) -> Array:
    """Return the noise of each patch, as the gain predicts it; 1 without a gain."""
    gain, offset, darkest = growth
    return np.sqrt(np.where(gain, gain * np.maximum(means - offset, darkest), 1))


def _fit(
    gather: Callable[[int], Array], sigma: Array, hexagonal: bool
) -> dict[str, Any]:
    """Return a model's fields, from each channel's patches and its white level."""
    for side, least in _SIDES.items():
        if (samples := gather(side)).shape[1] >= least:
            break
    else:
        return {"sigma": sigma}
    means, coefficients, usable = _patch_dct(samples, sigma)
    shown = usable.mean(axis=0) >= 0.5  # in at least half of the channels
    if shown.sum() < MIN_PATCHES:
        return {"sigma": sigma}
    coloured = side == 8 and is_coloured(coefficients[:, shown])
    growth = _fit_growth(means, coefficients, usable, coloured)
    if coloured and not looks_like_noise(
        coefficients[:, shown],
        means[:, shown] / sigma[:, None],
        _deviations(means[:, shown], growth),
        hexagonal,
    ):
        coloured, growth = False, _fit_growth(means, coefficients, usable, False)
    gain, offset = growth[:2, :, 0]
    white = np.ones(len(sigma))
    for c, rows in enumerate(usable):
        if side == 8 and not coloured and rows.sum() >= _SIDES[8] / 2:
            if (fraction := white_fraction(coefficients[c, rows])) == 1:
                continue
            gain[c] = offset[c] = 0  # rough texture would pass for a gain too
            if not white_between_marks(coefficients[c, rows]):
                _, wide, shows = _patch_dct(gather(_WIDEST)[[c]], sigma[[c]])
                white[c] = max(fraction, white_between_peaks(wide[shows]))

    # With the gain taken out, noise is even, and all patches can show its spectrum.
    if coloured and (wide := gather(_WIDE)).shape[1] >= _SIDES[8]:
        wide_means, wide_coefficients, usable = _patch_dct(wide, sigma)
        wide_shown = usable.mean(axis=0) >= 0.5
        if wide_shown.sum() >= _SIDES[8] / 4:
            means, coefficients, shown = wide_means, wide_coefficients, wide_shown
    coefficients /= _deviations(means, growth)[..., None]
    coefficients = coefficients[:, shown]
    if (fit := spectrum_and_mixing(coefficients, coloured, hexagonal)) is None:
        return {"sigma": sigma}
    fields, factor = fit
    variance = factor * white * sigma**2
    return fields | {
        "gain": gain * variance,
        "offset": offset,
        "sigma": np.where(gain, 0, variance**0.5),
    }


def _fit_pooled(
    gather: Callable[[int], list[Array]], sigma: Array, hexagonal: bool
) -> dict[str, Any]:
    """Return the fields of one model for many channels, which may differ in level."""

    def joined(levels: Array, side: int) -> Array:
        return np.hstack([x / level for x, level in zip(gather(side), cycle(levels))])

    median = np.median(sigma, keepdims=True)
    fields = _fit(partial(joined, np.ones(1)), median, hexagonal)
    if np.any(fields.get("gain")):
        return fields
    # Without a gain, the channels can be brought to one level, and fitted again.
    scaled = _fit(partial(joined, sigma), np.ones(1), hexagonal)
    if np.any(scaled.get("gain")):
        return {"sigma": sigma}
    return scaled | {"sigma": scaled["sigma"] * sigma}


def white_sigmas(frames: Sequence[Samples]) -> Array:
    """Return each channel's level if its noise is white: the median over frames.

    Blank and missing frames show no noise, and say nothing of the others'.
    """
    sigmas = [channel_sigmas(x.lattice, x.zero_filled(), x.valid) for x in frames]
    return np.array(
        [np.median(x[x > 0] if x.any() else x) for x in np.transpose(sigmas)]
    )


def fit_model(
    frames: Sequence[Samples], sigma: Array, shape: tuple[int, ...]
) -> NoiseModel:
    """Return one model for frames, given their `white_sigmas` and channels' shape."""
    hexagonal = frames[0].lattice.hexagonal
    noisy = np.flatnonzero(sigma > np.finfo(frames[0].values.dtype).tiny)
    gather, fields = partial(_gather, frames, noisy), {}
    if len(noisy) > _MAX_JOINT:
        fields = _fit_pooled(gather, sigma[noisy], hexagonal)
    elif len(noisy):
        fields = _fit(lambda side: np.hstack(gather(side)), sigma[noisy], hexagonal)

    # Put back the channels that have no noise.
    numbers = np.zeros((3, len(sigma)))
    for row, name in zip(numbers, ("gain", "offset", "sigma"), strict=True):
        row[noisy] = fields.get(name, 0)
    spectrum = mixing = None
    if len(spectra := fields.get("spectrum", ())) == 1:
        spectrum = spectra[0]
    elif len(spectra):
        spectrum = np.ones((len(sigma), *GRID))
        spectrum[noisy] = spectra
    if "mixing" in fields:
        mixing = np.eye(len(sigma))
        mixing[np.ix_(noisy, noisy)] = fields["mixing"]
    gain, offset, level = numbers.reshape(3, *shape)
    return NoiseModel(gain, offset, spectrum, sigma=level, mixing=mixing)


def estimate_model(samples: Samples) -> NoiseModel:
    """Return the model of one image, in the units of its values."""
    return fit_model([samples], white_sigmas([samples]), samples.channels)


def _from_sample(function: Callable[..., NoiseModel], **arguments: Any) -> NoiseModel:
    return estimate_model(sample_chunks(**arguments))


@with_dask(_from_sample)
def estimate_noise(
    image: ArrayLike,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> NoiseModel:
    """Find how noise grows with brightness, its spectrum, and how channels share it.

    It is measured as in Ponomarenko's method, and taken as even, white and unshared
    unless the image clearly shows otherwise. Rough texture can lower the level below
    that of `estimate_sigma`.

    Parameters
    ----------
    %(image)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    NoiseModel
        In the input's own units. A channel has a `gain` or a `sigma`, not both: one
        image cannot tell read noise from a lower `offset`.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit.restoration import estimate_noise
    >>> counts = np.random.default_rng(0).poisson(np.linspace(1, 50, 300), (300, 300))
    >>> model = estimate_noise(4 * counts + 100)
    >>> round(model.gain), round(model.offset, -1)
    (4, 100.0)
    """
    samples = Samples(image, lattice, mask, channel_axis, preserve_range=True)
    return estimate_model(samples)

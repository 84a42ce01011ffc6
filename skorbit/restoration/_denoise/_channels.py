"""Which channels are denoised together, and along which axes."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..._shared import Array
from ...lattice._internal import Samples
from .._noise._anscombe import anscombe
from .._noise._model import NoiseModel, per_channel
from .._noise._spectra import GRID
from ._holes import filled_arrays

MAX_VALUE = 1e9  # in σ: clipping here keeps all squares finite in single precision
_AXES_SAMPLES = 50_000  # that the principal axes are learned from
_OUTLIER = 20  # times the 99th percentile of the distance from the median
_MAX_MIXED = 256  # channels, which keeps the time in step with their number
_SAMPLES_PER_AXIS = 8  # with fewer, principal axes follow the noise
_NEGLIGIBLE = 1e-6  # of the strongest source's variance, below which one is no source
_TILE = 8  # steps, the side of the tiles in the trial that decides whether to mix
_THRESHOLD = 2.0  # in σ, in that trial
_MATCHING_COST = 0.7  # of the risk, if no signal lay on the leading axis
_MAX_MATCHED = 4  # principal axes whose patches are compared
_MATCHED_FRACTION = 1 / 4  # of the first axis's variance, which another must have
_CORRELATED = 0.15  # the least standard deviation of a spectrum whose mean is 1
_COUNTS = 1.15  # the variance that is assumed of stabilised counts, whose tail is long
# These three were tuned on photographs from cameras, against means of many shots.
_STRONG_BAND = 0.95  # the quantile of a spectrum
_CAMERA = 1.2  # the variance that is assumed, over that band's
_COLOUR = 1.5  # and that of colour over brightness's


class ChannelGroup(NamedTuple):
    """Channels that are denoised together. All chunks of an image share this."""

    indices: Array  # among the image's channels
    level: Array  # the noise's standard deviation, or the gain of counts
    dark: Array  # the value of no counts, or NaN where noise does not grow
    median: Array  # after `to_unit_noise`
    to_axes: Array  # [axis, channel]: each axis has independent noise of variance 1
    from_axes: Array  # [channel, axis]
    spectra: Array  # [axis or 1, m, n]
    correlated: bool  # whether those are far from flat
    contrast: float  # the signal's standard deviation along the first axis, in σ
    n_matched: int  # leading axes with enough signal to find similar patches in


def to_unit_noise(values: Array, level: float, dark: float) -> Array:
    """Return values on the scale where their noise has variance 1."""
    with np.errstate(over="ignore"):
        if np.isnan(dark):
            return values / float(level)
        return anscombe((values - float(dark)) / float(level))


def _typical_samples(arrays: Array) -> tuple[Array, Array]:
    """Return the medians, and samples less those, without no-data values or spikes."""
    flat = arrays.reshape(len(arrays), -1)
    stride = flat.shape[1] // _AXES_SAMPLES + 1
    samples = flat[:, ::stride].astype(float)
    # A no-data value may fill most of an image, but it repeats.
    varies = (samples != np.roll(samples, 1, axis=1)).any(axis=0)
    varies &= np.roll(varies, -1)
    varies |= not varies.any()
    centre = np.median(samples[:, varies], axis=1, keepdims=True)
    distances = abs(samples - centre).max(axis=0)
    samples = samples[:, distances <= _OUTLIER * np.quantile(distances[varies], 0.99)]
    median = np.median(samples, axis=1)
    return median, (samples - median[:, None]).clip(-MAX_VALUE, MAX_VALUE)


def _mixing_helps(arrays: Array) -> bool:
    """Return whether thresholding has less risk on principal axes, by Stein's estimate.

    The axes are tried on other tiles than they were learned from. Those of channels
    that share nothing then fail, however well they fit the tiles that made them.
    Mixed channels also share their matches, which suits only the leading axis. So the
    more signal lies off that axis, as in a z-stack, the more risk must be saved.
    """
    down, across = (min(-(-side // 2), _TILE) for side in arrays.shape[1:])
    tiles = sliding_window_view(arrays, (down, across), (1, 2))[:, ::down, ::across]
    tiles = tiles.reshape(len(arrays), -1, down, across)
    tiles = tiles[:, :: tiles[0].size // _AXES_SAMPLES + 1].clip(-MAX_VALUE, MAX_VALUE)
    coefficients = scipy.fft.dctn(tiles.astype(float), axes=(2, 3), norm="ortho")
    coefficients[..., 0, 0] = 0
    halves = [x.reshape(len(x), -1) for x in np.array_split(coefficients, 2, axis=1)]

    def risk(z: Array) -> float:
        return np.where(abs(z) < _THRESHOLD, z**2 - 1, _THRESHOLD**2 + 1).sum()

    apart, mixed, leading, total = 0.0, 0.0, 0.0, 0.0
    for train, test in (halves, halves[::-1]):
        typical = train[:, abs(train).max(axis=0) < MAX_VALUE / _OUTLIER]
        energies, axes = np.linalg.eigh(typical @ typical.T)
        apart, mixed = apart + risk(test), mixed + risk(axes.T @ test)
        # Noise alone gives no axis more than this, by Marchenko and Pastur's law.
        signal = np.maximum(energies - np.sqrt(typical.shape).sum() ** 2, 0)
        leading, total = leading + signal[-1], total + signal.sum()
    off_axis = 1 - leading / total if total else 0
    return apart - mixed >= _MATCHING_COST * off_axis * max(apart, 0)


def _camera_spectra(spectra: Array, to_axes: Array) -> Array:
    """Return the spectra that shrinkage assumes for a camera's noise.

    A camera smooths its noise least near edges, where it cannot be measured, and leaves
    little fine detail. So all frequencies are shrunk as hard as the strongest band
    demands. That band's axis is taken for brightness, and colour is shrunk harder.
    """
    # `to_axes` gave every axis variance 1, so compare the bands as they were before.
    variances = 1 / np.square(to_axes).sum(axis=1)[:, None, None]
    band = variances * np.quantile(spectra, _STRONG_BAND, axis=(1, 2), keepdims=True)
    least = _CAMERA * band.max() * np.where(band == band.max(), 1, _COLOUR)
    return np.maximum(spectra, least / variances)


def _make_group(
    model: NoiseModel, arrays: Array, indices: Array, level: Array, dark: Array
) -> ChannelGroup:
    """Return the group of the channels `indices`, from their arrays with unit noise.

    `level` and `dark` cover all of the image's channels.
    """
    # Whiten the noise across the channels, then find the signal's principal axes.
    sources = 1.0 * (indices[:, None] == np.arange(len(level)))
    to_axes = np.eye(len(arrays))
    if model.mixing is not None:
        sources = model.mixing[indices]
        powers, axes = np.linalg.eigh(sources @ sources.T)
        present = powers > _NEGLIGIBLE * powers.max()
        to_axes = (axes[:, present] / np.sqrt(powers[present])).T
    median, samples = _typical_samples(arrays)
    covariance = np.atleast_2d(np.cov(to_axes @ samples, bias=True))
    variances, axes = np.linalg.eigh(covariance)
    # Noise that is correlated in space and shared by channels comes from a camera.
    camera = model.mixing is not None and model.spectrum is not None
    if camera and np.asarray(model.spectrum).ndim == 3:
        # Brightness and colour differ in spectrum, and a rotation would blend them.
        variances, axes = np.diag(covariance), np.eye(len(axes))
    to_axes = axes[:, ::-1].T @ to_axes

    spectra = np.ones(GRID) if model.spectrum is None else model.spectrum
    spectra = spectra.reshape(-1, *spectra.shape[-2:])
    if len(spectra) > 1:  # each axis takes its share of each source's
        spectra = np.tensordot((to_axes @ sources) ** 2, spectra, 1)
    if camera:
        spectra = _camera_spectra(spectra, to_axes)
    if not np.isnan(dark[indices]).all():
        spectra = spectra * _COUNTS
    powers = spectra.mean(axis=(1, 2))
    to_axes /= np.sqrt(powers)[:, None]
    spectra = spectra / powers[:, None, None]
    signal = np.maximum(variances[::-1] / powers - 1, 0)
    n_strong = np.sum(signal[:_MAX_MATCHED] > _MATCHED_FRACTION * signal[0])
    return ChannelGroup(
        indices,
        level[indices],
        dark[indices],
        median,
        to_axes,
        from_axes=np.linalg.pinv(to_axes),
        spectra=spectra,
        correlated=bool(spectra.std() > _CORRELATED),
        contrast=signal[0] ** 0.5,
        n_matched=max(int(n_strong), 1),
    )


def group_channels(
    samples: Samples, model: NoiseModel, unit: float, varying: Array, mix: bool | None
) -> list[ChannelGroup]:
    """Return the `varying`, noisy channels in groups, or alone if mixing is no help."""
    gain, offset, sigma = (
        per_channel(getattr(model, name), name, len(samples.values)) / unit
        for name in ("gain", "offset", "sigma")
    )
    # A constant variance σ² is what σ² / gain more of signal would bring.
    dark = offset - sigma * (sigma / np.where(gain, gain, np.nan))
    level, values = np.where(gain, gain, sigma), samples.zero_filled()
    noisy = np.flatnonzero(varying & (level > np.finfo(values.dtype).tiny))
    if not len(noisy):
        return []

    size = min(max(samples.lattice.size // _SAMPLES_PER_AXIS, 4), _MAX_MIXED)
    groups = []
    for block in np.array_split(noisy, -(-len(noisy) // size)):
        arrays = filled_arrays(samples.lattice, values, samples.valid, block)[0]
        arrays = np.array(list(map(to_unit_noise, arrays, level[block], dark[block])))
        undecided = mix is None and model.mixing is None and len(block) > 1
        if _mixing_helps(arrays) if undecided else mix is not False:
            groups.append(_make_group(model, arrays, block, level, dark))
        else:
            for i in range(len(block)):
                groups.append(_make_group(model, arrays[[i]], block[[i]], level, dark))
    return groups

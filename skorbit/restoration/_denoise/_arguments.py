"""From the denoiser's arguments to a model of the noise, and groups of channels."""

from typing import Any

import numpy as np

from ..._shared import Array, check_choice, check_number, warn
from ...lattice._internal import Samples
from .._noise._estimate import estimate_model, white_sigmas
from .._noise._model import NoiseModel, check_sources, per_channel
from ._band import Band, find_bands
from ._channels import ChannelGroup, group_channels

_MIN_SAMPLES = 1024  # so many are enough for noise of level σ to span 6σ
_ROUNDING = 0.4  # a σ below this is no more than integers have from rounding
_PROBES = 100_000  # values that show the step between counts
_LOWEST = 32  # of their distinct values, whose gaps are compared

Prepared = list[tuple[ChannelGroup, dict[int, Band]]]


def check_sigma(sigma: Any, channels: int, noise: str | NoiseModel) -> Array:
    """Return one noise level for each channel."""
    values = per_channel(sigma, "sigma", channels).tolist()
    levels = np.array([check_number(x, "sigma", 0) for x in values])
    if noise not in ("auto", "gaussian") and levels.any():
        raise ValueError(
            f"sigma must be None with noise={noise!r}, which gives the noise level; "
            f"got {sigma}."
        )
    return levels


def _count_size(samples: Samples) -> float:
    """Return the value of one count, where counts may have been scaled."""
    values = samples.zero_filled()
    if negative := np.count_nonzero(values < 0):
        raise ValueError(
            f"noise='poisson' needs counts, but {negative} are negative in image. "
            "Leave noise out to have their offset found."
        )
    distinct = np.unique(values.flat[:: values.size // _PROBES + 1]).astype(float)
    if samples.dtype.kind != "f" or (distinct == distinct.round()).all():
        return 1
    # Scaled counts are multiples of one step; a clipped top need not be.
    gaps = np.diff(distinct[:_LOWEST])[:-1]
    if len(gaps) and abs(gaps / gaps.min() - np.rint(gaps / gaps.min())).max() < 0.01:
        return float(gaps.min())
    gain = float(np.median(estimate_model(samples).gain))
    if not gain:  # as on an even background
        level = white_sigmas([samples]).mean()
        gain = level**2 / np.mean(values, where=values > 0)
    # A gain near 1 is more likely an error of the estimate than a scaling.
    return gain if gain and not 0.5 < gain < 2 else 1


def _check_units(samples: Samples, sigma: Array, spans: Array) -> None:
    """Warn if `sigma` seems to be on another scale than the values."""
    used = (sigma > 0) & (spans > 0)
    if not used.any():
        return
    if samples.values[0].size >= _MIN_SAMPLES and (sigma > 2 * spans)[used].all():
        warn(
            f"sigma is {sigma.max():g}, but the values of image span only "
            f"{spans.max():g}. Give sigma in the input's units."
        )
    elif samples.dtype.kind in "iu" and sigma.max() < _ROUNDING < spans.max() / 20:
        warn(
            f"sigma is {sigma.max():g}, less than the rounding of integers that span "
            f"{spans.max():g}. Give sigma in the input's units, not from 0 to 1."
        )


def prepare_channels(
    samples: Samples,
    sigma: Any,
    noise: str | NoiseModel,
    mix_channels: bool | None,
    whole: bool,
) -> Prepared:
    """Return groups of noisy channels and their bands, from a `whole` image or not."""
    values, valid, n_channels = samples.values, samples.valid, len(samples.values)
    if not isinstance(mix_channels, bool | np.bool_ | None):
        raise TypeError(
            f"mix_channels must be True, False or None, got {mix_channels!r}."
        )
    if isinstance(noise, NoiseModel):
        check_sources(noise, n_channels)
    else:
        check_choice(noise, "noise", ("auto", "gaussian", "poisson"))
    spans = np.ones(n_channels)  # a sample cannot show that a channel is constant
    if whole:
        axes, where = tuple(range(1, values.ndim)), valid is None or valid
        low = values.min(axes, initial=np.inf, where=where).astype(float)
        spans = samples.scale * (values.max(axes, initial=-np.inf, where=where) - low)

    unit = samples.scale  # of the model: the caller's, unless it is measured here
    if sigma is not None:
        model = NoiseModel(sigma=check_sigma(sigma, n_channels, noise))
        if whole:
            _check_units(samples, model.sigma, spans)
    elif isinstance(noise, NoiseModel):
        model = noise
    elif noise == "poisson":
        model = NoiseModel(gain=_count_size(samples))
    elif noise == "gaussian":
        model, unit = NoiseModel(sigma=white_sigmas([samples])), 1
    else:
        model, unit = estimate_model(samples), 1
    mix = None if mix_channels is None else bool(mix_channels)
    groups = group_channels(samples, model, unit, spans > 0, mix)
    values = samples.zero_filled()
    return [(x, find_bands(samples.lattice, values, valid, x)) for x in groups]

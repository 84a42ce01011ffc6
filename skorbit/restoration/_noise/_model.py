"""`NoiseModel`, and the checks that it suits an image."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import Array, as_float, frozen, refuse_nonfinite


def _checked(values: ArrayLike, name: str, signed: bool = False) -> Any:
    array = as_float(values, name).astype(float)
    refuse_nonfinite(array, name)
    if not signed and (array < 0).any():
        raise ValueError(f"{name} must not be negative, got {array.min():g}.")
    return frozen(array) if array.ndim else float(array)


def _formatted(values: Any) -> str:
    style: Any = {"formatter": {"all": "{:.4g}".format}, "threshold": 8}
    return np.array2string(np.asarray(values), 999, separator=", ", **style)


class NoiseModel:
    """Noise whose variance is ``sigma**2 + gain * (value - offset)``.

    `estimate_noise` finds one, and `denoise_orbit` takes it as `noise`. All numbers are
    in the image's own units.

    Parameters
    ----------
    gain : float or one for each channel, default 0
        What one photon or count adds to a value. With 0, noise does not grow.
    offset : float or one for each channel, default 0
        The value of darkness.
    spectrum : array_like of shape (m, n) or (sources, m, n), optional
        The power at each frequency, as ``abs(numpy.fft.fft2(blur, (32, 32)))**2`` gives
        it for noise that was blurred. It is scaled to a mean of 1. Its axes are rows
        and columns, or on a hexagonal lattice the axial ones. By default it is flat.
    sigma : float or one for each channel, default 0
        The standard deviation of the part that does not grow.
    mixing : array_like of shape (channels, sources), optional
        How much of each independent source of noise a channel has. Its rows are scaled
        to length 1. By default each channel is its own source.

    Attributes
    ----------
    gain, offset, spectrum, sigma, mixing
        The parameters, checked and scaled.

    Examples
    --------
    >>> from skorbit.restoration import NoiseModel
    >>> camera = NoiseModel(gain=2, offset=100, sigma=3)
    >>> camera
    NoiseModel(gain=2, offset=100, sigma=3)
    >>> camera.variance([100, 150])
    array([  9., 109.])
    """

    def __init__(
        self,
        gain: ArrayLike = 0,
        offset: ArrayLike = 0,
        spectrum: ArrayLike | None = None,
        *,
        sigma: ArrayLike = 0,
        mixing: ArrayLike | None = None,
    ) -> None:
        self.gain, self.sigma = _checked(gain, "gain"), _checked(sigma, "sigma")
        self.offset = _checked(offset, "offset", signed=True)
        self.spectrum: Array | None = None
        self.mixing: Array | None = None
        if spectrum is not None:
            power = np.asarray(_checked(spectrum, "spectrum"))
            if power.ndim not in (2, 3) or not power.any(axis=(-2, -1)).all():
                raise ValueError(
                    "spectrum must have shape (m, n) or (sources, m, n), and not be "
                    f"all zero; got shape {power.shape}."
                )
            self.spectrum = frozen(power / power.mean(axis=(-2, -1), keepdims=True))
        if mixing is not None:
            weights = np.asarray(_checked(mixing, "mixing", signed=True))
            if weights.ndim != 2 or not weights.any(axis=1).all():
                raise ValueError(
                    "mixing must have shape (channels, sources), with no row all zero; "
                    f"got shape {weights.shape}."
                )
            self.mixing = frozen(
                weights / np.linalg.norm(weights, axis=1, keepdims=True)
            )

    def variance(self, values: ArrayLike) -> Array:
        """Return the variance of the noise on clean values.

        Parameters
        ----------
        values : array_like
            With any channels last.

        Returns
        -------
        ndarray
            The variance at each, which is never negative.
        """
        above = as_float(values, "values") - self.offset
        return np.maximum(np.square(self.sigma) + self.gain * above, 0)

    @property
    def correlation(self) -> Array | None:
        """The correlation between the noise of the channels, or None if it is none."""
        return None if self.mixing is None else self.mixing @ self.mixing.T

    def __str__(self) -> str:
        if not np.any(self.gain) and not np.any(self.sigma):
            return "No noise."
        level = f"Noise with a standard deviation of {_formatted(self.sigma)}"
        if np.any(self.gain):
            level = (
                f"Noise that grows with brightness, as counts do: one count is "
                f"{_formatted(self.gain)}, and darkness is {_formatted(self.offset)}"
            )
            if np.any(self.sigma):
                level += f", where the deviation is {_formatted(self.sigma)}"
        sentences = [level, "It is white, with no correlation in space"]
        if self.spectrum is not None:
            correlations = abs(np.fft.ifft2(self.spectrum))
            correlations[..., 0, 0] = 0  # of a sample with itself
            strongest = correlations.max()
            sentences[1] = f"Nearby samples have a correlation of up to {strongest:.2f}"
        if (correlation := self.correlation) is not None:
            strongest = abs(np.triu(correlation, 1)).max()
            sentences.append(f"Channels have a correlation of up to {strongest:.2f}")
        return ". ".join(sentences) + "."

    def __repr__(self) -> str:
        fields = [
            f"{x}={_formatted(getattr(self, x))}" for x in ("gain", "offset", "sigma")
        ]
        for name in ("spectrum", "mixing"):
            if (array := getattr(self, name)) is not None:
                fields.append(f"{name}=<{'×'.join(map(str, array.shape))}>")
        return f"NoiseModel({', '.join(fields)})"


def per_channel(values: Any, name: str, channels: int) -> Array:
    """Return one number for each channel."""
    if np.ndim(values) and np.size(values) != channels:
        raise ValueError(
            f"{name} must be a number, or one for each of {channels} channel(s); got "
            f"shape {np.shape(values)}."
        )
    return np.broadcast_to(np.ravel(values), channels)


def check_sources(model: NoiseModel, channels: int) -> None:
    """Raise unless a model's mixing and spectra suit so many channels."""
    rows, sources = (channels,) * 2 if model.mixing is None else model.mixing.shape
    if rows != channels:
        raise ValueError(f"noise mixes {rows} channels, but image has {channels}.")
    shape = () if model.spectrum is None else model.spectrum.shape
    if len(shape) == 3 and shape[0] not in (1, sources):
        raise ValueError(
            f"noise must have one spectrum, or one for each of {sources} source(s); "
            f"got shape {shape}."
        )

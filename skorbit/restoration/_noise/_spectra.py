"""The spectrum of noise and how channels share it, from the DCT of flat patches.

The coefficients of noise are nearly independent. So patches can be chosen by some
coefficients and measured on the others, with no bias towards those whose noise is low.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from ..._shared import Array
from .._patches import SQUARE, responses
from ._sampling import MIN_PATCHES

GRID = 32, 32  # frequencies of a spectrum
_CUT = 5  # variances, at which a square is cut
_CUT_MEAN = stats.chi2.cdf(_CUT, 3) + _CUT * stats.chi2.sf(_CUT, 1)  # of noise, so cut
_ENOUGH = 4 * MIN_PATCHES  # to measure each coefficient by itself
_ROUNDS = 20  # of the deconvolution

# These were chosen on photographs: clean, with white noise added, and from cameras.
_FLATTEST = 0.1  # the fraction of the patches that surely shows noise alone
FLATTER = 0.5  # the fraction that shows how uneven noise is
COARSE = 4.5  # the frequency below which coefficients tell how flat a patch is
_PLATEAU = 1.3, 2  # the most that brightness, and colour, gain at low frequencies
_SHARED = 0.3  # the least correlation between channels that is not put down to texture
_MAX_UNEVEN = 1.5  # the most unevenness that is added to a camera's noise
_TEXTURE = 2  # the unevenness from which the flattest patches show texture, not noise


def frequencies(size: int) -> Array:
    """Return the frequency of each of a patch's coefficients, with 8 as the finest."""
    side = math.isqrt(size)
    return np.hypot(*np.indices((side, side))).ravel() * 8 / side


def flattest(scores: Array, fraction: float = _FLATTEST, least: int = _ENOUGH) -> Array:
    """Return the patches with the lowest scores."""
    count = min(max(int(fraction * len(scores)), least), (len(scores) + 1) // 2)
    return np.argpartition(scores, count - 1)[:count]


def _robust_mean(energies: Array) -> Array:
    """Return the mean over patches, with the edges that slipped through cut down."""
    mean = energies.mean(axis=1, keepdims=True)
    for _ in range(4):
        mean = np.minimum(energies, _CUT * mean).mean(axis=1, keepdims=True) / _CUT_MEAN
    return mean[:, 0]


def flat_variances(
    energies: Array, fraction: float = _FLATTEST, least: int = _ENOUGH
) -> Array:
    """Return each coefficient's noise, from squares [source, patch, coefficient]."""
    frequency = frequencies(size := energies.shape[2])
    degree = np.add(*np.divmod(np.arange(size), math.isqrt(size)))
    half = (degree + degree // 2) % 2 == 0  # each has odd and even coefficients
    amplitudes, variances = np.sqrt(energies.sum(axis=0)), np.empty(energies.shape[::2])
    for measured in (half, ~half):
        coarse = ~measured & (frequency > 0) & (frequency < COARSE)
        chosen = flattest(amplitudes @ coarse, fraction, least)
        variances[:, measured] = _robust_mean(energies[:, chosen][..., measured])
    return variances + 1e-12 * variances[:, 1:].max() + 1e-200


def amplitude(variances: Array, low: float, high: float) -> float:
    """Return the root mean square of the coefficients in a band of frequencies."""
    frequency = frequencies(len(variances))
    return float(np.sqrt(variances[(low <= frequency) & (frequency < high)].mean()))


def unevenness(energies: Array) -> float:
    """Return how much stronger the flatter half of the patches is than the flattest.

    It is taken at middle frequencies, since texture shows at low ones first.
    """
    least, usual = (flat_variances(energies, x)[0] for x in (_FLATTEST, FLATTER))
    return amplitude(usual, 3.5, 6) / amplitude(least, 3.5, 6)


def _power_spectra(energies: Array, hexagonal: bool) -> Array:
    """Return a smooth spectrum for each source; the first is the strongest."""
    variances = flat_variances(energies)
    frequency, side = frequencies(size := energies.shape[2]), math.isqrt(size)
    for i, source in enumerate(variances):
        low = 1.5 if i == 0 else 1
        plateau = (_PLATEAU[i > 0] * amplitude(source, low, low + 1)) ** 2
        source[frequency < low] = np.minimum(source[frequency < low], plateau)
        source[0] = source[[1, side]].mean()

    # Richardson and Lucy's iteration undoes the leakage between coefficients.
    response = responses(SQUARE, side, hexagonal, GRID)[0]
    power = np.ones((len(variances), len(response)))
    down, across = np.indices(GRID).reshape(2, -1)
    rotated = np.ravel_multi_index((down - across, down), GRID, "wrap")
    for _ in range(_ROUNDS):
        power *= variances / (power @ response) @ response.T / response.sum(axis=1)
        if hexagonal:  # one rhombus cannot tell all directions apart
            power = (power + power[:, rotated] + power[:, rotated[rotated]]) / 3
    return power.reshape(-1, *GRID)


def coarse_and_fine(size: int, coloured: bool) -> tuple[Array, Array]:
    """Return the coefficients that show texture, and those that show the noise."""
    frequency = frequencies(size)
    # Correlated noise leaves little in the finest coefficients but rounding.
    low, high = (2.9, 5) if coloured else (0.6 * frequency.max(), np.inf)
    return (frequency > 0) & (frequency <= low), (frequency > low) & (frequency < high)


def _source_axes(coefficients: Array, coloured: bool) -> Array | None:
    """Return the axes along which shared noise is independent; None if unshared."""
    coarse, fine = coarse_and_fine(coefficients.shape[2], coloured)
    chosen = flattest(np.square(coefficients).sum(axis=0) @ coarse)
    noise = coefficients[:, chosen][..., fine].astype(float)
    covariance = np.tensordot(noise, noise, ((1, 2), (1, 2)))
    levels = np.sqrt(np.diag(covariance)) + 1e-100
    if abs(np.triu(covariance / levels / levels[:, None], 1)).max() < _SHARED:
        return None
    return np.linalg.eigh(covariance)[1][:, ::-1]


def spectrum_and_mixing(
    coefficients: Array, coloured: bool, hexagonal: bool
) -> tuple[dict[str, Any], Any] | None:
    """Return even noise's spectrum and mixing, and its variance; None for texture."""
    axes = _source_axes(coefficients, coloured)
    if axes is not None:
        coefficients = np.tensordot(axes.T.astype("f4"), coefficients, 1)
    fields: dict[str, Any] = {}
    variance: Any = 1
    energies = coefficients**2
    if coloured:
        if axes is not None:  # as from a camera, which smooths flat areas most
            if (uneven := unevenness(energies)) > _TEXTURE:
                return None
            variance = np.clip(uneven, 1, _MAX_UNEVEN) ** 2
        together = [energies] if axes is not None else energies[:, None]
        fields["spectrum"] = np.vstack([_power_spectra(x, hexagonal) for x in together])
        powers = fields["spectrum"].mean(axis=(1, 2))
        variance = variance * (powers if axes is None else axes**2 @ powers)
    elif axes is not None:
        _, fine = coarse_and_fine(energies.shape[2], coloured)
        powers = flat_variances(energies) @ fine
    if axes is not None:
        fields["mixing"] = axes * np.sqrt(powers)
    return fields, variance

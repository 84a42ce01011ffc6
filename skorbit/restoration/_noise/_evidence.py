"""Whether flat patches show noise, or a scene that fills them."""

import numpy as np

from ..._shared import Array
from .._patches import SQUARE, patches
from ._sampling import MIN_PATCHES
from ._spectra import (
    COARSE,
    FLATTER,
    amplitude,
    flat_variances,
    flattest,
    frequencies,
    unevenness,
)

# These were chosen on photographs, micrographs and the scenes of the benchmark.
_LOW, _MIDDLE, _FINE = (1, 2), (3, 4.5), (7.5, 11)  # bands of frequencies
_GREY, _UNSHARED = 1e-3, 0.6  # colour over brightness: none, and as of separate noise
_STEEP = 3.05  # middle over fine amplitudes: texture under white noise stays below this
_RISING = 1.2  # the least such ratio that is not white
_LEVELLING = 0.7  # blurred noise rises at most this fast from there on, in logarithms
_MAX_SKEW = 0.2
_MAX_PEAK = 1.5  # a coefficient's variance over that of a coarser one
_MAX_HEXAGONAL_PEAK = 2  # a rhombus's frequencies do not rise evenly along its axes
_MAX_GRAIN = 2.5  # the rise just below the middle band, as under a blur of 1.4 steps
_CAMERA_CONTRAST, _HIGH_CONTRAST = 3, 8  # the scene's deviation over the noise's
# The most that noise rises below the middle band, in powers of its rise up to there,
# and its most unevenness. Noise far weaker than the scene is allowed more.
_STRICT, _LENIENT = (0.65, 1.2), (0.9, 1.7)
_TAIL = _MIDDLE, (4.5, 5.9), (5.9, 7.3), (7.3, 11)  # where a spectrum should flatten
_TILTED = 1.4, 2.4  # the second band's variance over the last's: noise, and texture
_DECAY = 4, 5  # one step between those bands over the next: texture, and a floor
_MAX_TEXTURE = 0.8  # of the variance that was measured as white noise


def _brightness_and_colour(coefficients: Array) -> tuple[Array, Array | None]:
    """Return the variances of brightness, and of colour if it is as from a camera."""
    mean = coefficients.mean(axis=0)
    brightness, colour = flat_variances(np.square([mean, coefficients[0] - mean]))
    ratio = amplitude(colour, *_MIDDLE) / amplitude(brightness, *_MIDDLE)
    return brightness, colour if _GREY < ratio < _UNSHARED else None


def is_coloured(coefficients: Array) -> bool:
    """Return whether patches [channel, patch, coefficient] are far from white.

    Texture under white noise is flat at high frequencies and rises ever faster towards
    the low ones. Noise that was blurred rises early, and then levels off.
    """
    brightness, colour = _brightness_and_colour(coefficients)
    rise = amplitude(brightness, *_MIDDLE) / amplitude(brightness, *_FINE)
    if colour is not None:
        # Texture is mostly in brightness, whereas noise is in any colour too.
        blotchy = amplitude(colour, *_LOW) > 2 * amplitude(colour, *_FINE)
        return rise > _STEEP and blotchy
    low_rise = amplitude(brightness, 2, 3) / amplitude(brightness, 4.5, 6)
    return rise > _STEEP or (rise > _RISING and low_rise < rise**_LEVELLING)


def _skewness(coefficients: Array) -> float:
    """Return that of the middle frequencies, in the flatter half of 8×8 patches."""
    frequency = frequencies(64)
    chosen = flattest(abs(coefficients) @ (frequency < COARSE), FLATTER)
    band = (frequency > 1.5) & (frequency < 6)
    samples = (coefficients[chosen] * band) @ patches(SQUARE, 8, False)[0].forward.T
    return float(np.mean((samples / (samples.std(axis=1)[:, None] + 1e-30)) ** 3))


def _peak(variances: Array) -> float:
    """Return the most that a coefficient exceeds one that is coarser on both axes."""
    table = np.append(np.inf, variances[1:]).reshape(8, 8)  # the mean is no noise
    least = np.minimum.accumulate(np.minimum.accumulate(table, axis=0), axis=1)
    return float(np.max((variances / least.ravel())[frequencies(64) < 8]))


def looks_like_noise(
    coefficients: Array, means: Array, deviations: Array, hexagonal: bool
) -> bool:
    """Return whether what is coloured in 8×8 patches behaves as noise must.

    Noise has no skew, as stars and print have, and no spectral peak, as lattices have.
    It levels off at low frequencies, unlike terrain, and is equally strong everywhere,
    unlike most texture. `means` are the patches', in the units of the coefficients, and
    `deviations` are what a gain predicts for them.
    """
    brightness, colour = _brightness_and_colour(coefficients)
    evened = (coefficients / deviations[..., None]).mean(axis=0)
    max_peak = _MAX_HEXAGONAL_PEAK if hexagonal else _MAX_PEAK
    if abs(_skewness(evened)) > _MAX_SKEW or _peak(brightness) > max_peak:
        return False
    scene = means.mean(axis=0)
    scene = scene.clip(*np.quantile(scene, [0.01, 0.99]))
    contrast = scene.std() / amplitude(brightness, 1, np.inf)
    if colour is not None and contrast > _CAMERA_CONTRAST:
        return True  # its blotches are evidence enough, and a camera's noise is uneven
    max_rise, max_uneven = _LENIENT if contrast > _HIGH_CONTRAST else _STRICT
    low, middle, fine = (amplitude(brightness, *x) for x in (_LOW, _MIDDLE, _FINE))
    return (
        low / middle < (middle / fine) ** max_rise
        and amplitude(brightness, 2, 3) / middle < _MAX_GRAIN
        and unevenness(evened[None] ** 2) < max_uneven
    )


def white_fraction(coefficients: Array) -> float:
    """Return how much of the finest detail in 8×8 patches to take for white noise.

    A spectrum that drops steeply and then flattens has met a floor of noise. One that
    falls slowly to its very end is rough texture, which hides how low that floor is.
    Print and weaves can look the same, so this is only a proposal.
    """
    variances = flat_variances(coefficients[None] ** 2, FLATTER)[0]
    bands = np.square([amplitude(variances, *x) for x in _TAIL])
    steps = -np.diff(bands)
    if steps.min() <= 0:  # flat, or the peak of a lattice
        return 1.0
    tilted = np.interp(bands[1] / bands[-1], _TILTED, (0, 1))
    slow = np.interp(max(steps[:-1] / steps[1:]), _DECAY, (1, 0))
    return float(1 - _MAX_TEXTURE * tilted * slow)


def white_between_marks(coefficients: Array) -> bool:
    """Return whether the flattest 8×8 patches show the whole level, as paper does.

    Their frequencies are ranked by many more patches. White noise predicts 1 for both
    of the weaker thirds; texture makes the first fall short, and the second rise.
    """
    energies = coefficients[None] ** 2
    order = np.argsort(flat_variances(energies, FLATTER)[0, 1:])
    variances = flat_variances(energies, 0, least=2 * MIN_PATCHES)[0, 1:]
    first, second, _ = map(np.mean, np.array_split(variances[order], 3))
    shortfall, rise = 1 / first, second / first
    return shortfall * rise < _TILTED[0]


def white_between_peaks(coefficients: Array) -> float:
    """Return the white fraction that wide patches show between a weave's peaks, or 0.

    Each half of the patches ranks the frequencies, and the other half is measured.
    """
    if len(coefficients) < MIN_PATCHES:
        return 0
    one, other = (x.mean(axis=0) for x in np.array_split(coefficients[:, 1:] ** 2, 2))
    variances = (one[np.argsort(other)] + other[np.argsort(one)]) / 2
    first, second, _, _ = map(np.mean, np.array_split(variances, 4))
    if second / first > np.sqrt(_TILTED[0]):  # nearer to texture than to a flat floor
        return 0
    # Sharp peaks survive hard shrinking, so only a very low floor lowers the level.
    return min(first / (1 - _MAX_TEXTURE), 1)

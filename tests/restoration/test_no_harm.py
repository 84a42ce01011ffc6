"""Scenes that fill an image are not taken for noise."""

import dask.array as da
import numpy as np
import pytest
from lattices import positions
from scipy import ndimage
from skimage import data, transform

from skorbit import OrbitDenoiser
from skorbit.restoration import denoise_orbit, estimate_noise, estimate_sigma

SHAPE = 160, 160


def field(blur, seed=1):
    values = ndimage.gaussian_filter(
        np.random.default_rng(seed).normal(size=SHAPE), blur
    )
    return values / values.std()


def crystal(period=8, lattice=None):
    y, x = np.multiply(positions(lattice, SHAPE), 2 * np.pi / period)
    return np.exp(2 * (np.cos(0.8 * x + 0.6 * y) + np.cos(0.8 * y - 0.6 * x) - 2))


def ripples():
    y, x = np.indices(SHAPE)
    return np.cos(1.3 * x + 0.4 * y) + np.cos(1.3 * y - 0.4 * x) + field(0.8)


def stars():
    points = np.random.default_rng(1).random(SHAPE) < 0.1
    return ndimage.gaussian_filter(1.0 * points, 1)


def terrain():
    frequency = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, SHAPE)))
    return np.fft.ifft2(np.fft.fft2(field(0)) / (frequency + 0.01) ** 2).real


def gravel():
    return data.gravel()[:256, :256] * 1.0


def tissue():
    """Return a disc on black, whose fine texture grows with its brightness."""
    radius = np.hypot(*(np.indices(SHAPE) - 80))
    return np.maximum(1 - radius / 75, 0) * (1 + 0.3 * field(0.6))


def with_noise(clean, level=0.03):
    return clean + level * clean.std() * np.random.default_rng(0).normal(
        size=clean.shape
    )


def decibels(clean, noisy, result):
    return 20 * np.log10(np.std(noisy - clean) / np.std(result - clean))


@pytest.mark.parametrize("scene", [crystal, ripples, stars, terrain, gravel, tissue])
@pytest.mark.parametrize("way", ["plain", "mask", "dask", "frames", "channels"])
def test_a_scene_is_neither_a_spectrum_nor_a_gain(scene, way, rng):
    noisy = with_noise(scene())
    tiles = noisy[:160, :160].reshape(5, 32, 5, 32).swapaxes(1, 2).reshape(-1, 32, 32)
    model = {
        "plain": lambda: estimate_noise(noisy),
        "mask": lambda: estimate_noise(noisy, mask=rng.random(noisy.shape) < 0.995),
        "dask": lambda: estimate_noise(da.from_array(noisy, 80)),
        "frames": lambda: OrbitDenoiser().fit(tiles).noise_,
        "channels": lambda: estimate_noise(tiles, channel_axis=0),
    }[way]()
    assert model.spectrum is None
    assert not np.any(model.gain)


@pytest.mark.parametrize(("period", "lattice"), [(6, None), (8, None), (8, "odd-r")])
def test_a_fine_lattice_is_denoised(period, lattice):
    clean = crystal(period, lattice)
    noisy = with_noise(clean, 0.15)
    assert decibels(clean, noisy, denoise_orbit(noisy, lattice=lattice)) > 6


def test_texture_with_no_noise_is_left_alone():
    clean = gravel()[:128, :128]
    assert np.std(denoise_orbit(clean) - clean) < 2


def test_rough_texture_does_not_count_as_white_noise():
    clean = transform.downscale_local_mean(data.grass()[:256, :256], 2)
    noisy = with_noise(clean, 0.3)
    assert estimate_sigma(noisy) > 1.4 * np.std(noisy - clean)
    assert decibels(clean, noisy, denoise_orbit(noisy)) > 0.3


def weave():
    y, x = np.indices(SHAPE) + 0.4 * field(18)
    waves = np.cos(0.74 * x + 2.04 * y) + np.cos(1.44 * x - 0.52 * y)
    return waves * (1 + 0.2 * field(18))


def small_print():
    return transform.rescale(data.page() * 1.0, 0.7)


@pytest.mark.parametrize(("scene", "level"), [(weave, 0.3), (small_print, 0.08)])
def test_a_fine_pattern_does_not_hide_white_noise(scene, level):
    clean = scene()
    noisy = with_noise(clean, level)
    default, white = (denoise_orbit(noisy, noise=x) for x in ("auto", "gaussian"))
    assert decibels(clean, white, default) > -0.7


def test_rough_texture_is_found_in_a_strip_too_narrow_for_wide_patches():
    strip = data.gravel()[:24] * 1.0
    assert estimate_noise(strip).sigma < 0.9 * estimate_sigma(strip)


def test_blurred_noise_that_grows_is_still_found():
    clean = np.linspace(5, 200, SHAPE[1])
    model = estimate_noise(clean + np.sqrt(2 * clean) * field(0.7))
    assert model.gain == pytest.approx(2, rel=0.25)
    assert model.spectrum is not None

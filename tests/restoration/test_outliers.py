"""Hot and dead samples, the printed noise model, and when channels are mixed."""

import dask.array as da
import numpy as np
import pytest
from lattices import EVERY_LATTICE, in_steps
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skorbit import OrbitDenoiser
from skorbit.restoration import NoiseModel, denoise_orbit


@pytest.mark.parametrize("name", [x for x in EVERY_LATTICE if x != "2 components"])
def test_lone_samples_are_filled_on_every_lattice(name, rng):
    lattice, shape = EVERY_LATTICE[name]
    xy = in_steps(lattice, shape)
    clean = 0.1 * xy[:, 0].reshape(shape)
    hot, hole = np.argsort(np.linalg.norm(xy - xy.mean(axis=0), axis=1))[:2]
    noisy = clean + rng.normal(0, 0.1, shape)
    noisy.flat[hole], results = np.nan, []
    for height in (9, -9, 900):
        noisy.flat[hot] = height
        before = noisy.copy()
        results.append(denoise_orbit(noisy, 0.1, outliers=True, lattice=lattice))
        assert_array_equal(noisy, before)
        assert abs(results[-1] - clean).flat[hot] < 0.2
        assert np.isnan(results[-1].flat[hole])
    assert_allclose(results[0], results[2], atol=0.03)
    assert denoise_orbit(noisy, 0.1, lattice=lattice).flat[hot] > 800


def test_lines_corners_and_wide_stars_stay_but_pairs_go():
    image = np.zeros((20, 30))
    image[3], image[8:14, 2:9] = 5, 7
    image += 9 * np.exp(-np.square(np.indices((20, 30)).T - [12, 20]).sum(-1).T / 2)
    spoilt = image.copy()
    spoilt[17, 3:5] = 50
    result = denoise_orbit(spoilt, 0, outliers=True)
    assert_allclose(result[:, 1:-1], image[:, 1:-1], atol=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("centre", "expected"), [(-2.5, -2.5), (-3.5, 3.5)])
def test_the_margin_is_twice_the_range_without_the_extremes(sign, centre, expected):
    # Without 0 and 9 the neighbours span 2 to 4.5, so outliers lie below -3.
    image = sign * np.array([[0, 2, 3], [3, centre, 4], [4, 4.5, 9]])
    assert denoise_orbit(image, 0, outliers=True)[1, 1] == sign * expected


def test_blind_on_counts_in_the_estimator_and_in_chunks(rng):
    clean = np.linspace(2, 300, 130) + np.zeros((130, 1))
    bad = rng.random(clean.shape) < 0.003
    noisy = np.where(bad, 4000 * (clean < 150), rng.poisson(clean)) * 1.0
    options = {"outliers": True, "method": "local"}
    result = denoise_orbit(noisy, **options)
    assert abs(result - clean)[bad].max() < 12
    assert_allclose(
        OrbitDenoiser(**options).fit_transform([noisy])[0], result, atol=0.01
    )
    assert_allclose(
        denoise_orbit(da.from_array(noisy, 60), **options), result, atol=0.5
    )


def test_a_printed_model_says_what_it_is():
    assert str(NoiseModel()) == "No noise."
    pair = abs(np.fft.fft2([[1, 1]], (8, 8))) ** 2  # the sum of two neighbours
    text = str(NoiseModel(2, 100, pair, sigma=3, mixing=[[1, 0], [0.6, 0.8]]))
    assert "one count is 2, and darkness is 100, where the deviation is 3." in text
    assert "samples have a correlation of up to 0.50." in text
    assert "Channels have a correlation of up to 0.60." in text


def test_the_planes_of_a_z_stack_are_not_mixed(rng):
    field = ndimage.gaussian_filter(rng.normal(size=(16, 64, 64)), (4.5, 6, 6))
    clean = ndimage.gaussian_filter(1.0 * (field > 0), (0, 1, 1))
    noisy = clean + rng.normal(0, 0.2, clean.shape)
    default, mixed = (
        np.std(denoise_orbit(noisy, 0.2, mix_channels=x, channel_axis=0) - clean)
        for x in (None, True)
    )
    assert default < 0.95 * mixed

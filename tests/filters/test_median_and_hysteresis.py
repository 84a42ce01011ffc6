"""The median and hysteresis: as scikit-image's, and by brute force."""

import dask.array as da
import numpy as np
import pytest
import skimage
from brute_force import HOLED_PHOTO, PHOTO, BruteForce
from numpy.testing import assert_allclose, assert_array_equal

from skorbit import OrbitFilter, filters
from skorbit.lattice import positions


@pytest.mark.parametrize("radius", [None, 1, 3])
@pytest.mark.parametrize("image", [PHOTO, PHOTO[:2, :5] / 255, PHOTO > 120])
def test_the_median_is_scikit_image_s(radius, image):
    disk = None if radius is None else skimage.morphology.disk(radius)
    expected = skimage.filters.median(image, disk)
    assert_array_equal(filters.median(image, radius), expected, strict=True)


@pytest.mark.parametrize("low", [100, PHOTO[::-1]])
def test_hysteresis_is_scikit_image_s(low):
    expected = skimage.filters.apply_hysteresis_threshold(PHOTO, low, 200)
    assert_array_equal(filters.apply_hysteresis_threshold(PHOTO, low, 200), expected)


class TestByBruteForce(BruteForce):
    @pytest.mark.parametrize("radius", [None, 2.1])
    def test_median(self, radius):
        values, near = self.values, self.near(radius or 1)[self.valid]
        result = self.run(filters.median, values, radius)
        assert_allclose(result, [np.median(values[x]) for x in near])
        grains = self.x[:, 0] > self.x[:, 0].mean()
        near &= grains == grains[self.valid, None]
        result = self.run(
            filters.median, values, radius, regions=grains.reshape(self.shape)
        )
        assert_allclose(result, [np.median(values[x]) for x in near])

    def test_hysteresis(self):
        components = self.components(self.values > 0.5)
        expected = np.isin(components, components[self.values > 0.9])
        result = self.run(filters.apply_hysteresis_threshold, self.values, 0.5, 0.9)
        assert_array_equal(result, expected[self.valid])


@pytest.mark.parametrize("lattice", [None, "odd-r", "even-q", "axial"])
def test_the_median_in_chunks_and_as_an_estimator(lattice):
    expected = filters.median(HOLED_PHOTO, 3, lattice=lattice)
    lazy = filters.median(da.from_array(HOLED_PHOTO, 16), 3, lattice=lattice)
    assert_array_equal(lazy, expected)
    estimator = OrbitFilter("median", radius=3, lattice=lattice)
    assert_array_equal(estimator.fit_transform([HOLED_PHOTO])[0], expected)


def test_a_wide_median_of_an_even_count_lies_between_the_middle_pair(rng):
    image = rng.random((30, 34))
    x = positions("odd-r", image.shape)
    near = np.linalg.norm(x[:, None] - x, axis=2) <= 9 + 1e-9
    assert (near.sum(axis=1) % 2 == 0).any()
    expected = [np.median(image.ravel()[window]) for window in near]
    assert_allclose(filters.median(image, 9, lattice="odd-r").ravel(), expected)
    whole = (1000 * image).astype(np.int16)
    lower = [np.sort(whole.ravel()[x])[(x.sum() - 1) // 2] for x in near]
    assert_array_equal(filters.median(whole, 9, lattice="odd-r").ravel(), lower)

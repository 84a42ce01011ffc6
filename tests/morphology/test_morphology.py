"""Morphology: as scikit-image's, and by brute force."""

import dask.array as da
import numpy as np
import pytest
import skimage
from brute_force import HOLED_PHOTO, PHOTO, BruteForce
from hypothesis import given
from hypothesis import strategies as st
from lattices import HEXAGONAL, point_list
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skorbit import OrbitFilter, morphology
from skorbit.lattice import from_points

GREY = ["erosion", "dilation", "opening", "closing"]


@pytest.mark.parametrize("name", GREY)
@pytest.mark.parametrize("radius", [None, 1, 3])
@pytest.mark.parametrize("image", [PHOTO, PHOTO[:2, :5] / 255, PHOTO > 120])
def test_grey_morphology_is_scikit_image_s(name, radius, image):
    disk = None if radius is None else skimage.morphology.disk(radius)
    expected = getattr(skimage.morphology, name)(image, disk)
    assert_array_equal(getattr(morphology, name)(image, radius), expected, strict=True)


def test_distances_are_scipy_s():
    expected = ndimage.distance_transform_edt(PHOTO > 120)
    assert_array_equal(morphology.distance_transform(PHOTO > 120), expected)


def test_small_objects_and_holes_on_square_pixels():
    bright = PHOTO > 120
    labels = ndimage.label(bright)[0]
    large = (np.bincount(labels.ravel()) > 3)[labels] & bright
    assert_array_equal(morphology.remove_small_objects(bright, 3), large)
    assert_array_equal(morphology.remove_small_holes(~bright, 3), ~large)
    huge = 10**9 * labels.astype(int)
    assert_array_equal(morphology.remove_small_objects(huge, 3), huge * large)


@pytest.mark.parametrize(("size", "left"), [(0, 4), (3.5, 4), (4, 4), (4.5, 0), (5, 0)])
def test_only_what_is_under_min_size_goes(size, left):
    """As in scikit-image 0.25 and 0.27. Its 0.26 removes that very size too."""
    image = np.pad(np.ones((2, 2), bool), 2)
    with pytest.warns(FutureWarning, match="max_size"):
        cleared = morphology.remove_small_objects(image, min_size=size)
        labels = morphology.remove_small_objects(7 * image, min_size=size)
        filled = morphology.remove_small_holes(~image, area_threshold=size)
    assert cleared.sum() == (labels == 7).sum() == (~filled).sum() == left


class TestByBruteForce(BruteForce):
    @pytest.mark.parametrize("radius", [None, 2.1])
    def test_erosion_and_dilation(self, radius):
        discs = [self.values[x] for x in self.near(radius or 1)[self.valid]]
        eroded = self.run(morphology.erosion, self.values, radius)
        assert_array_equal(eroded, [x.min() for x in discs])
        dilated = self.run(morphology.dilation, self.values, radius)
        assert_array_equal(dilated, [x.max() for x in discs])

    def test_small_objects_and_holes(self):
        bright = self.values > 0.5
        components = self.components(bright)
        small = np.bincount(components)[components] <= 2
        cleared = self.run(morphology.remove_small_objects, bright, 2)
        assert_array_equal(cleared, (bright & ~small)[self.valid])
        filled = self.run(morphology.remove_small_holes, bright, 2)
        assert_array_equal(filled, (bright | small)[self.valid])

    def test_an_object_of_min_size_stays(self):
        bright = self.values > 0.5
        components = self.components(bright)
        sizes = np.bincount(components)[components]
        size = sizes[bright & self.valid].max()
        with pytest.warns(FutureWarning, match="max_size"):
            kept = self.run(morphology.remove_small_objects, bright, min_size=size)
            full = self.run(morphology.remove_small_holes, ~bright, area_threshold=size)
        assert_array_equal(kept, (bright & (sizes == size))[self.valid])
        assert_array_equal(full, ~kept)

    def test_distances(self):
        dark = (self.values < 0.1) & self.valid
        result = self.run(morphology.distance_transform, ~dark)
        assert_allclose(result, self.distances[self.valid][:, dark].min(axis=1))


def test_distances_stay_on_their_slide():
    xy = point_list("odd-r", (4, 4))
    slides = from_points(np.r_[xy, xy], batch=np.arange(32) // 16)
    distances = morphology.distance_transform(np.arange(32), lattice=slides)
    assert np.isinf(distances[16:]).all()


@given(
    st.integers(1, 9),
    st.integers(2, 9),
    st.sampled_from(HEXAGONAL),
    st.floats(0, 3),
    st.integers(0, 99),
)
def test_laws(height, width, layout, radius, seed):
    rng = np.random.default_rng(seed)
    image = rng.choice([0, 1, 2, np.nan], (height, width))
    on = {"radius": radius, "lattice": layout}
    assert_array_equal(
        morphology.erosion(image, **on), -morphology.dilation(-image, **on)
    )
    for function, sign in ((morphology.opening, 1), (morphology.closing, -1)):
        once = function(image, **on)
        assert_array_equal(function(once, **on), once)
        assert not (sign * once > sign * image).any()


@pytest.mark.parametrize("lattice", [None, "odd-r", "even-q", "axial"])
@pytest.mark.parametrize("name", GREY)
def test_chunks_and_estimators(name, lattice):
    function = getattr(morphology, name)
    expected = function(HOLED_PHOTO, 3, lattice=lattice)
    lazy = function(da.from_array(HOLED_PHOTO, 16), 3, lattice=lattice)
    assert_array_equal(lazy, expected)
    estimator = OrbitFilter(name, radius=3, lattice=lattice)
    assert_array_equal(estimator.fit_transform([HOLED_PHOTO])[0], expected)

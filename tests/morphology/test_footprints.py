"""Footprints, wide radii and modes, in morphology and the median."""

from functools import partial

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
from skimage.morphology import disk

from skorbit import feature, filters, morphology
from skorbit.lattice import compositions, from_mixtures, from_points, neighbor_graph

GREY = ["erosion", "dilation", "opening", "closing"]
MODES = ["reflect", "constant", "nearest", "mirror", "wrap"]
SEEDS, DIMENSIONS = st.integers(0, 9999), st.sampled_from([2, 2, 2, 1, 3])
DTYPES = st.sampled_from(["?", "u1", "f8"])


def draw(rng, ndim, dtype):
    """Return an image, and a footprint with gaps, whose sides may be even."""
    image = rng.integers(2 if dtype == "?" else 99, size=rng.integers(5, 12, ndim))
    footprint = rng.random(rng.integers(1, 8, ndim)) < 0.7
    footprint.flat[rng.integers(footprint.size)] = True
    return image.astype(dtype), footprint


@given(
    st.sampled_from(GREY),
    st.sampled_from([*MODES, "min", "max", "ignore"]),
    DIMENSIONS,
    DTYPES,
    SEEDS,
)
def test_grey_arguments_are_scikit_image_s(name, mode, ndim, dtype, seed):
    image, cells = draw(np.random.default_rng(seed), ndim, dtype)
    ours, theirs = getattr(morphology, name), getattr(skimage.morphology, name)
    options = {"mode": mode, "cval": seed % 2}
    for footprint in (None, cells, [(cells, 2), (cells.T, 1)]):
        out = np.empty_like(image)
        assert ours(image, footprint, out, **options) is out
        assert_array_equal(out, theirs(image, footprint, **options))
    ball = np.linalg.norm(np.indices((7,) * ndim) - 3, axis=0) <= 3
    assert_array_equal(ours(image, 3, **options), theirs(image, ball, **options))


@pytest.mark.parametrize("layout", [None, *HEXAGONAL])
@pytest.mark.parametrize("radius", [1, 1.8, 3])
def test_large_arrays_take_runs_and_match_the_graph(layout, radius, monkeypatch, rng):
    image = rng.integers(1, 256, (181, 184), np.uint8)
    mask = rng.random(image.shape) < 0.8
    near = neighbor_graph(layout, image.shape, radius=radius, mask=mask) > 0
    highest = near.multiply(image.ravel()).max(axis=1).toarray().reshape(image.shape)
    monkeypatch.delattr(morphology._grey, "neighbours_within")
    found = morphology.dilation(image, radius, lattice=layout, mask=mask)
    assert_array_equal(found, np.maximum(image, highest))


@given(st.sampled_from(MODES), DIMENSIONS, DTYPES, SEEDS)
def test_median_arguments_are_scikit_image_s(mode, ndim, dtype, seed):
    image, cells = draw(np.random.default_rng(seed), ndim, dtype)
    for footprint in (None, cells):
        arguments = image, footprint, None, mode, seed % 2
        assert_array_equal(
            filters.median(*arguments), skimage.filters.median(*arguments), strict=True
        )


def test_a_rank_median_with_a_mask():
    mask, cells = PHOTO % 7 > 0, np.ones((4, 9))
    expected = skimage.filters.rank.median(PHOTO, cells, mask=mask)
    result = filters.median(PHOTO, cells, behavior="rank", mask=mask)
    assert_array_equal(result[mask], expected[mask])


@given(DIMENSIONS, st.integers(1, 3), st.integers(0, 5), SEEDS)
def test_objects_and_hysteresis_in_any_dimension(ndim, connectivity, size, seed):
    image = draw(np.random.default_rng(seed), ndim, "f8")[0]
    expected = skimage.filters.apply_hysteresis_threshold(image, 60, 90)
    assert_array_equal(filters.apply_hysteresis_threshold(image, 60, 90), expected)
    holed = np.where(image > 95, np.nan, image)
    expected = skimage.filters.apply_hysteresis_threshold(np.nan_to_num(holed), 60, 90)
    assert_array_equal(filters.apply_hysteresis_threshold(holed, 60, 90), expected)
    bright = image > 70
    labels = ndimage.label(
        bright, ndimage.generate_binary_structure(ndim, connectivity)
    )[0]
    large = bright & (np.bincount(labels.ravel()) > size)[labels]
    assert_array_equal(
        morphology.remove_small_objects(bright, size, connectivity), large
    )
    holes = ~bright
    with pytest.warns(FutureWarning, match="max_size"):
        morphology.remove_small_holes(
            ar=holes, area_threshold=size + 1, connectivity=connectivity, out=holes
        )
    assert_array_equal(holes, ~large)


class TestWideRadii(BruteForce):
    @pytest.mark.parametrize("radius", [43**0.5, 1e4])
    def test_discs(self, radius):
        near = self.near(radius)[self.valid]
        for function, reduce in (
            (morphology.erosion, np.min),
            (filters.median, np.median),
        ):
            expected = [reduce(self.values[x]) for x in near]
            assert_allclose(self.run(function, self.values, radius), expected)

    def test_regions(self):
        grains = np.arange(len(self.x)) % 3
        near = (self.near(5) & (grains == grains[:, None]))[self.valid]
        result = self.run(
            filters.median, self.values, 5, regions=grains.reshape(self.shape)
        )
        assert_allclose(result, [np.median(self.values[x]) for x in near])


@pytest.mark.parametrize("layout", HEXAGONAL)
def test_a_footprint_holds_axial_steps(layout, rng):
    image, cells = rng.random((7, 8)), rng.random((3, 5)) < 0.6
    cells[0, 0] = True
    xy = point_list(layout, image.shape)
    down, right = [0.5, 0.75**0.5], [1, 0]
    if layout.endswith("q"):
        down, right = right[::-1], down[::-1]
    steps = (np.argwhere(cells) - [1, 2]) @ np.array([down, right])
    hits = np.linalg.norm((xy[:, None] + steps)[:, :, None] - xy, axis=-1) < 1e-6
    windows = np.sort(np.where(hits.any(axis=2), hits @ image.ravel(), 0.5))
    options = {"footprint": cells, "lattice": layout, "mode": "constant", "cval": 0.5}
    assert_allclose(morphology.dilation(image, **options).ravel(), windows[:, -1])
    assert_allclose(
        filters.median(image, **options).ravel(), windows[:, len(steps) // 2]
    )


@pytest.mark.parametrize("function", [morphology.opening, filters.median])
def test_slides_stay_apart(function, rng):
    xy, images = point_list("odd-r", (5, 6)), rng.random((2, 5, 6))
    slides = from_points(np.r_[xy, xy], batch=np.arange(60) // 30)
    expected = function(images, 9, lattice="odd-r", channel_axis=0)
    assert_array_equal(function(images.ravel(), 9, lattice=slides), expected.ravel())


@pytest.mark.parametrize("function", [morphology.closing, filters.median])
@pytest.mark.parametrize(
    ("lattice", "mode"), [(None, "wrap"), ("odd-r", "constant"), ("even-q", "ignore")]
)
def test_footprints_in_chunks(function, lattice, mode):
    options = {"footprint": np.tri(7, 4), "lattice": lattice, "mode": mode}
    lazy = function(da.from_array(HOLED_PHOTO, 16), **options)
    assert_array_equal(lazy, function(HOLED_PHOTO, **options))


@pytest.mark.parametrize("function", [morphology.erosion, filters.median])
@pytest.mark.parametrize("lattice", [None, "even-r", "axial"])
def test_large_images_have_no_seams(function, lattice, rng):
    image = rng.integers(256, size=(400, 400), dtype="u1")
    crop = function(image[310:350, 110:150], 7, lattice=lattice)
    whole = function(image, 7, lattice=lattice)
    assert_array_equal(whole[320:340, 120:140], crop[10:-10, 10:-10])


def test_missing_samples_in_a_volume(rng):
    volume = np.where(rng.random((5, 6, 7)) < 0.8, 3.0, np.nan)
    assert_array_equal(morphology.opening(volume), volume)
    with pytest.raises(ValueError, match="missing samples"):
        filters.median(volume)


@pytest.mark.parametrize("function", [morphology.erosion, filters.median])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 2, "footprint": [[1]]}, "not both"),
        ({"footprint": [[0]]}, "not 0"),
        ({"footprint": [1, 1, 1]}, "must be 2-D"),
        ({"mode": "mirror", "lattice": "odd-r"}, "on this lattice"),
        ({"mode": "constant", "cval": 256}, "cval must be at most 255"),
        ({"out": np.empty(3)}, "out must be"),
    ],
)
def test_wrong_footprints_and_modes(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(PHOTO, **options)


@pytest.mark.parametrize("cells", [disk(3), np.ones((4, 4)), np.pad(disk(1), (0, 2))])
@pytest.mark.parametrize(
    "function",
    [
        morphology.dilation,
        filters.median,
        partial(morphology.h_maxima, h=1),
        feature.peak_local_max,
    ],
)
def test_a_footprint_for_squares_warns_on_hexagons(function, cells):
    image, hexagon = np.eye(8), [[0, 1, 1], [1, 1, 1], [1, 1, 0]]
    with pytest.warns(UserWarning, match="sheared.*radius"):
        function(image, footprint=cells, lattice="odd-q")
    for quiet in (hexagon, [[1]], [[1, 1, 1]]):
        function(image, footprint=quiet, lattice="odd-q")


@pytest.mark.parametrize("radius", [1, 3])
def test_the_median_of_many_neighbours_off_the_plane(radius, rng):
    table = from_mixtures(compositions(4, 9))
    values, graph = rng.random(len(table)), neighbor_graph(table, radius=radius)
    near = (graph.toarray() > 0) | np.eye(len(table), dtype=bool)
    expected = [np.median(values[x]) for x in near]
    assert_allclose(filters.median(values, radius, lattice=table), expected)

"""expand_labels, majority, slic and the holes of regions, from positions alone."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest
import skimage
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import EVERY_LATTICE, HEXAGONAL, in_steps, point_list
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from skorbit.filters import majority
from skorbit.lattice import from_points
from skorbit.measure import regionprops_table
from skorbit.segmentation import expand_labels, slic

NEW = ["num_pixels", "intensity_median", "euler_number", "area_filled"]
everywhere = pytest.mark.parametrize("where", EVERY_LATTICE)


def nearest_labels(labels, valid, x, distance):
    result, sources = labels.copy(), valid & (labels != 0)
    for i in np.flatnonzero(valid & (labels == 0) & sources.any()):
        d = np.linalg.norm(x[sources] - x[i], axis=1)
        if d.min() <= distance + 1e-9:
            result[i] = labels[sources][d < d.min() + 1e-9].min()
    return result


@everywhere
@pytest.mark.parametrize("distance", [0, 1, 3**0.5, 2.5, np.inf])
def test_the_nearest_and_then_the_lowest_label_wins(where, distance, rng):
    lattice, shape = EVERY_LATTICE[where]
    labels = rng.integers(-3, 9, shape) * (rng.random(shape) < 0.15)
    valid, x = rng.random(shape) < 0.9, in_steps(lattice, shape)
    expected = nearest_labels(labels.ravel(), valid.ravel(), x, distance)
    for step in (1, 0.3):
        result = expand_labels(
            labels, distance * step, step, lattice=lattice, mask=valid
        )
        assert_array_equal(result.ravel(), expected, strict=True)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(HEXAGONAL), st.integers(1, 60), st.integers(1, 9), st.randoms())
def test_expanding_in_arrays_of_any_shape(layout, height, width, random):
    rng, shape = np.random.default_rng(random.getrandbits(32)), (height, width)
    labels = (2**62 + rng.integers(4, size=shape)) * (rng.random(shape) < 0.05)
    x, flat = point_list(layout, shape), labels.ravel()
    expected = nearest_labels(flat, flat >= 0, x, 7)
    assert_array_equal(expand_labels(labels, 7, lattice=layout).ravel(), expected)


def test_expanding_in_other_units_and_on_two_slides(rng):
    labels = rng.integers(9, size=120) * (rng.random(120) < 0.1)
    valid, x = np.arange(120) > 0, point_list(None, (10, 12))
    result = expand_labels(
        labels.reshape(10, 12), 3, (2, 1), mask=valid.reshape(10, 12)
    )
    assert_array_equal(result.ravel(), nearest_labels(labels, valid, x * [1, 2], 3))
    x = 5 * point_list("odd-r", (10, 12))
    result = expand_labels(labels, 10, "lattice", lattice=from_points(x))
    assert_array_equal(result, nearest_labels(labels, labels >= 0, x, 10))
    slides = from_points(np.vstack([x, x]), batch=np.repeat([0, 1], 120))
    result = expand_labels(np.append(labels, 0 * labels), np.inf, lattice=slides)
    assert result[:120].all()
    assert not result[120:].any()


@everywhere
@pytest.mark.parametrize("radius", [None, 0, 2])
def test_votes(where, radius, rng):
    lattice, shape = EVERY_LATTICE[where]
    labels, valid = rng.integers(-1, 3, shape), rng.random(shape) < 0.8
    x, flat = in_steps(lattice, shape), labels.ravel()
    reach = (1.5 if lattice is None else 1) if radius is None else radius
    near, expected = (cdist(x, x) <= reach + 1e-9) & valid.ravel(), flat.copy()
    for i in np.flatnonzero(valid):
        votes = Counter(flat[near[i]])
        expected[i] = min((-n, k != flat[i], k) for k, n in votes.items())[2]
    result = majority(labels, radius, lattice=lattice, mask=valid)
    assert_array_equal(result.ravel(), expected, strict=True)


def test_names_and_categories_come_back(rng):
    lattice, shape = EVERY_LATTICE["points"]
    codes = rng.integers(-1, 3, shape)
    run = partial(majority, lattice=lattice)
    expected = run(codes, mask=codes >= 0)
    names = np.array(["a", "b", "c", None])
    assert_array_equal(run(names[codes]), names[expected], strict=True)
    for categories in (["z", "y", "x", "unused"], [10, 20, 30]):
        given, wanted = (
            pd.Categorical.from_codes(x, categories, True) for x in (codes, expected)
        )
        pd.testing.assert_extension_array_equal(run(given), wanted)
        series = partial(pd.Series, index=np.arange(len(codes))[::-1], name="domain")
        pd.testing.assert_series_equal(run(series(given)), series(wanted))


def test_squares_equal_scikit_image(rng):
    labels = rng.choice(3, (30, 31), p=[0.2, 0.7, 0.1]).astype(np.uint8)
    theirs = skimage.segmentation
    assert_array_equal(
        expand_labels(labels // 2, 2), theirs.expand_labels(labels // 2, 2)
    )
    photo = skimage.data.astronaut()[::8, ::8]
    assert_array_equal(slic(photo, 20), theirs.slic(photo, 20))
    grey = {"image": photo[..., 0], "compactness": 0.2, "channel_axis": None}
    assert_array_equal(slic(**grey), theirs.slic(**grey))
    two = (labels == 1).astype(np.uint8)
    voted = skimage.filters.rank.majority(two, np.ones((3, 3)))
    assert_array_equal(majority(two)[1:-1, 1:-1], voted[1:-1, 1:-1])
    values = rng.random((30, 31, 2))
    names = [
        x for x in NEW if hasattr(skimage.measure.regionprops(labels, values)[0], x)
    ]
    table = regionprops_table(labels, values, names, spacing=(2, 3))
    expected = skimage.measure.regionprops_table(labels, values, names, spacing=(2, 3))
    assert list(table) == list(expected)
    for name, column in expected.items():
        assert_allclose(table[name], column, strict=True)


@pytest.mark.parametrize("layout", [None, *HEXAGONAL])
@pytest.mark.parametrize("share", [0.3, 0.6, 0.8])
def test_pieces_and_holes(layout, share, rng):
    shape = 16, 17
    labels = np.where(rng.random(shape) < share, 1, rng.choice([0, 2, 2, 2], shape))
    labels[[0, -1]] = labels[:, [0, -1]] = 0
    gaps = 0.2 if layout else 0  # on square pixels, the median keeps a NaN
    values = np.where(rng.random(shape) < gaps, np.nan, rng.random(shape))
    x, flat = point_list(layout, shape), labels.ravel()
    d = cdist(x, x)

    def pieces(flags, reach=1.5):
        return connected_components(d[flags][:, flags] < reach)

    expected = [
        [
            own.sum(),
            np.nanmedian(values.ravel()[own]),
            pieces(own)[0] - (pieces(~own, 1.1)[0] - 1),
            own.size - (pieces(~own)[1] == 0).sum(),
        ]
        for own in (flat == 1, flat == 2)
    ]
    table = regionprops_table(labels, values, NEW, lattice=layout)
    assert_allclose(np.transpose(list(table.values())), expected)
    rows = rng.permutation(np.flatnonzero(flat))
    points = from_points(x[rows] @ [[4, 3], [-3, 4]])
    table = regionprops_table(flat[rows], values.ravel()[rows], NEW, lattice=points)
    assert_allclose(np.transpose(list(table.values())), expected)


@pytest.mark.parametrize("layout", [None, "axial"])
def test_holes_with_narrow_ways_out(layout, rng):
    stack = rng.random((300, 9, 9)) < 0.7
    around = np.ones((3, 3)) if layout is None else [[0, 1, 1], [1, 1, 1], [1, 1, 0]]
    table = regionprops_table(
        stack, None, "area_filled", lattice=layout, channel_axis=0
    )
    expected = [ndimage.binary_fill_holes(x, around).sum() for x in stack]
    assert_array_equal(table["area_filled"], expected)


def test_no_regions_and_no_intensities():
    ones = np.ones((3, 4), int)
    table = regionprops_table(0 * ones, ones, NEW, lattice="odd-r")
    assert [len(x) for x in table.values()] == [0] * 4
    table = regionprops_table(ones, ones * np.nan, NEW, lattice="odd-r", spacing=2)
    assert_allclose(np.ravel(list(table.values())), [12, np.nan, 1, 24 * 3**0.5])


@everywhere
def test_segments_are_connected_and_follow_the_values(where, rng):
    lattice, shape = EVERY_LATTICE[where]
    x, valid = in_steps(lattice, shape), rng.random(shape) < 0.98
    valid.flat[0] = False
    side = x[:, 0] > np.quantile(x[:, 0], 0.4)
    genes = np.outer(side, rng.random(40)) + rng.normal(0, 0.05, (len(x), 40))
    genes = genes.reshape(*shape, 40)
    run = partial(slic, n_segments=6, compactness=0.5, lattice=lattice)
    labels = run(genes, min_size_factor=0, mask=valid).ravel()
    assert_array_equal(labels > 0, valid.ravel())
    assert 4 <= labels.max() <= 14
    for k in range(1, labels.max() + 1):
        own = labels == k
        assert connected_components(cdist(x[own], x[own]) < 1.01)[0] == 1
        assert len(set(side[own])) == 1
    holed, wild = genes.copy(), genes.copy()
    holed[~valid, 3], wild[~valid] = np.nan, 1e6
    assert_array_equal(
        run(np.moveaxis(holed, -1, 0), sigma=1, channel_axis=0, start_label=0) + 1,
        run(wild, sigma=1, mask=valid),
    )


@pytest.mark.parametrize("levels", [1, 2, 1000])
@pytest.mark.parametrize("count", [4, 9, 30, 70, 160, 300])
def test_every_layout_gives_the_same_segments(levels, count, rng):
    image = rng.integers(levels, size=(24, 27))
    run = partial(slic, n_segments=count, compactness=1, channel_axis=None)
    expected = run(image, lattice="odd-r").ravel()
    rows, columns = np.indices(image.shape)
    cells = rows, columns - rows // 2 + 12
    axial, order = np.full((24, 40), np.nan), rng.permutation(image.size)
    axial[cells] = image
    points = from_points(3 * point_list("odd-r", image.shape)[order] + 7)
    lower = np.pad(1.0 * image, [(1, 0), (0, 0)], constant_values=np.nan)
    for result in (
        run(image.T, lattice="odd-q").T,
        run(lower, lattice="even-r")[1:],
        run(axial, lattice="axial")[cells],
        run(image.ravel()[order], lattice=points)[np.argsort(order)],
    ):
        assert adjusted_rand_score(expected, result.ravel()) == 1


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": 2},
        {"slic_zero": True},
        {"spacing": (1, 3)},
        {"convert2lab": False},
    ],
    ids=str,
)
def test_slic_means_what_it_does_on_whole_squares(options):
    photo = skimage.data.astronaut()[:360:3, :360:3]
    mask = np.arange(120 * 120).reshape(120, 120) > 0
    expected = skimage.segmentation.slic(photo, 36, 30, **options)
    result = slic(photo, 36, 30, mask=mask, **options)
    assert adjusted_rand_score(expected[mask], result[mask]) > 0.75


def test_the_number_and_sizes_of_segments(rng):
    run = partial(slic, lattice="odd-r", channel_axis=None)
    for shape in [(60, 60), (900, 4)]:
        assert 16 <= run(np.ones(shape), 20).max() <= 25
    assert run(np.ones((3, 4)), 10**12).max() <= 12
    assert not run(np.full((3, 4), np.nan)).any()
    noise = rng.random((40, 40))
    sizes = np.bincount(run(noise, 16, 0.5).ravel())[1:]
    assert sizes.min() >= 40
    loose = run(noise, 16, 0.5, enforce_connectivity=False)
    assert loose.max() < run(noise, 16, 0.5, min_size_factor=0).max()
    spot = np.hypot(*(np.indices((40, 40)) - 15)) < 7
    whole, cut = (
        run(spot, 16, 0.01, 10, min_size_factor=0, max_size_factor=x) for x in (9, 0.5)
    )
    assert cut.max() > whole.max()


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (expand_labels, {"distance": -1}),
        (expand_labels, {"spacing": (1, 2)}),
        (majority, {"radius": -1}),
        (slic, {"channel_axis": -1}),
        (slic, {"n_segments": 0}),
        (slic, {"compactness": 0}),
        (slic, {"spacing": (1, 2)}),
        (slic, {"start_label": 2}),
        (slic, {"convert2lab": True}),
    ],
)
def test_wrong_arguments_are_named(function, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        function(np.ones((4, 5)), lattice="odd-r", **{"channel_axis": None} | options)


@pytest.mark.parametrize("shape", [(9, 8), (5, 6, 7)])
def test_labels_grow_in_the_unit_of_square_pixels(shape, rng):
    labels = rng.integers(1, 9, shape) * (rng.random(shape) < 0.1)
    grown = expand_labels(labels, 2, "lattice")
    assert_array_equal(grown, skimage.segmentation.expand_labels(labels, 2))
    with pytest.raises(ValueError, match="lattice"):
        expand_labels(labels, 2, "steps")


def test_a_nan_makes_the_median_of_square_pixels_nan_as_in_scikit_image():
    arguments = np.array([[1, 1, 2, 2]]), np.array([[3, np.nan, 4, 6]]), NEW[1:2]
    table = regionprops_table(*arguments)
    assert_array_equal(table["intensity_median"], [np.nan, 5])
    table = regionprops_table(*arguments, mask=~np.isnan(arguments[1]))
    assert_array_equal(table["intensity_median"], [3, 5])

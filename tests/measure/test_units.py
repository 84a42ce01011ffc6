"""Regions and distances in real units, and the arguments of scikit-image."""

import tracemalloc

import numpy as np
import pytest
import skimage
from hypothesis import given
from hypothesis import strategies as st
from lattices import HEXAGONAL, point_list
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from skorbit.lattice import from_points, positions
from skorbit.measure import label, regionprops_table
from skorbit.morphology import distance_transform

SEEDS = st.integers(0, 999)
LENGTHS = ["equivalent_diameter_area", "feret_diameter_max", "perimeter_crofton"]
SCANS = {
    "squares": (None, np.eye(2) / 2),
    "hexagons": ("odd-r", [[2.4, 1.8], [-1.8, 2.4]]),
    "unequal squares": (None, np.diag([1, 2])),
    "unequal hexagons": ("odd-r", np.diag([1.3, 1])),
}


def scan(name, shape):
    layout, matrix = SCANS[name]
    xy = positions(layout, shape) @ matrix
    return xy, from_points(xy, kind="hexagonal" if layout else "square")


def assert_same_table(result, expected):
    assert list(result) == list(expected)
    for key in result:
        assert_allclose(result[key], expected[key], atol=1e-6, err_msg=key)


@pytest.mark.parametrize("name", SCANS)
def test_a_disc(name):
    xy, on = scan(name, (130, 130))
    shortest_step = cdist(xy[:1], xy[1:]).min()
    radius, centre = 40 * shortest_step, xy.mean(axis=0)
    disc = np.hypot(*(xy - centre).T) < radius
    names = ["area", "axis_major_length", "solidity", "bbox", *LENGTHS]
    table = regionprops_table(disc, None, names, lattice=on, spacing="lattice")
    box = np.array([table.pop(f"bbox-{i}")[0] for i in range(4)]).reshape(2, 2)
    assert_allclose(box - centre, [[-radius] * 2, [radius] * 2], 0.03)
    width = 2 * radius
    expected = [np.pi * radius**2, width, 1, width, width, np.pi * width]
    assert_allclose(np.ravel(list(table.values())), expected, 0.03)


@pytest.mark.parametrize("name", SCANS)
def test_distances_are_those_between_positions(name, rng):
    xy, on = scan(name, (12, 13))
    inside = rng.random(len(xy)) < 0.95
    result = distance_transform(inside, lattice=on, spacing="lattice")
    assert_allclose(result, cdist(xy, xy[~inside]).min(axis=1), atol=1e-9)


@given(st.sampled_from([None, *HEXAGONAL]), st.integers(1, 9), st.integers(1, 9), SEEDS)
def test_distances_in_arrays(layout, height, width, seed):
    inside = np.random.default_rng(seed).random((height, width)) < 0.9
    inside.flat[seed % inside.size] = False
    spacing = 0.3 if layout else (0.3, 2)
    xy = positions(layout, inside.shape) * spacing
    result = distance_transform(inside, lattice=layout, spacing=spacing)
    assert_allclose(result.ravel(), cdist(xy, xy[~inside.ravel()]).min(1), atol=1e-9)


def test_distances_on_a_sheared_lattice():
    xy = positions("odd-r", (9, 9)) @ [[1, 0.04], [0, 1]]
    inside = np.arange(81) % 37 > 0
    result = distance_transform(inside, lattice=from_points(xy), spacing="lattice")
    assert_allclose(result, cdist(xy, xy[~inside]).min(axis=1), atol=1e-9)


def test_long_distances_do_not_overflow():
    column = np.arange(50_000)[:, None]
    result = distance_transform(column, lattice="odd-r")
    assert result[-2, 0] == pytest.approx(49_998 * np.sqrt(3) / 2)


def test_unequal_steps_warn():
    xy, on = scan("unequal squares", (6, 6))
    with pytest.warns(UserWarning, match="spacing='lattice'"):
        distance_transform(xy[:, 0], lattice=on)
    with pytest.warns(UserWarning, match="spacing='lattice'"):
        regionprops_table(xy[:, 0], None, "perimeter", lattice=on, spacing=2)


@pytest.mark.parametrize("spacing", [0, -1, np.nan, "um", (1, 2)])
def test_bad_spacings(spacing):
    with pytest.raises(ValueError, match="spacing"):
        regionprops_table([[1]], lattice="odd-r", spacing=spacing)


@pytest.mark.parametrize("layout", HEXAGONAL)
@pytest.mark.parametrize(
    ("shape", "count"), [((7, 7), 10), ((90, 70), 2), ((70, 90), 5)]
)
def test_solidity_on_hexagons(layout, shape, count, rng):
    region = np.pad(rng.permutation(np.prod(shape)).reshape(shape) < count, 2)
    z = positions(layout, region.shape) @ [1, 1j]
    first = z.reshape(region.shape)[2, 2]
    near = z[np.isclose(abs(z - first), 1)] - first
    midpoints = (z[region.ravel(), None] + near / 2 * (1 + 1e-6)).ravel()
    hull = Delaunay(np.c_[midpoints.real, midpoints.imag])
    n_sites = (hull.find_simplex(np.c_[z.real, z.imag]) >= 0).sum()
    table = regionprops_table(region, None, "solidity", lattice=layout)
    assert table["solidity"] == pytest.approx(region.sum() / n_sites)


def brightest(mask, values):
    return values[mask].max()


@given(
    SEEDS,
    st.sampled_from([None, 0.5, (2, 0.7)]),
    st.sampled_from([(), (2,)]),
    st.fixed_dictionaries(
        {
            "cache": st.booleans(),
            "separator": st.sampled_from("-_"),
            "extra_properties": st.sampled_from([None, (brightest,)]),
        }
    ),
)
@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning:_?skimage")
def test_tables_are_scikit_image_s(seed, spacing, channels, options):
    rng = np.random.default_rng(seed)
    labels = 3 * rng.integers(1, 3, (8, 9)) * (rng.random((8, 9)) < rng.random())
    values = rng.integers(1, 255, (8, 9, *channels), np.uint8)
    names = ["label", "area", "bbox", "centroid_weighted", "axis_major_length"]
    names += ["solidity", "area_bbox", "intensity_std", *LENGTHS[:2]]
    if not np.ndim(spacing):
        names += ["perimeter", "perimeter_crofton"]
    arguments, options = (labels, values, names), options | {"spacing": spacing}
    assert_same_table(
        regionprops_table(*arguments, **options),
        skimage.measure.regionprops_table(*arguments, **options),
    )


def test_the_table_of_a_volume(rng):
    labels, values = 2 * rng.integers(4, size=(4, 5, 6)), rng.random((4, 5, 6))
    mask, names = values < 0.9, ["label", "area", "centroid", "intensity_max"]
    options = {"spacing": (1, 2, 3), "extra_properties": [brightest]}
    assert_same_table(
        regionprops_table(labels, values, names, mask=mask, **options),
        skimage.measure.regionprops_table(labels * mask, values, names, **options),
    )
    with pytest.raises(ValueError, match="missing"):
        regionprops_table(labels, np.where(mask, values, np.nan))


@pytest.mark.parametrize("channels", [(), (2,)])
def test_extra_properties_on_points(channels, rng):
    on = from_points(point_list("odd-r", (5, 6)))
    labels, values = rng.integers(4, size=30), rng.random((30, *channels))
    table = regionprops_table(
        labels, values, "intensity_max", extra_properties=[brightest], lattice=on
    )
    assert_array_equal(*np.split(np.array(list(table.values())), 2))


@given(SEEDS, st.integers(1, 3), st.sampled_from([None, 0, 1, 2]), st.data())
def test_labels_are_scikit_image_s_in_any_dimension(seed, ndim, background, data):
    connectivity = data.draw(st.none() | st.integers(1, ndim))
    dtype = data.draw(st.sampled_from([int, bool] if background != 2 else [int]))
    image = np.random.default_rng(seed).integers(3, size=(5,) * ndim).astype(dtype)
    labels, count = label(image, background, True, connectivity)
    expected = skimage.measure.label(image, background, True, connectivity)
    assert_array_equal(labels, expected[0])
    assert count == expected[1]


def test_missing_samples_part_a_line():
    lines = [[0.5, np.nan, 0.5, 0.5, 0.5], [1, 1, 1, 1, 0]]
    labels, counts = label(
        label_image=lines, return_num=True, mask=np.arange(5) != 3, channel_axis=0
    )
    assert_array_equal(labels, [[1, 0, 2, 0, 3], [1, 1, 1, 0, 0]])
    assert_array_equal(counts, [3, 1])


def test_an_empty_volume_has_no_regions():
    labels, count = label(np.ones((2, 0, 5)), return_num=True)
    assert (labels.shape, count) == ((2, 0, 5), 0)


def test_a_misspelt_background_warns():
    with pytest.warns(UserWarning, match="'Fat' is none of the names"):
        assert label([["fat", "bone"]], "Fat").max() == 2


def test_a_negative_variance_is_no_axis():
    charge = [[0, -1, 0], [3, 9, 3], [0, -1, 0]]
    names = [f"axis_{x}_length_weighted" for x in ("major", "minor")]
    table = regionprops_table(np.ones((3, 3)), charge, names)
    assert_allclose(list(table.values()), [[4 * np.sqrt(6 / 13)], [np.nan]])


def test_memory_follows_the_number_of_samples():
    tall = np.arange(4000).reshape(-1, 2) > 0
    regionprops_table([[1]], None, ["perimeter", "extent"])
    tracemalloc.start()
    distance_transform(tall, lattice="axial")
    table = regionprops_table([[0, 2**31 - 1]], None, ["label", "perimeter", "extent"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * tall.size
    assert table["label"] == 2**31 - 1

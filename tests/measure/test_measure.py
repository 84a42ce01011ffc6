"""Labels and regions: as scikit-image's, and by brute force."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import skimage
from brute_force import PHOTO, BruteForce, assert_same_partition
from hypothesis import given
from hypothesis import strategies as st
from lattices import HEXAGONAL, point_list
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skorbit import measure, morphology
from skorbit.lattice import PointLattice, from_points, positions


def test_labels_are_scikit_image_s():
    expected = skimage.measure.label(PHOTO // 64, 1)
    assert_array_equal(measure.label(PHOTO // 64, 1), expected)


def test_properties_are_scikit_image_s():
    names = ["label", "area", "bbox", "centroid", "perimeter", "centroid_weighted"]
    names += ["axis_major_length", "axis_minor_length", "eccentricity"]
    names += [f"intensity_{x}" for x in ("mean", "min", "max", "std")]
    labels = morphology.remove_small_objects(skimage.measure.label(PHOTO > 120), 20)
    for values in (PHOTO, np.dstack([PHOTO, PHOTO[::-1]])):
        result = measure.regionprops_table(labels, values, [*names, "orientation"])
        expected = skimage.measure.regionprops_table(
            labels, values, [*names, "orientation"]
        )
        assert list(result) == list(expected)
        for key in result:
            assert_allclose(result[key], expected[key], atol=1e-6)


class TestByBruteForce(BruteForce):
    def test_labels(self):
        bright = self.values > 0.5
        labels = self.run(measure.label, bright)
        expected = np.where(bright, self.components(bright), -1)
        assert_same_partition(labels, expected[self.valid])
        assert_array_equal(np.unique(labels), np.arange(labels.max() + 1))

    def test_regions(self):
        labels, values = (5 * self.values).astype(int), np.cos(9 * self.values) + 2
        names = [
            "area",
            "centroid",
            "neighbors",
            "intensity_sum",
            "axis_major_length_weighted",
        ]
        table = measure.regionprops_table(
            labels.reshape(self.shape), values.reshape(self.shape), names, **self.on
        )
        region = (labels == 2) & self.valid
        assert table["area"][1] == region.sum()
        assert table["intensity_sum"][1] == pytest.approx(values[region].sum())
        centre = positions(self.on["lattice"], self.shape)[region].mean(axis=0)
        assert table["centroid-0"][1] == pytest.approx(centre[0])
        assert set(table["neighbors"][1]) == set(
            labels[self.near()[region].any(axis=0)]
        ) - {0, 2}
        spread = np.atleast_2d(
            np.cov(self.x[region].T, aweights=values[region], bias=True)
        )
        major = 2 * np.sqrt((len(spread) + 2) * np.linalg.eigvalsh(spread)[-1])
        assert table["axis_major_length_weighted"][1] == pytest.approx(major)

    def test_contacts(self):
        # Pairs of samples in a row make regions so small that some avoid all holes.
        labels = np.arange(len(self.x)) // 2
        labels[self.near().sum(axis=1).argmax()] = labels.max() + 1
        planar = self.x.shape[1] == 2
        names = ["label", "touches_rim", "neighbors", *["perimeter"] * planar]
        table = measure.regionprops_table(
            labels.reshape(self.shape), None, names, **self.on
        )
        sides = (np.isclose(self.distances, 1)).sum(axis=1).max()
        adjacent = self.near() & (self.distances > 0)
        has_walls = not isinstance(self.on["lattice"], str | PointLattice | None)
        exposed = adjacent.sum(axis=1) < sides
        assert_array_equal(table["label"], np.setdiff1d(labels[self.valid], 0))
        for row, label in enumerate(table["label"]):
            region = (labels == label) & self.valid
            assert table["touches_rim"][row] == exposed[region].any()
            touched = labels[adjacent[region].any(axis=0)]
            assert_array_equal(
                table["neighbors"][row], np.setdiff1d(touched, [0, label])
            )
            if planar and not has_walls:  # see test_walls.py
                open_sides = sides * region.sum() - adjacent[region][:, region].sum()
                side_length = np.tan(np.pi / sides)  # of a polygon one step across
                assert table["perimeter"][row] == pytest.approx(
                    open_sides * side_length
                )


def test_the_border_of_square_pixels_is_what_erosion_removes(rng):
    valid = rng.random((2, 15, 15)) < 0.95
    labels = np.tile(1 + np.arange(225).reshape(15, 15) // 3, (2, 1, 1))
    names = "label", "touches_rim"
    table = measure.regionprops_table(labels, None, names, mask=valid, channel_axis=0)
    for channel, flags in enumerate(valid):
        border = labels[channel][flags & ~ndimage.binary_erosion(flags)]
        rows = table["channel"] == channel
        assert_array_equal(
            table["touches_rim"][rows], np.isin(table["label"][rows], border)
        )


def test_outlines_borders_and_angles():
    labels = np.zeros((7, 7), int)
    labels[3, 3], labels[0, 1:4] = 1, 2
    labels = np.maximum(labels, morphology.dilation(labels == 1, lattice="odd-r"))
    names = "perimeter", "touches_rim", "orientation"
    table = measure.regionprops_table(labels, properties=names, lattice="odd-r")
    assert_allclose(table["perimeter"], np.array([18, 14]) / 3**0.5)
    assert_array_equal(table["touches_rim"], [False, True])
    assert table["orientation"][1] == pytest.approx(np.pi / 2)
    assert not len(
        measure.regionprops_table(0 * labels, labels, names, lattice="odd-r")[
            "perimeter"
        ]
    )


@pytest.mark.parametrize("image", [np.eye(4, dtype=int), np.eye(4, dtype=int)[::-1]])
def test_a_diagonal_points_along_itself(image):
    angle = measure.regionprops_table(image, None, "orientation")["orientation"][0]
    first, *_, last = np.argwhere(image)
    assert angle == pytest.approx(np.arctan2(*(last - first)[::-1]))


def test_missing_intensities_are_left_out(rng):
    labels = rng.integers(1, 4, (8, 9))
    values = np.where(rng.random((8, 9)) < 0.3, np.nan, rng.random((8, 9)))
    for name in ("sum", "mean", "min", "max", "std"):
        table = measure.regionprops_table(labels, values, f"intensity_{name}")
        expected = [getattr(np, f"nan{name}")(values[labels == i]) for i in (1, 2, 3)]
        assert_allclose(table[f"intensity_{name}"], expected)


def test_each_slide_is_measured_in_its_own_steps():
    xy = point_list("odd-r", (4, 6))
    labels = 1 + np.arange(48) // 24
    slides = from_points(np.r_[xy, 3 * xy], batch=labels)
    table = measure.regionprops_table(labels, None, "axis_major_length", lattice=slides)
    major = 4 * np.sqrt(np.linalg.eigvalsh(np.cov(xy.T, bias=True))[-1])
    assert_allclose(table["axis_major_length"], [major, major])


def test_strings_name_their_regions():
    clusters = np.array([["tumour", "tumour", None, "stroma", "fat"]], object)
    table = measure.regionprops_table(
        clusters, properties=("label", "area", "neighbors")
    )
    assert_array_equal(table["label"], ["fat", "stroma", "tumour"])
    assert [list(x) for x in table["neighbors"]] == [["stroma"], ["fat"], []]
    assert_array_equal(measure.label(clusters, "stroma"), [[1, 1, 0, 0, 2]])


def test_slides_do_not_touch():
    xy = point_list("odd-r", (4, 4))
    slides = from_points(np.r_[xy, xy], batch=np.arange(32) // 16)
    assert_array_equal(
        measure.label(np.ones(32), lattice=slides), 1 + np.arange(32) // 16
    )


def test_labels_cannot_be_chunked():
    with pytest.raises(ValueError, match="cannot be chunked"):
        measure.label(da.from_array(PHOTO > 120, 32))


@given(
    st.integers(1, 9),
    st.integers(2, 9),
    st.sampled_from(HEXAGONAL),
    st.integers(0, 99),
)
def test_a_shuffled_point_set_has_the_regions_of_its_array(height, width, layout, seed):
    rng = np.random.default_rng(seed)
    image = rng.choice([0, 1, 2, np.nan], (height, width))
    order = rng.permutation(image.size)
    points = from_points(
        point_list(layout, image.shape)[order], kind="hexagonal", spacing=1
    )
    listed = measure.label(image.ravel()[order], lattice=points)
    labels = measure.label(image, lattice=layout).ravel()[order]
    assert_same_partition(listed, labels)


class TestCategoricals:
    line = from_points(np.indices((2, 3)).reshape(2, -1).T)

    @pytest.mark.parametrize("kind", [list, pd.Categorical, pd.CategoricalIndex])
    def test_a_cluster_named_0_is_no_background(self, kind):
        names = kind(list("000111"))
        assert_array_equal(measure.label(names, lattice=self.line), [1, 1, 1, 2, 2, 2])
        result = measure.label(names, "0", lattice=self.line)
        assert_array_equal(result, [0, 0, 0, 1, 1, 1])

    @pytest.mark.parametrize("names", [None, ["low", "unused", "high"]])
    def test_bins_are_measured_as_groupby_does(self, names):
        values = pd.Series([3, 4, np.nan, 11, 12, 16])
        bins = pd.cut(values, [2, 5, 10, 20], labels=names)
        means = values.groupby(bins, observed=True).mean()
        table = measure.regionprops_table(
            bins, values, ["label", "intensity_mean"], lattice=self.line
        )
        assert table["label"].tolist() == [str(x) for x in means.index]
        assert_allclose(table["intensity_mean"], means)

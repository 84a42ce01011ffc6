"""Peaks: as scikit-image's, and by brute force."""

import numpy as np
import pytest
import skimage
from brute_force import PHOTO, BruteForce
from hypothesis import given
from hypothesis import strategies as st
from lattices import point_list
from numpy.testing import assert_array_equal
from scipy import ndimage
from scipy.spatial.distance import cdist

from skorbit import feature
from skorbit.lattice import from_points


@pytest.mark.filterwarnings("error::FutureWarning")
def test_peaks_are_scikit_image_s():
    expected = skimage.feature.peak_local_max(PHOTO, 4)
    assert_array_equal(feature.peak_local_max(PHOTO, 4), expected)


@given(
    st.sampled_from([(30,), (12, 13), (6, 7, 8)]),
    st.booleans(),
    st.fixed_dictionaries(
        {},
        optional={
            "min_distance": st.integers(1, 3),
            "threshold_abs": st.integers(0, 9),
            "threshold_rel": st.floats(0, 1),
            "exclude_border": st.booleans() | st.integers(0, 2),
            "num_peaks": st.integers(1, 5),
            "num_peaks_per_label": st.integers(1, 3),
            "p_norm": st.sampled_from([1, 2, np.inf]),
        },
    ),
)
def test_peak_arguments_are_scikit_image_s(shape, by_label, options):
    rng = np.random.default_rng(0)
    image = rng.integers(9, size=shape)
    if by_label:
        options = {"labels": 3 * rng.integers(3, size=shape), **options}
    expected = skimage.feature.peak_local_max(image, **options)
    assert feature.peak_local_max(image, **options).tolist() == expected.tolist()


@pytest.mark.parametrize("p", [1, 2, np.inf])
@pytest.mark.parametrize("layout", ["even-r", "odd-q", "axial"])
def test_a_plateau_is_thinned_in_order(layout, p):
    image, xy = np.ones((14, 15)), point_list(layout, (14, 15))
    image[0, 0], kept = 0, []
    for i in np.flatnonzero(image):
        if (cdist(xy[[i]], xy[kept], "minkowski", p=p) > 3 - 1e-9).all():
            kept.append(i)
    peaks = feature.peak_local_max(image, 3, p_norm=p, lattice=layout)
    assert_array_equal(peaks @ [15, 1], kept)


def test_borders_and_thresholds_on_hexagons():
    every = feature.peak_local_max(PHOTO, 3, lattice="odd-r")
    inside = ((every >= [4, 9]) & (every < [86, 111])).all(axis=1)
    expected = every[inside & (PHOTO[*every.T] > 0.8 * PHOTO.max())]
    peaks = feature.peak_local_max(PHOTO, 3, None, 0.8, (4, 9), lattice="odd-r")
    assert_array_equal(peaks, expected)


@pytest.mark.parametrize("by_label", [False, True])
@pytest.mark.parametrize("layout", ["odd-r", "even-q", "axial"])
def test_a_footprint_along_a_lattice_line(layout, by_label, rng):
    image = rng.random((9, 10))
    labels = np.ones(image.shape, int) if by_label else None
    line = np.ones((5, 1) if layout == "even-q" else (1, 5), bool)
    highest = ndimage.maximum_filter(image, footprint=line, mode="constant")
    peaks = feature.peak_local_max(image, footprint=line, labels=labels, lattice=layout)
    assert sorted(peaks.tolist()) == np.argwhere(image == highest).tolist()


def test_the_border_of_a_point_set(rng):
    xy, values = point_list("odd-r", (14, 15)), rng.random(14 * 15)
    n_near = (cdist(xy, xy) < 2.01).sum(axis=1)
    every = feature.peak_local_max(values, lattice=from_points(xy))
    peaks = feature.peak_local_max(values, exclude_border=2, lattice=from_points(xy))
    assert_array_equal(peaks, every[n_near[every[:, 0]] == 19])


class TestByBruteForce(BruteForce):
    @pytest.mark.parametrize("distance", [2, 6.5])
    def test_labels(self, distance):
        labels, image = np.arange(len(self.x)) % 3, self.values.reshape(self.shape)
        near = self.near(distance) & (labels == labels[:, None])
        tops = self.values == np.max(near * self.values, axis=1)
        expected = [
            np.sort(self.values[tops & (labels == n)])[::-1][:2] for n in (1, 2)
        ]
        options = {"labels": labels.reshape(self.shape), "num_peaks_per_label": 2}
        peaks = feature.peak_local_max(image, distance, **options, **self.on)
        assert_array_equal(image[*peaks.T], np.concatenate(expected))
        peaks = feature.peak_local_max(
            image, distance, num_peaks=1, **options, **self.on
        )
        assert image[*peaks.T] == np.concatenate(expected).max()

    def test_peaks(self):
        peaks = feature.peak_local_max(self.values.reshape(self.shape), 2, **self.on)
        tops = self.values == np.max(self.near(2) * self.values, axis=1)
        result = self.values.reshape(self.shape)[tuple(peaks.T)]
        assert_array_equal(result, np.sort(self.values[tops])[::-1])

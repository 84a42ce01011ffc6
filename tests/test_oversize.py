"""A parameter far larger than the image costs no more than the image needs."""

import tracemalloc

import numpy as np
import pytest
import skimage.feature
import skimage.morphology
from lattices import EVERY_LATTICE, compositions, mirrored, point_list, weighted_mean
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skorbit import feature, filters, measure, morphology
from skorbit.lattice import from_ternary

# SciPy's modes under NumPy's names. SciPy's own footprints go wrong this far out.
PADS = {
    "nearest": "edge",
    "reflect": "symmetric",
    "mirror": "reflect",
    "wrap": "wrap",
    "constant": "constant",
}
SQUARE, CUBE, POINTS = (16, 16), (6, 6, 6), EVERY_LATTICE["points"]
# name: (shape, function, options, an ordinary parameter, a huge one)
CALLS = {
    **{
        f"median, {mode}": (SQUARE, filters.median, {"mode": mode}, 5, 2000)
        for mode in PADS
    },
    "median of a strip": ((2, 2000), filters.median, {}, 5, 200),
    "median of points": (
        POINTS[1],
        filters.median,
        {"mode": "constant", "lattice": POINTS[0]},
        5,
        2000,
    ),
    "gaussian": (SQUARE, filters.gaussian, {"truncate": 1e4}, 1, 2e4),
    "gaussian of hexagons": (
        SQUARE,
        filters.gaussian,
        {"mode": "constant", "lattice": "odd-r"},
        1,
        1e5,
    ),
    "gaussian of a volume": (CUBE, filters.gaussian, {}, 1, 1e5),
    "regions": ((6, 6), filters.gaussian, {"regions": np.eye(6)}, 1, 30),
    "edges": (SQUARE, filters.edges, {}, 1, 1e5),
    "erosion of a volume": (CUBE, morphology.erosion, {}, 1, 1e300),
    "a long footprint": (
        SQUARE,
        morphology.erosion,
        {"lattice": "odd-r"},
        1,
        np.ones((3001, 1)),
    ),
    "peaks": (SQUARE, feature.peak_local_max, {}, 1, 5000),
    "peaks of a volume": (CUBE, feature.peak_local_max, {}, 1, 200),
}


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("case", CALLS)
def test_memory(case, rng):
    shape, function, options, ordinary, huge = CALLS[case]
    image = rng.random(shape)
    function(image, ordinary, **options)  # which compiles
    assert peak_bytes(lambda: function(image, huge, **options)) < 2**22


def under(image, footprint, mode, statistic):
    """Return a statistic of each window of an image that is padded in full."""
    padded = np.pad(image, [(n // 2, n // 2) for n in footprint.shape], PADS[mode])
    windows = np.lib.stride_tricks.sliding_window_view(padded, footprint.shape)
    return statistic(windows[..., footprint], axis=-1)


@pytest.mark.parametrize("mode", PADS)
@pytest.mark.parametrize("shape", [(5, 6), (1, 4), (3, 140)])
def test_ranks(shape, mode, rng):
    image, disc = rng.normal(size=shape), skimage.morphology.disk(17) > 0
    expected = under(image, disc, mode, np.median)
    assert_array_equal(filters.median(image, 17, mode=mode), expected)
    runs = np.zeros((41, 45), bool)
    runs[1, :3] = runs[19, 40:] = runs[40, 20:27] = runs[21, 21:23] = True
    statistics = {filters.median: np.median, morphology.erosion: np.min}
    for function, statistic in statistics.items():
        expected = under(image, runs, mode, statistic)
        assert_array_equal(function(image, runs, mode=mode), expected)


@pytest.mark.parametrize("layout", ["odd-r", "even-q", "axial"])
def test_hexagons_under_a_constant(layout, rng):
    image, on = rng.random((5, 6)), {"lattice": layout, "mode": "constant", "cval": 0.4}
    padded, inner = np.pad(image, 40, constant_values=0.4), np.s_[40:-40, 40:-40]
    xy = point_list(layout, padded.shape)
    at = xy.reshape(*padded.shape, 2)[inner].reshape(-1, 2)
    means = weighted_mean(padded.ravel(), xy, 3, at)
    assert_allclose(filters.gaussian(image, 3, truncate=9, **on).ravel(), means)
    footprint = np.zeros((41, 41), bool)
    footprint[0, 0] = footprint[21, :22] = footprint[19, 20] = True
    least = morphology.erosion(padded, footprint, **on)[inner]
    assert_array_equal(morphology.erosion(image, footprint, **on), least)


@pytest.mark.parametrize("mode", PADS)
@pytest.mark.parametrize("shape", [(5, 6), (1, 60), (4, 30, 2), (3,)])
def test_gaussian(shape, mode, rng):
    image, options = rng.random(shape), {"mode": mode, "cval": 0.3}
    for sigma in (7, 9000):  # the second takes more than one block of weights
        expected = ndimage.gaussian_filter(image, sigma, **options)
        assert_allclose(filters.gaussian(image, sigma, **options), expected, 1e-11)


def test_gaussian_between_mirrors(rng):
    counts = compositions(3, 4)
    values, (xy, sources) = rng.random(len(counts)), mirrored(counts, 24)
    at = np.column_stack([counts[:, 1] + counts[:, 2] / 2, counts[:, 2] * 0.75**0.5])
    result = filters.gaussian(values, 2, truncate=9, lattice=from_ternary(counts))
    assert_allclose(result, weighted_mean(values[sources], xy, 2, at))


def test_repeats(rng):
    image, shift = rng.random((5, 7)), np.eye(3) * [0, 0, 1]
    least = morphology.erosion(image, [(np.ones((3, 3)), 10**12)])
    assert_array_equal(least, np.full(image.shape, image.min()))
    for n in (3, 41, 100, 10**12 + 1):  # which never come to rest
        moved = morphology.erosion(image, [(shift, n)], mode="wrap")
        assert_array_equal(moved, np.roll(image, (-n % 5, -n % 7), (0, 1)))
    with pytest.raises(ValueError, match="in parts"):
        filters.median(image, [(shift, 10**12)])


@pytest.mark.parametrize("distance", [6, 25, 40])
def test_peaks(distance, rng):
    image = rng.random((4, 30))
    image[0, 0] = image[3, 29] = 2
    options = {"exclude_border": False, "p_norm": 1}
    expected = skimage.feature.peak_local_max(image, distance, **options)
    assert_array_equal(feature.peak_local_max(image, distance, **options), expected)


def test_gaussian_between_mirrors_lists_few_steps(rng):
    lattice, shape = EVERY_LATTICE["ternary"]
    image, on = rng.random(shape), {"lattice": lattice, "truncate": 6}
    filters.gaussian(image, 1, **on)
    assert peak_bytes(lambda: filters.gaussian(image, 20, **on)) < 2**24


def test_any_radius(rng):
    volume = rng.random((3, 5, 6))
    ball = skimage.morphology.ball(5) > 0
    least = under(volume, ball, "reflect", np.min)
    assert_array_equal(morphology.erosion(volume, 5), least)
    assert_array_equal(measure.label(np.eye(4)[::2], radius=1e300), np.eye(4)[::2])
    with pytest.raises(ValueError, match="radius=1e"):
        filters.median(volume, 1e300)

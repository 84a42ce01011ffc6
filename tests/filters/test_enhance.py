"""Namesakes that enhance, threshold and denoise, and the mean over a disc."""

from functools import partial

import numpy as np
import pytest
import skimage.filters
import skimage.restoration
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import (
    EVERY_LATTICE,
    HEXAGONAL,
    compositions,
    in_steps,
    mirrored,
    point_list,
    positions,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, optimize, sparse
from scipy.spatial.distance import cdist
from skimage.morphology import disk

from skorbit import filters, restoration
from skorbit.lattice import from_points, from_ternary

# name: (function, options, the share of the range by which two lattices may differ)
CALLS = {
    "sobel": (filters.sobel, {}, 0.03),
    "sobel down": (filters.sobel, {"axis": 0}, 0.03),
    "unsharp": (filters.unsharp_mask, {"radius": 3, "amount": 0.7}, 0.01),
    "difference": (filters.difference_of_gaussians, {"low_sigma": 2}, 0.01),
    "gaussian": (filters.threshold_local, {"block_size": 15, "offset": 0.1}, 0.01),
    "mean": (filters.threshold_local, {"block_size": 9, "method": "mean"}, 0.05),
    "median": (filters.threshold_local, {"block_size": 7, "method": "median"}, 0.1),
    "sato": (filters.sato, {"sigmas": [1, 2, 3]}, 0.03),
    "bright sato": (filters.sato, {"sigmas": [2], "black_ridges": False}, 0.03),
    "frangi": (filters.frangi, {"sigmas": [2, 3]}, 0.05),
    "frangi, gamma": (filters.frangi, {"sigmas": [2], "gamma": 0.01, "beta": 1}, 0.05),
    "tv": (restoration.denoise_tv_chambolle, {"weight": 0.2, "eps": 1e-6}, 0.05),
    "bilateral": (restoration.denoise_bilateral, {"sigma_color": 0.1}, None),
}
REFLECTING = ["None", "ternary", "C2 grid", "A2 S grid", "A3 grid"]
LOCAL = ["sobel", "sobel down", "difference", "gaussian", "mean", "median"]


def ours(case):
    return partial(CALLS[case][0], **CALLS[case][1])


def theirs(case):
    name = CALLS[case][0].__name__
    package = skimage.restoration if name.startswith("denoise") else skimage.filters
    return partial(getattr(package, name), **CALLS[case][1])


def scene(down, right):
    """A dark ring and a bright spot, on a wave."""
    ring = np.exp(-((np.hypot(down - 30, right - 28) - 13) ** 2) / 18)
    spot = np.exp(-((down - 31) ** 2 + (right - 30) ** 2) / 30)
    return 0.55 - 0.3 * ring + 0.2 * spot + 0.05 * np.sin(down / 5 + right / 7)


@pytest.mark.parametrize("case", CALLS)
def test_squares_are_scikit_image_s(case, rng):
    image = rng.random((12, 13))
    for x in (image, image.astype("f4"), (255 * image).astype("u1")):
        assert_array_equal(ours(case)(x), theirs(case)(x), strict=True)
    assert_array_equal(ours(case)(image.tolist()), theirs(case)(image))
    if case != "bilateral":
        volume = rng.random((5, 6, 7))
        assert_array_equal(ours(case)(volume), theirs(case)(volume))
        volume[0, 0, 0] = np.nan
        with pytest.raises(ValueError, match="only in 2-D"):
            ours(case)(volume)


@pytest.mark.parametrize("case", [x for x in CALLS if x != "bilateral"])
@pytest.mark.parametrize("lattice", ["odd-r", None])
def test_one_scene_gives_one_picture(case, lattice):
    down, right = positions(lattice, (69 if lattice else 60, 60))
    image, rows = scene(down, right), np.arange(12, 48, 5)
    image[0, 0] = np.nan  # so that squares take our own path too
    found, expected = ours(case)(image, lattice=lattice)[rows], []
    for row in rows:  # lay the squares so that one of their rows falls on this one
        number, fraction = divmod(down[row, 0], 1)
        squares = scene(np.arange(60)[:, None] + fraction, right[row])
        expected.append(theirs(case)(squares)[int(number)])
    # Where a filter changes little, the change is what must agree.
    kept = image[rows] * (case in ("unsharp", "tv"))
    errors = abs(found - expected)[:, 11:49] / np.ptp((expected - kept)[:, 11:49])
    assert np.quantile(errors, 0.95 if case == "tv" else 1) < CALLS[case][2]


@pytest.mark.parametrize("case", CALLS)
def test_every_layout_gives_the_same(case, rng):
    image, run = rng.random((14, 15)), ours(case)
    image[4, 5] = np.nan
    expected = run(image, lattice="odd-r")
    same = partial(assert_allclose, atol=1e-9)
    sign = -1 if case == "sobel down" else 1
    same(sign * run(image[::-1], lattice="even-r")[::-1], expected)
    rows, columns = np.indices(image.shape)
    axial, cells = np.full((14, 21), np.nan), (rows, columns - rows // 2 + 6)
    axial[cells] = image
    same(run(axial, lattice="axial")[cells], expected)
    order = rng.permutation(image.size)
    points = from_points(point_list("odd-r", image.shape)[order, ::-1])
    same(run(image.ravel()[order], lattice=points), expected.ravel()[order])
    if case != "sobel down":
        same(run(image.T, lattice="odd-q").T, expected)


@pytest.mark.parametrize("case", CALLS)
@pytest.mark.parametrize("where", [x for x in EVERY_LATTICE if x not in HEXAGONAL[1:]])
def test_missing_samples_and_channels(case, where, rng):
    lattice, shape = EVERY_LATTICE[where]
    run, mask = partial(ours(case), lattice=lattice), rng.random((2, *shape)) < 0.9
    stack = rng.random(mask.shape)
    is_planar = in_steps(lattice, shape).shape[1] == 2
    if CALLS[case][0] in (filters.sato, filters.frangi) and not is_planar:
        with pytest.raises(ValueError, match="planar"):
            run(stack[0])
        return
    holed = run(np.where(mask, stack, np.nan), channel_axis=0)
    assert_array_equal(np.isfinite(holed), mask)
    masked = run(np.where(mask, stack, 1e6), mask=mask, channel_axis=0)
    assert_array_equal(masked[mask], holed[mask])
    if case != "bilateral":
        assert_allclose(holed[1], run(np.where(mask, stack, np.nan)[1]), atol=1e-12)


@pytest.mark.parametrize("case", LOCAL)
@pytest.mark.parametrize("lattice", [None, "odd-r", "axial"])
def test_dask(case, lattice, rng):
    da = pytest.importorskip("dask.array")
    image = rng.random((70, 64))
    image[3, 4] = np.nan  # on squares, the other chunks go to scikit-image
    lazy = ours(case)(da.from_array(image, 33), lattice=lattice)
    assert_allclose(lazy.compute(), ours(case)(image, lattice=lattice), atol=1e-12)


@pytest.mark.parametrize("where", [x for x in EVERY_LATTICE if x not in REFLECTING])
@settings(max_examples=6, deadline=None, derandomize=True)
@given(radius=st.sampled_from([0, 1, 1.8, 2, 3.3, 30]), seed=st.integers(0, 99))
def test_the_mean_of_a_disc(where, radius, seed):
    lattice, shape = EVERY_LATTICE[where]
    rng, x = np.random.default_rng(seed), in_steps(lattice, shape)
    image, mask = rng.random(shape), rng.random(shape) < (0.8 if seed % 2 else 1)
    near = (cdist(x, x)[mask.ravel()] < radius + 1e-6) & mask.ravel()
    found = filters.mean(image, radius=radius, lattice=lattice, mask=mask)
    assert_allclose(found[mask], near @ image.ravel() / near.sum(axis=1))


@pytest.mark.parametrize("mode", ["reflect", "nearest", "wrap", "mirror", "constant"])
def test_the_mean_of_a_disc_of_squares(mode, rng):
    image, footprint = rng.random((12, 13)), disk(4) / disk(4).sum()
    expected = ndimage.correlate(image, footprint, mode=mode, cval=2)
    assert_allclose(filters.mean(image, radius=4, mode=mode, cval=2), expected)


def test_the_mean_of_a_disc_reflects_at_walls(rng):
    counts = compositions(3, 9)
    values, (xy, rows) = rng.random(len(counts)), mirrored(counts, 5)
    near = cdist(counts[:, 1:] @ [[1, 0], [0.5, 0.75**0.5]], xy) < 2.7
    found = filters.mean(values, radius=2.7, lattice=from_ternary(counts))
    assert_allclose(found, near @ values[rows] / near.sum(axis=1))


@pytest.mark.parametrize(
    ("where", "radius"), [("C2 grid", 1.5), ("A2 S grid", 1), ("A3 grid", 1.2)]
)
def test_the_least_disc_of_a_grid_is_its_block(where, radius, rng):
    grid, shape = EVERY_LATTICE[where]
    run = partial(filters.mean, rng.random(shape), lattice=grid)
    assert_allclose(run(radius=radius), run(), atol=1e-12)


def test_the_mean_of_a_disc_takes_the_other_options(rng):
    down, right = positions("odd-r", (90, 100))
    plane, points = down - 2 * right, from_points(point_list("odd-r", down.shape))
    run = partial(filters.mean, radius=7, lattice="odd-r")
    assert_allclose(run(plane, mode="extrapolate"), plane, atol=1e-9)
    assert_allclose(run(down > 9, regions=down > 9), down > 9)
    assert_allclose(run(plane.ravel(), lattice=points), run(plane).ravel(), atol=1e-9)
    column = run(sparse.csr_array(plane.reshape(-1, 1)), lattice=points, radius=2)
    assert_allclose(column.toarray().ravel(), run(plane, radius=2).ravel(), atol=1e-9)
    spike = np.ones(down.shape)
    spike[0, 0] = 1e30
    assert_allclose(run(spike)[:, 8:], 1)


def test_total_variation_reaches_its_minimum(rng):
    image, xy = rng.random((4, 4)), point_list("odd-r", (4, 4))
    touch = abs(cdist(xy, xy) - 1) < 1e-6

    def cost(u):
        slopes = np.sqrt((touch * (u - u[:, None]) ** 2).sum(axis=1) / 3)
        return np.sum((u - image.ravel()) ** 2) / 2 + 0.05 * slopes.sum()

    found = restoration.denoise_tv_chambolle(image, 0.05, 0, 999, lattice="odd-r")
    assert_allclose(found.ravel(), optimize.minimize(cost, image.ravel()).x, atol=1e-4)


@pytest.mark.parametrize("where", EVERY_LATTICE)
def test_the_bilateral_filter_is_its_sum(where, rng):
    lattice, shape = EVERY_LATTICE[where]
    image, x = rng.random((*shape, 2)), in_steps(lattice, shape)
    values = image.reshape(-1, 2)
    values[0] = np.nan
    apart, unlike = cdist(x[1:], x[1:]), cdist(values[1:], values[1:]) / 2
    weights = np.exp(-((apart / 1.5) ** 2 + (unlike / 0.2) ** 2) / 2)
    weights *= apart < 5 / np.sqrt(np.pi)
    found = restoration.denoise_bilateral(
        image, 5, 0.2, 1.5, lattice=lattice, channel_axis=-1
    )
    expected = weights @ values[1:] / weights.sum(axis=1, keepdims=True)
    assert_allclose(found.reshape(-1, 2)[1:], expected)


@pytest.mark.parametrize("shape", [(5, 6, 1), (1, 6, 3)])
def test_the_bilateral_filter_keeps_axes_of_one(shape, rng):
    found = restoration.denoise_bilateral(rng.random(shape), channel_axis=-1)
    assert found.shape == shape


@pytest.mark.parametrize("lattice", [None, "odd-r"])
def test_clipping_counts_warns(lattice):
    with pytest.warns(UserWarning, match="preserve_range"):
        filters.unsharp_mask([[0, 50], [9, 3]], lattice=lattice)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (filters.mean, {"radius": 2, "group": "A2"}, "group, with a radius"),
        (filters.mean, {"radius": 1e9}, "radius must be at most"),
        (filters.sobel, {"axis": 2}, "axis must be from"),
        (filters.difference_of_gaussians, {"low_sigma": 2, "high_sigma": 1}, "least 2"),
        (filters.threshold_local, {"block_size": 4}, "odd"),
        (filters.threshold_local, {"block_size": (3, 5), "method": "mean"}, "disc"),
        (filters.threshold_local, {"method": "generic"}, "method"),
        (filters.sato, {"sigmas": [-1]}, "sigmas"),
        (restoration.denoise_bilateral, {"mode": "constant"}, "outside is missing"),
        (restoration.denoise_tv_chambolle, {"weight": -1}, "weight"),
    ],
)
def test_refusals(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(np.eye(5), lattice="odd-r", **options)

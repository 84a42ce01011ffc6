"""Weights, regions, sparse values, and scikit-image's keywords."""

from functools import partial

import dask.array as da
import numpy as np
import pytest
import skimage.filters
from lattices import EVERY_LATTICE, HEXAGONAL, in_steps, mirrored, point_list
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, sparse
from scipy.spatial.distance import cdist

from skorbit import OrbitGrid, data, filters
from skorbit.filters._linear import _correlate
from skorbit.lattice import from_points, from_ternary

OPEN = [*HEXAGONAL, "points", "square points"]
VECTORS = [name for name, (_, shape) in EVERY_LATTICE.items() if len(shape) == 1]


@pytest.mark.parametrize("where", OPEN)
@pytest.mark.parametrize("kinds", [1, 3])
def test_weights_and_regions_are_the_literal_mean(where, kinds, rng):
    lattice, shape = EVERY_LATTICE[where]
    values, weights = rng.random((2, *shape))
    labels = rng.choice(["α", "β", "γ"][:kinds], shape)
    distances = cdist(*[in_steps(lattice, shape)] * 2)
    allowed = np.equal.outer(labels.ravel(), labels.ravel()) * weights.ravel()
    on = {
        "lattice": lattice,
        "weights": weights,
        "regions": labels if kinds > 1 else None,
    }
    for found, kernel in (
        (filters.mean(values, **on), distances < 1.5),
        (
            filters.gaussian(values, 1.2, truncate=7, **on),
            np.exp(-(distances**2) / 2.88),
        ),
    ):
        expected = (kernel * allowed) @ values.ravel() / (kernel * allowed).sum(axis=1)
        assert_allclose(found.ravel(), expected, atol=1e-8)


@pytest.mark.parametrize("mode", ["nearest", "reflect", "mirror", "wrap"])
def test_regions_follow_the_modes_of_square_pixels(mode, rng):
    image, labels = rng.random((9, 11)), rng.integers(2, size=(9, 11))
    blur = partial(ndimage.gaussian_filter, sigma=1.5, mode=mode)
    expected = sum(m * blur(image * m) / blur(1.0 * m) for m in (labels, 1 - labels))
    assert_allclose(filters.gaussian(image, 1.5, regions=labels, mode=mode), expected)


def test_regions_are_mirrored_in_a_triangle_s_walls(rng):
    abc, values = data.ternary_surface(10)
    table, labels = from_ternary(abc), abc[:, 0] > 0.35
    xy, index = mirrored(table.counts, 20)
    kernel = np.exp(-cdist(10 * table.positions, xy, "sqeuclidean") / 8)
    kernel *= np.equal.outer(labels, labels[index])
    found = filters.gaussian(values, 2, regions=labels, lattice=table)
    assert_allclose(found, kernel @ values[index] / kernel.sum(axis=1), atol=1e-7)


@pytest.mark.parametrize("where", EVERY_LATTICE)
@pytest.mark.parametrize("function", [filters.mean, filters.gaussian])
def test_no_weight_is_missing_and_each_channel_may_have_its_own(where, function, rng):
    lattice, shape = EVERY_LATTICE[where]
    stack, masks = rng.random((2, *shape)), rng.random((2, *shape)) < 0.7
    call = partial(function, stack, lattice=lattice, channel_axis=0)
    assert_allclose(call(weights=1.0 * masks), call(mask=masks))
    assert_allclose(call(weights=np.where(masks, 1, np.nan)), call(mask=masks))
    assert_allclose(call(regions=masks)[1], call(regions=masks[1])[1])
    assert_allclose(call(regions=masks)[masks], call(mask=masks)[masks], atol=1e-7)


def test_chunks_take_weights_and_regions(rng):
    image, weights = rng.random((2, 40, 41))
    on = {"weights": weights, "regions": image > 0.3, "lattice": "odd-r"}
    for mode in (None, "extrapolate"):
        call = partial(filters.gaussian, truncate=6, mode=mode, **on)
        assert_allclose(
            call(da.from_array(image, 15)).compute(), call(image), atol=1e-7
        )


@pytest.mark.parametrize("where", VECTORS)
@pytest.mark.parametrize("mode", [None, "extrapolate"])
@pytest.mark.parametrize("masked", [False, True])
def test_sparse_values_stay_sparse(where, mode, masked, rng):
    lattice, (size,) = EVERY_LATTICE[where]
    counts = rng.poisson(0.03, (size, 6)).astype(np.float32)
    mask = rng.random(size) < 0.8 if masked else None
    weighted = {"weights": rng.random(size), "regions": np.arange(size) // 30}
    for function in (
        filters.mean,
        filters.sharpen,
        filters.laplace,
        filters.edges,
        partial(filters.edges, sigma=0.6),
        partial(filters.gaussian, sigma=0.6),
        partial(filters.gaussian, **weighted),
    ):
        call = partial(function, lattice=lattice, mode=mode, mask=mask, channel_axis=1)
        found = call(sparse.csr_array(counts))
        assert isinstance(found, sparse.csr_array) and found.dtype == np.float32
        assert_allclose(found.toarray(), call(counts), atol=1e-5)
        if function is filters.mean:
            assert found.nnz < counts.size / 2


@pytest.mark.parametrize("huge", [1e20, -3.4e38])
@pytest.mark.parametrize("sigma", [1, 3])
def test_a_huge_value_on_a_simplex_stays_within_its_reach(huge, sigma, rng):
    grid = OrbitGrid("A2", 60)
    values, far = rng.random(len(grid)), grid.points.sum(axis=1) > 35
    expected = filters.gaussian(values, sigma, lattice=grid)
    values[0] = huge
    found = filters.gaussian(values, sigma, lattice=grid)
    assert_allclose(found[far], expected[far])
    assert found[0] == pytest.approx(
        huge / (2 * np.pi * sigma**2) * 0.75**0.5, rel=1e-3
    )


@pytest.mark.parametrize("truncate", [0, 1, 2.5, 9])
@pytest.mark.parametrize("sigma", [2, (1, 3), (1, 3, 0)])
def test_scikit_image_s_keywords(truncate, sigma, rng):
    image, out = rng.random((20, 21, 3)), np.empty((20, 21, 3))
    options = {"truncate": truncate, "channel_axis": -1}
    assert filters.gaussian(image, sigma, out=out, **options) is out
    assert_allclose(out, skimage.filters.gaussian(image, sigma, **options))
    grey = image[..., 0]
    assert_allclose(filters.laplace(grey, 5), skimage.filters.laplace(grey, 5))


@pytest.mark.parametrize("where", OPEN)
def test_a_sigma_for_each_axis(where, rng):
    lattice, shape = EVERY_LATTICE[where]
    values, x = rng.random(shape), in_steps(lattice, shape) / [0.8, 2.5]
    kernel = np.exp(-cdist(x, x, "sqeuclidean") / 2)
    found = filters.gaussian(values, (0.8, 2.5), truncate=7, lattice=lattice)
    assert_allclose(found.ravel(), kernel @ values.ravel() / kernel.sum(1), atol=1e-8)


def test_a_huge_sigma_is_the_mean(rng):
    values = rng.random(400)
    points = from_points(point_list("odd-r", (20, 20)))
    for image, lattice in ((values, points), (values.reshape(20, 20), "axial")):
        assert_allclose(filters.gaussian(image, 1e5, lattice=lattice), values.mean())


def test_long_sums_in_pieces_are_the_same(monkeypatch, rng):
    image = rng.random((11, 200))
    expected = filters.gaussian(image, 2, lattice="odd-r")
    monkeypatch.setattr(_correlate, "_CALL_TERMS", 1)
    assert_array_equal(filters.gaussian(image, 2, lattice="odd-r"), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": -np.ones((4, 4))}, "weights must not be negative"),
        ({"weights": np.full((4, 4), np.inf)}, "weights holds 16 infinite"),
        ({"weights": np.ones(4)}, "weights must have shape"),
        ({"regions": np.ones(4)}, "regions must have shape"),
        ({"regions": np.ones((4, 4)), "mode": "constant"}, "in no region"),
        ({"out": np.ones((4, 4), int)}, "must be float"),
        ({"out": np.ones((4, 5))}, "out must be .* of shape"),
        ({"truncate": -1}, "truncate must be at least 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        filters.gaussian(np.ones((4, 4)), **options)


def test_regions_refuse_a_wide_gaussian_only_on_a_large_image():
    image = np.ones((1100, 1100))
    with pytest.raises(ValueError, match="smaller sigma"):
        filters.gaussian(image, 1e4, regions=image)
    assert_allclose(filters.gaussian(image[:4, :4], 1e4, regions=np.eye(4)), 1)

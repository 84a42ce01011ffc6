"""A point set gives the same results by its matrices and by its array."""

from functools import partial
from itertools import product

import numpy as np
import pytest
from lattices import point_list
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skorbit import OrbitGrid, filters
from skorbit._native import threads
from skorbit.filters._linear import _correlate, _filter, _operators
from skorbit.lattice import from_points, neighbor_graph
from skorbit.transform import clear_plan_cache

FILTERS = [
    filters.mean,
    filters.sharpen,
    partial(filters.convolve, kernel={(0, 0): 3, (1, 0): 1, (2, 1): -0.5}),
    partial(filters.convolve, kernel={(1, 0): 1}),
    partial(filters.gaussian, sigma=1.4),
    partial(filters.gradient, sigma=0.7),
    filters.edges,
]


@pytest.mark.parametrize("function", FILTERS)
@pytest.mark.parametrize("kind", [None, "odd-r"])
@pytest.mark.parametrize("mode", [None, "constant"])
@pytest.mark.parametrize("holes", [0, 0.3])
def test_both_engines_agree(function, kind, mode, holes, monkeypatch, rng):
    lattice = from_points(rng.permutation(point_list(kind, (12, 13)))[:120])
    values = np.where(rng.random((120, 5)) < holes, np.nan, rng.random((120, 5)))
    call = partial(function, lattice=lattice, mode=mode, channel_axis=1)
    by_matrix = call(values)
    monkeypatch.setattr(_operators, "_BLOCK_FLOATS", 250)
    monkeypatch.setattr(threads, "_BLOCK_VALUES", 250)
    monkeypatch.setattr(_filter, "_BLOCK_FLOATS", 500)
    monkeypatch.setattr(_operators, "_BLOCK_TAPS", 500)
    clear_plan_cache()
    assert_allclose(call(np.asfortranarray(values)), by_matrix, atol=1e-12)
    monkeypatch.setattr(_operators, "_SMALL_TAPS", 0)
    assert_allclose(call(values), by_matrix, atol=1e-12)


def test_no_call_takes_the_plan_of_another(rng):
    calls = [
        partial(function, rng.random(shape, dtype), lattice=lattice, mode=mode)
        for function, shape, dtype, (lattice, mode) in product(
            FILTERS,
            [(8, 10), (10, 8)],
            [np.float32, np.float64],
            [(None, "wrap"), *product([None, "odd-r", "even-r"], [None, "constant"])],
        )
    ]
    for call, among_others in [(call, call()) for call in calls]:
        clear_plan_cache()
        assert_array_equal(among_others, call())


def test_a_plane_is_fitted_around_holes_in_high_rank(rng):
    grid = OrbitGrid("A5", 9)
    slope, mask = np.arange(5.0), rng.random(len(grid)) < 0.9
    step = np.linalg.norm(grid.group.coweights, axis=1).min() / 9
    found = filters.gradient(grid.coordinates @ slope / step, lattice=grid, mask=mask)
    inside = mask & (grid.points.min(axis=1) > 0) & (grid.points.sum(axis=1) < 9)
    assert_allclose(np.transpose(found)[inside] - slope, 0, atol=1e-9)


@pytest.fixture
def thin_bands(monkeypatch):
    """Give small arrays inner bands, which are summed without a padded copy."""
    monkeypatch.setattr(_correlate, "_BAND_FLOATS", 1)
    monkeypatch.setattr(_correlate, "_UNPADDED_FLOATS", 400)
    clear_plan_cache()
    yield
    clear_plan_cache()


@pytest.mark.usefixtures("thin_bands")
@pytest.mark.parametrize("shape", [(40, 67), (41, 130), (17, 64), (90, 3)])
@pytest.mark.parametrize("mode", ["wrap", "mirror", "reflect", "nearest", "constant"])
def test_inner_bands_match_scipy(shape, mode, rng):
    image, kernel = rng.random(shape), {(0, 0): 3, (0, 1): 1, (1, 0): 2, (0, 2): -1}
    weights = filters.convolve(np.pad([[1.0]], 2), kernel, mode="constant")
    expected = ndimage.convolve(image, weights, mode=mode)
    assert_allclose(filters.convolve(image, kernel, mode=mode), expected, atol=1e-13)


@pytest.mark.usefixtures("thin_bands")
@pytest.mark.parametrize("shape", [(18, 65), (19, 64), (90, 2), (2, 9)])
@pytest.mark.parametrize("layout", ["odd-r", "even-r", "odd-q", "even-q", "axial"])
def test_inner_bands_and_borders_match_the_graph(shape, layout, rng):
    image, near = rng.random(shape), neighbor_graph(layout, shape)
    sums, counts = (near @ image.ravel()).reshape(shape), near.sum(1).reshape(shape)
    assert_allclose(filters.mean(image, lattice=layout), (sums + image) / (counts + 1))
    found = filters.laplace(image, lattice=layout)
    assert_allclose(found, counts * image - sums, atol=1e-13)


@pytest.mark.usefixtures("thin_bands")
@pytest.mark.parametrize("function", [filters.mean, filters.laplace, filters.sharpen])
@pytest.mark.parametrize("layout", [None, "odd-r", "even-q"])
@pytest.mark.parametrize("cell", [(0, 0), (20, 0), (21, 30), (20, 69), (39, 69)])
def test_sums_notice_one_bad_cell(function, layout, cell, rng):
    image = rng.random((40, 70), np.float32)
    image[cell] = np.nan
    expected = function(image, lattice=layout, mask=~np.isnan(image))
    assert np.isnan(expected).sum() == 1
    assert_array_equal(function(image, lattice=layout), expected)
    image[cell] = -np.inf
    with pytest.raises(ValueError, match="holds 1 infinite"):
        function(image, lattice=layout)


def test_sums_that_overflow_are_not_taken_for_infinities():
    image = np.full((9, 70), 3e38, np.float32)
    assert_allclose(filters.mean(image, lattice="odd-r"), image, rtol=1e-6)


def test_neighbours_beyond_the_array_are_missing(rng):
    image, kernel = rng.random((20, 20)), {(0, 0): 1, (100, 0): 1}
    assert_allclose(filters.convolve(image, kernel, lattice="odd-r"), 7 * image)

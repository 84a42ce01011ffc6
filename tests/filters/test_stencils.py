import literal
import numpy as np
import pytest
import skimage.filters
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from skorbit import OrbitGrid, filters
from skorbit.transform import orbit_convolve

MODES = ["reflect", "constant", "nearest", "mirror", "wrap"]
PIXELS = {"A2": [[1, 0], [0, 1]], "C2": [[1, 1], [1, 0]], "G2": [[1, 1], [0, 1]]}
# Weights at 0 and at the two coweights.
KERNELS = [
    ("A2", filters.mean, np.divide([1, 1, 1], 7)),
    ("A2", filters.laplace, [3, -1, 0]),
    ("A2", filters.sharpen, np.divide([5, -1, 0], 2)),
    ("C2", filters.mean, np.divide([1, 1, 1], 9)),
    ("C2", filters.laplace, [4, 0, -1]),
    ("C2", filters.sharpen, [5, 0, -1]),
    ("G2", filters.mean, np.divide([1, 1, 0], 7)),
    ("G2", filters.laplace, [6, -1, 0]),
    ("G2", filters.sharpen, np.divide([10, -1, 0], 4)),
]


def on_grid(kernel, grid):
    return [kernel.get(tuple(s), 0) for s in grid.kernel_grid.points.tolist()]


@pytest.mark.parametrize(("name", "function", "weights"), KERNELS)
def test_filters_are_orbit_convolutions(name, function, weights, rng):
    grid = OrbitGrid(name, 14)
    g = on_grid(dict(zip([(0, 0), (1, 0), (0, 1)], weights, strict=True)), grid)
    image = rng.random((20, 20))
    pixels = tuple(PIXELS[name] @ grid.points.T + 2)
    expected = orbit_convolve(image[pixels], g, grid) / grid.group.order
    assert_allclose(function(image[pixels], lattice=grid), expected, atol=1e-12)
    inside = grid.points.min(axis=1) > 1
    inside &= grid.points @ grid.group.marks < grid.M - 1
    assert inside.any()
    filtered = function(image, group=name)[pixels]
    assert_allclose(filtered[inside], expected[inside], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "family"),
    [("A2", "C"), ("A2", "E"), ("A2", "S"), ("C2", "Es-"), ("G2", "E"), ("G2", "Sl")],
)
def test_convolve_on_a_grid_is_the_literal_sum(name, family, rng):
    grid = OrbitGrid(name, 11, family)
    kernel, f = {(0, 0): 0.5, (1, 0): -2, (1, 1): 3}, rng.random(len(grid))
    expected = literal.convolve(f, on_grid(kernel, grid), grid)
    expected /= len(literal.subgroup(name, family))
    assert_allclose(filters.convolve(f, kernel, lattice=grid), expected, atol=1e-12)


@given(st.integers(1, 9), st.integers(1, 90), st.sampled_from(MODES))
def test_modes_are_those_of_ndimage(height, width, mode):
    image = np.random.default_rng(0).random((height, width))
    weights = np.zeros((5, 5))
    weights[::4, 2] = weights[2, ::4] = -3
    weights[1::2, 1::2], weights[2, 2] = 2, 1
    assert_allclose(
        filters.convolve(image, {(0, 0): 1, (1, 0): 2, (0, 2): -3}, mode=mode, cval=4),
        ndimage.convolve(image, weights, mode=mode, cval=4),
        atol=1e-12,
    )


def test_namesakes():
    image = skimage.data.camera()
    assert_allclose(filters.laplace(image), skimage.filters.laplace(image), atol=1e-12)
    assert_allclose(filters.mean(image), ndimage.uniform_filter(image / 255, 3))


def test_the_mean_is_over_the_samples_that_exist(rng):
    image = np.where(rng.random((9, 11)) < 0.3, np.nan, rng.random((9, 11)))
    expected = ndimage.generic_filter(image, np.nanmean, 3) + 0 * image
    assert_allclose(filters.mean(image), expected)


@pytest.mark.parametrize(
    ("kernel", "error", "message"),
    [
        (np.ones((3, 3)), TypeError, "must map offsets to weights"),
        ({}, ValueError, "must not be empty"),
        ({(1,): 1}, ValueError, "tuples of 2 integers"),
        ({(0, 1): 1, (0, -1): 2}, ValueError, "lie in one orbit"),
        ({(0, 0): np.nan}, ValueError, "must be finite"),
    ],
)
def test_bad_kernels(kernel, error, message):
    with pytest.raises(error, match=message):
        filters.convolve(np.ones((3, 3)), kernel)

"""On hexagons, ``mode="wrap"`` gives the middle of a tiled copy of the array."""

from functools import partial

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skorbit import feature, filters, morphology, restoration
from skorbit.lattice import from_indices

SHAPES = {
    "odd-r": (6, 7),
    "even-r": (8, 3),
    "odd-q": (7, 6),
    "even-q": (3, 8),
    "axial": (11, 3),
}
CROOKED = np.eye(3, 19, 15) + np.eye(3, 19)[::-1]
LOCAL = {
    "mean": filters.mean,
    "disc": partial(filters.mean, radius=9),
    "gaussian": filters.gaussian,
    "wide gaussian": partial(filters.gaussian, sigma=(4, 2.5)),
    "convolve": partial(filters.convolve, kernel={(0, 0): 2, (1, 0): -1, (9, 4): 3}),
    "sharpen": filters.sharpen,
    "laplace": filters.laplace,
    "edges": partial(filters.edges, sigma=1, accuracy=6),
    "sobel": partial(filters.sobel, axis=0),
    "band": partial(filters.difference_of_gaussians, low_sigma=1),
    "threshold": partial(filters.threshold_local, block_size=5, method="median"),
    "median": filters.median,
    "wide median": partial(filters.median, radius=9),
    "crooked median": partial(filters.median, footprint=CROOKED),
    "erosion": morphology.erosion,
    "opening": partial(morphology.opening, radius=2),
    "crooked dilation": partial(morphology.dilation, footprint=CROOKED),
}
WHOLE = {
    "sato": partial(filters.sato, sigmas=[1.5]),
    "frangi": partial(filters.frangi, sigmas=[1.5], gamma=0.1),
    "bilateral": partial(restoration.denoise_bilateral, sigma_color=0.3),
    "spectral": partial(filters.spectral, response=lambda f: np.exp(-80 * f * f)),
}
MARGIN = 30


def by_tiling(function, image, layout, **companions):
    tiled = {k: np.pad(x, MARGIN, "wrap") for k, x in companions.items()}
    result = function(np.pad(image, MARGIN, "wrap"), lattice=layout, **tiled)
    return result[MARGIN:-MARGIN, MARGIN:-MARGIN]


@pytest.mark.parametrize("layout", SHAPES)
@pytest.mark.parametrize("name", LOCAL | WHOLE)
def test_it_equals_a_tiled_copy(name, layout, rng):
    function, image = (LOCAL | WHOLE)[name], rng.random(SHAPES[layout])
    for _ in ("whole", "with a hole"):
        result = function(image, lattice=layout, mode="wrap")
        assert_allclose(result, by_tiling(function, image, layout), atol=1e-9)
        image[0, 1] = np.nan


@pytest.mark.parametrize("layout", SHAPES)
@pytest.mark.parametrize("function", [filters.mean, filters.gaussian, filters.median])
def test_regions_join_across_the_border(function, layout, rng):
    image, regions = rng.random(SHAPES[layout]), rng.integers(0, 2, SHAPES[layout])
    result = function(image, regions=regions, lattice=layout, mode="wrap")
    assert_allclose(result, by_tiling(function, image, layout, regions=regions))


@pytest.mark.parametrize("layout", SHAPES)
def test_canny_and_the_spectrum_do_not_see_where_the_border_lies(layout, rng):
    image, on = rng.random((20, 14)), {"lattice": layout, "mode": "wrap"}
    for function in (feature.canny, partial(filters.spectral, response=np.sqrt)):
        result, moved = (function(np.roll(image, n, (0, 1)), **on) for n in (0, 6))
        assert result.any()
        assert_allclose(1.0 * moved, np.roll(result, 6, (0, 1)), atol=1e-12)


@pytest.mark.parametrize("layout", SHAPES)
def test_windows_far_wider_than_the_array_see_all_of_it(layout, rng):
    image, on = rng.random(SHAPES[layout]), {"lattice": layout, "mode": "wrap"}
    assert_array_equal(morphology.dilation(image, 1e9, **on), image.max())
    assert_allclose(filters.gaussian(image, 1e4, **on), image.mean(), atol=1e-6)


@pytest.mark.parametrize("shape", [(40, 2), (2, 40)])
@pytest.mark.parametrize("radius", [3, 9, 15])
def test_a_disc_on_a_thin_axial_array(shape, radius):
    seed, dilate = np.eye(*shape, 1, bool), partial(morphology.dilation, radius=radius)
    result = dilate(seed, lattice="axial", mode="wrap")
    assert_array_equal(result, by_tiling(dilate, seed, "axial"))


@pytest.mark.parametrize("layout", SHAPES)
@pytest.mark.parametrize("chunks", [(13, 17), (13, -1)])
def test_chunks_wrap_round(layout, chunks, rng):
    image, on = rng.random((40, 36)), {"lattice": layout, "mode": "wrap"}
    for name in ("gaussian", "laplace", "median", "opening"):
        lazy = LOCAL[name](da.from_array(image, chunks), **on)
        assert_allclose(lazy.compute(), LOCAL[name](image, **on), atol=1e-12)


@pytest.mark.parametrize("kind", [np.asarray, partial(da.from_array, chunks=4)])
@pytest.mark.parametrize("function", [filters.mean, filters.median, morphology.erosion])
def test_the_error_names_a_shape_that_would_do(function, kind):
    image = kind(np.ones((9, 11)))
    with pytest.raises(ValueError, match=r"even number of rows.*\(10, 11\)"):
        function(image, lattice="even-r", mode="wrap")
    with pytest.raises(ValueError, match=r"even number of columns.*\(9, 12\)"):
        function(image, lattice="odd-q", mode="wrap")


@pytest.mark.parametrize("function", [filters.mean, filters.median, morphology.erosion])
def test_a_point_set_has_no_period(function):
    points = from_indices(np.argwhere(np.ones((4, 4))), "odd-r")
    with pytest.raises(ValueError, match="mode"):
        function(np.ones(16), lattice=points, mode="wrap")

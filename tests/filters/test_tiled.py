"""The paper's procedure, against its sums taken term by term."""

import dask.array as da
import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, sparse

from skorbit import OrbitFilter, OrbitGrid, filters
from skorbit.lattice import OrbitTiling, from_indices
from skorbit.transform import orbit_convolve

EDGE = {(0, 0): 3, (1, 0): -1}
LOPSIDED = {(0, 0): 2, (1, 0): -1, (0, 1): 0.5, (1, 1): 0.25}
FAMILIES = [
    *(("A2", family) for family in ("C", "S", "E")),
    *((name, family) for name in ("C2", "G2") for family in literal.FAMILIES),
]


def paper_sum(f, kernel, grid):
    g = [kernel.get(tuple(s), 0) for s in grid.kernel_grid.points.tolist()]
    order = len(literal.subgroup(grid.group.name, grid.family))
    return literal.convolve(f, g, grid) / order


def half_turned(kernel):
    """In A2, -(a, b) lies in the orbit of (b, a)."""
    return {key[::-1]: weight for key, weight in kernel.items()}


def test_a_square_is_the_paper_s_two_triangles(rng):
    image = rng.random((9, 9))
    result = filters.convolve(image, LOPSIDED, group="A2", tiled=True)
    for M, turn, kernel in [(8, 1, LOPSIDED), (7, -1, half_turned(LOPSIDED))]:
        grid = OrbitGrid("A2", M)
        at = tuple(grid.points.T)
        expected = paper_sum(image[::turn, ::turn][at], kernel, grid)
        assert_allclose(result[::turn, ::turn][at], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "family"), [("A2", "E"), ("A2", "S"), ("C2", "C"), ("G2", "Sl")]
)
def test_each_domain_is_the_literal_sum(name, family, rng):
    image, tiling = rng.random((12, 12)), OrbitTiling((12, 12), name, family)
    kernel = {(0, 0): 2, (1, 0): -3, (0, 1): -3}  # the same however a piece is laid
    domains = zip(tiling.split(image), tiling.grids, strict=True)
    expected = tiling.merge([paper_sum(f, kernel, grid) for f, grid in domains])
    result = filters.convolve(image, kernel, group=name, family=family, tiled=True)
    assert_allclose(result, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "family", "layout"),
    [
        *((*pair, None) for pair in FAMILIES),
        *(("A2", "E", x) for x in ("odd-r", "even-r", "odd-q", "even-q", "axial")),
        ("A2", "C", "odd-q"),
    ],
)
def test_the_kernel_keeps_its_orientation_in_every_domain(name, family, layout, rng):
    image = rng.random((48, 90))
    on = {"group": name, "family": family, "lattice": layout}
    tiled = filters.convolve(image, LOPSIDED, tiled=True, **on)
    same = abs(tiled - filters.convolve(image, LOPSIDED, **on)) < 1e-12
    assert not same.all()
    if layout is None:  # a kernel that is turned would change all of its domain
        tiling = OrbitTiling(image.shape, name, family)
        domains = tiling.merge([np.full(len(x), i) for i, x in enumerate(tiling.grids)])
        assert len(np.unique(domains[same])) == len(tiling.grids)
    else:
        assert same.mean() > 0.5


@pytest.mark.parametrize(("name", "family"), FAMILIES)
def test_a_family_makes_the_orbits_and_dicts_serve_grids(name, family, rng):
    steps = {"A2": [[1, 0], [0, 1]], "C2": [[1, 1], [1, 0]], "G2": [[1, 1], [0, 1]]}
    elements, expected = literal.subgroup(name, family), np.zeros((15, 15))
    for w, _ in elements:
        expected[tuple(steps[name] @ w @ [2, 1] + 7)] = 1
    result = filters.convolve(
        np.pad([[1.0]], 7), {(2, 1): 1}, group=name, family=family
    )
    assert_allclose(result, expected)
    grid = OrbitGrid(name, 8, family)
    f = rng.random(len(grid))
    expected = len(elements) * paper_sum(f, LOPSIDED, grid)
    assert_allclose(orbit_convolve(f, LOPSIDED, grid), expected, atol=1e-11)


def test_a_dict_wraps_round_the_torus_and_keeps_precision_and_laziness(rng):
    grid, kernel = OrbitGrid("A2", 2), {(2, 0): 1, (-7, 3): 2}
    f = rng.random((4, len(grid)), np.float32)
    result = orbit_convolve(da.from_array(f, 2), kernel, grid).compute()
    assert result.dtype == np.float32
    expected = 6 * filters.convolve(f, kernel, lattice=grid, channel_axis=0)
    assert_allclose(result, expected, rtol=1e-5)
    with pytest.raises(ValueError, match="one orbit"):
        orbit_convolve(f, {(1, 0): 1, (0, -1): 1}, grid)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (11, 14)])
def test_missing_samples_channels_and_dask(shape, rng):
    on = {"group": "A2", "family": "E", "tiled": True, "channel_axis": -1}
    mask = rng.random(shape) < 0.8
    mask[0, 0] = True
    image = np.where(mask[..., None], [1, 2], 99).astype(np.float32)
    kernel = {(0, 0): 0.25, (1, 0): 0.25}
    result = filters.convolve(image, kernel, mask=mask, **on)
    assert result.dtype == np.float32
    assert_allclose(result, image, rtol=1e-6)
    lazy = da.from_array(image, (-1, -1, 1))
    assert_array_equal(
        filters.convolve(lazy, kernel, mask=mask, **on).compute(), result
    )


def test_each_slide_of_a_point_set_is_tiled_as_its_array(rng):
    images, cells = rng.random((2, 8, 9)), np.argwhere(np.ones((8, 9)))
    slides = from_indices(np.vstack([cells] * 2), "odd-r", batch=np.repeat([0, 1], 72))
    on = {"group": "A2", "tiled": True}
    expected = filters.convolve(images, EDGE, lattice="odd-r", channel_axis=0, **on)
    result = filters.convolve(images.ravel(), EDGE, lattice=slides, **on)
    assert_allclose(result, expected.ravel(), atol=1e-12)
    with pytest.raises(TypeError, match="toarray"):
        filters.convolve(sparse.eye_array(144), EDGE, lattice=slides, **on)


@pytest.mark.parametrize("name", ["mean", "sharpen", "laplace"])
@pytest.mark.parametrize("group", ["A2", "C2", "G2"])
def test_named_kernels_are_the_same_for_every_family(name, group, rng):
    images = rng.random((2, 7, 7))
    expected = OrbitFilter(name, group=group, amount=0.7).fit_transform(images)
    for family in ["E"] if group == "A2" else ["E", "Es+", "El+"]:
        model = OrbitFilter(name, group=group, amount=0.7, family=family)
        assert_allclose(model.fit_transform(images), expected, atol=1e-12)


@pytest.mark.parametrize("kernel", ["laplace", EDGE])
def test_the_estimator_tiles(kernel, rng):
    image, on = rng.random((7, 7)), {"group": "A2", "family": "E", "tiled": True}
    result = OrbitFilter(kernel, **on).fit_transform([image])[0]
    assert_allclose(result, filters.convolve(image, EDGE, **on), atol=1e-12)


def test_what_has_no_meaning_is_refused():
    image, grid = np.ones((6, 6)), OrbitGrid("A2", 2)
    for kernel in ("median", ndimage.laplace):
        with pytest.raises(ValueError, match="family or tiled"):
            OrbitFilter(kernel, tiled=True).fit_transform([image])
    with pytest.raises(ValueError, match="mode, with tiled"):
        filters.convolve(image, EDGE, tiled=True, mode="wrap")
    with pytest.raises(ValueError, match="one chunk"):
        filters.convolve(da.from_array(image, 3), EDGE, tiled=True)
    with pytest.raises(ValueError, match=r"family \(for A2\)"):
        filters.convolve(image, EDGE, group="A2", family="Ss")
    with pytest.raises(ValueError, match="family, on this lattice"):
        filters.convolve(image[0], EDGE, lattice=grid, family="E")

"""From edges or brightness to objects, against neighbours found from positions."""

import numpy as np
import pytest
import skimage
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import EVERY_LATTICE, HEXAGONAL, in_steps, point_list, positions
from numpy.testing import assert_array_equal
from scipy import ndimage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from skorbit.lattice import from_points
from skorbit.morphology import (
    binary_fill_holes,
    black_tophat,
    h_maxima,
    reconstruction,
    skeletonize,
    white_tophat,
)
from skorbit.segmentation import clear_border, flood

quick = settings(max_examples=25, deadline=None, derandomize=True)
SEEDS, LAYOUTS = st.integers(0, 10**6), st.sampled_from(HEXAGONAL)
SHAPE = 12, 13


def near(lattice, shape, radius=1):
    x = in_steps(lattice, shape)
    return cdist(x, x) < radius + 1e-6


def pieces(graph, flags):
    flags = flags.ravel()
    return (1 + connected_components(graph & flags & flags[:, None])[1]) * flags


def rebuilt(graph, seed, limit):
    """Dilate until nothing changes; NaN takes no part."""
    while True:
        grown = np.minimum(np.fmax.reduce(np.where(graph, seed, np.nan), 1), limit)
        if np.array_equal(grown, seed, equal_nan=True):
            return seed
        seed = grown


@pytest.mark.parametrize("where", EVERY_LATTICE)
@pytest.mark.parametrize("missing", [0, 0.15])
class TestEveryLattice:
    @pytest.fixture(autouse=True)
    def scene(self, where, missing, rng):
        self.lattice, self.shape = EVERY_LATTICE[where]
        self.graph = near(self.lattice, self.shape, 1.5 if where == "None" else 1)
        self.image = rng.integers(-4, 6, self.shape).astype(float)
        self.image[rng.random(self.shape) < missing] = np.nan
        self.flat, self.on = self.image.ravel(), {"lattice": self.lattice}

    def test_reconstruction(self, rng):
        seed = np.nan_to_num(self.image) - rng.integers(9, size=self.shape)
        expected = rebuilt(self.graph, seed.ravel() + 0 * self.flat, self.flat)
        result = reconstruction(seed, self.image, **self.on)
        assert_array_equal(result.ravel(), expected)
        eroded = reconstruction(-seed, -self.image, "erosion", **self.on)
        assert_array_equal(eroded, -result)

    def test_h_maxima(self):
        expected = np.zeros(len(self.flat), np.uint8)
        for level in range(-4, 6):
            hills = pieces(self.graph, self.flat > level - 3)
            expected[
                (self.flat == level) & ~np.isin(hills, hills[self.flat > level])
            ] = 1
        assert_array_equal(h_maxima(self.image, 3, **self.on).ravel(), expected)
        assert not h_maxima(self.image, 9.5, **self.on).any()

    def test_flood(self):
        for i in range(0, len(self.flat), 17):
            parts = pieces(self.graph, abs(self.flat - self.flat[i]) <= 3)
            seed = np.unravel_index(i, self.shape)
            result = flood(self.image, seed, tolerance=3, **self.on)
            assert_array_equal(result.ravel(), (parts == parts[i]) & (parts > 0))

    def test_tophats(self):
        graph = near(self.lattice, self.shape, 2)
        for function, x in ((white_tophat, self.flat), (black_tophat, -self.flat)):
            least = np.fmin.reduce(np.where(graph, x, np.nan), 1) + 0 * x
            opened = np.fmax.reduce(np.where(graph, least, np.nan), 1)
            assert_array_equal(function(self.image, 2, **self.on).ravel(), x - opened)

    def test_objects_under_a_mask_are_cleared(self, rng):
        inner, objects = rng.random(self.shape) < 0.95, self.image > 2
        parts = pieces(self.graph, objects)
        expected = objects.ravel() & ~np.isin(parts, parts[~inner.ravel()])
        result = clear_border(objects, mask=inner, **self.on)
        assert_array_equal(result.ravel(), expected)


@quick
@given(SEEDS, LAYOUTS, st.floats(0.3, 0.95))
def test_pieces_holes_and_borders(seed, layout, share):
    flags = np.random.default_rng(seed).random(SHAPE) < share
    padded = np.pad(flags, 2)
    graph, inside = near(layout, padded.shape), np.s_[2:-2, 2:-2]
    lines = np.pad(skeletonize(flags, lattice=layout), 2)
    for before, after in ((padded, lines), (~padded, ~lines)):
        assert len(set(pieces(graph, before))) == len(set(pieces(graph, after)))
    gaps = pieces(graph, ~padded).reshape(padded.shape)
    expected = gaps[inside] != gaps[0, 0]
    assert_array_equal(binary_fill_holes(flags, lattice=layout), expected)
    outside = ~np.pad(np.ones(SHAPE, bool), 2).ravel()
    for buffer in (0, 1):
        rim = near(layout, padded.shape, buffer + 1)[outside].any(axis=0)
        labels = np.where(flags, 1, 2).astype("u1")
        expected = labels.copy()
        for value in (1, 2):
            parts = pieces(graph, np.pad(labels, 2) == value)
            goes = np.isin(parts, parts[rim]) & (parts > 0)
            expected[goes.reshape(padded.shape)[inside]] = 7
        result = clear_border(labels, buffer, 7, lattice=layout)
        assert_array_equal(result, expected, strict=True)


CALLS = {
    "skeletonize": lambda x, **on: skeletonize(np.floor(1.8 * x + 0.6), **on),
    "fill": lambda x, **on: binary_fill_holes(np.floor(x + 0.7), **on),
    "clear_border": lambda x, **on: clear_border(np.floor(3 * x), **on),
    "h_maxima": lambda x, **on: h_maxima(x, 0.2, **on),
    "reconstruction": lambda x, **on: reconstruction(x**3, x, **on),
    "white_tophat": white_tophat,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_layouts_points_slides_and_channels_agree(call, rng):
    image, exists = rng.random((20, 23)), rng.random((20, 23)) < 0.9
    holed = np.where(exists, image, np.nan)
    expected = call(holed, lattice="odd-r")
    assert_array_equal(call(holed.T, lattice="odd-q").T, expected)
    padded = np.pad(holed, 1, constant_values=np.nan)
    assert_array_equal(call(padded, lattice="even-r")[1:-1, 1:-1], expected)
    assert_array_equal(call(padded.T, lattice="even-q").T[1:-1, 1:-1], expected)
    axial, (rows, columns) = np.full((20, 33), np.nan), np.indices(image.shape)
    cells = rows, 10 + columns - rows // 2
    axial[cells] = holed
    assert_array_equal(call(axial, lattice="axial")[cells], expected)
    points = from_points(point_list("odd-r", image.shape)[exists.ravel()])
    assert_array_equal(call(image[exists], lattice=points), expected[exists])
    for lattice in (None, "odd-q"):
        for pair in ([holed, image], [1 - image, image]):
            result = call(np.dstack(pair), lattice=lattice, channel_axis=2)
            assert_array_equal(
                result, np.dstack([call(x, lattice=lattice) for x in pair])
            )


@pytest.mark.parametrize("shape", [SHAPE, (6, 7, 8)])
@pytest.mark.parametrize("dtype", ["u1", "f4", "f8"])
def test_squares_are_scikit_images(shape, dtype, rng):
    x = rng.integers(9, size=shape).astype(dtype)
    cube, centre = np.ones((3,) * len(shape)), (3,) * len(shape)
    for module, ours, arguments, options in [
        (skimage.morphology, skeletonize, [x > 2], {"method": "lee"}),
        (skimage.morphology, white_tophat, [x, cube], {}),
        (skimage.morphology, black_tophat, [x > 3], {"mode": "constant"}),
        (skimage.morphology, reconstruction, [x // 2, x], {}),
        (skimage.morphology, reconstruction, [2 * x, x, "erosion", cube], {}),
        (skimage.morphology, h_maxima, [x, 2], {}),
        (ndimage, binary_fill_holes, [x > 2, cube], {}),
        (skimage.segmentation, clear_border, [x.astype(int), 1, 3], {}),
        (skimage.segmentation, flood, [x, centre], {"tolerance": 2, "connectivity": 1}),
    ]:
        expected = getattr(module, ours.__name__)(*arguments, **options)
        assert_array_equal(ours(*arguments, **options), expected, strict=True)


@pytest.mark.filterwarnings("ignore:The footprint has a square's symmetry")
@quick
@given(SEEDS)
def test_lopsided_footprints_point_as_in_scikit_image(seed):
    rng = np.random.default_rng(seed)
    x, cells = rng.integers(9, size=SHAPE), rng.random((3, 3)) < 0.6
    cells[0, 0] = cells[1, 1] = True  # scikit-image's flood needs the centre
    on = {"lattice": "axial"}  # whose steps are those of the array
    expected = skimage.morphology.reconstruction(x // 2, x, footprint=cells)
    assert_array_equal(reconstruction(x // 2, x, footprint=cells, **on), expected)
    wider = {"footprint": np.pad(cells, (0, 2)), "offset": (1, 1)}
    assert_array_equal(reconstruction(x // 2, x, **wider), expected)
    options = {"footprint": cells, "tolerance": 3}
    expected = skimage.segmentation.flood(x, (5, -5), **options)
    assert_array_equal(flood(x, (5, -5), **options, **on), expected)
    expected = ndimage.binary_fill_holes(x > 3, cells)
    assert_array_equal(binary_fill_holes(x > 3, cells, **on), expected)
    expected = binary_fill_holes(x > 3, cells, lattice="odd-r")
    assert_array_equal(binary_fill_holes(x.T > 3, cells.T, lattice="odd-q").T, expected)


@pytest.mark.parametrize("layout", HEXAGONAL)
def test_a_wide_footprint_is_a_disc_in_every_layout(layout, rng):
    down, across = np.mgrid[-2:3, -2:3]
    disc, x = down**2 + down * across + across**2 <= 4, rng.random((17, 18))
    expected = rebuilt(near(layout, x.shape, 2), x.ravel() ** 9, x.ravel())
    result = reconstruction(x**9, x, footprint=disc, lattice=layout)
    assert_array_equal(result.ravel(), expected)


@pytest.mark.parametrize("function", [white_tophat, black_tophat])
def test_tophats_in_chunks(function, rng):
    image, dask = rng.random((30, 32)), pytest.importorskip("dask.array")
    lazy = function(dask.from_array(image, chunks=15), 2, lattice="odd-r")
    assert_array_equal(lazy.compute(), function(image, 2, lattice="odd-r"))


def test_the_rim_of_a_scan_is_a_border_but_a_dead_sample_is_not():
    radius = np.hypot(*(a - a.mean() for a in positions("odd-r", (31, 31))))
    exists, ring = (radius > 1) & (radius < 12), (radius > 4) & (radius < 6)
    labels = np.where(exists, 1.0 * (radius < 3) + 2 * (radius > 11), np.nan)
    expected = np.where(labels == 2, 0, labels)
    assert_array_equal(clear_border(labels, lattice="odd-r"), expected)
    solid = binary_fill_holes(ring, mask=exists, lattice="odd-r")
    assert_array_equal(solid, exists & (radius < 6))
    for function in (white_tophat, black_tophat):
        assert not function(~exists, mask=exists, lattice="odd-r").any()


@pytest.mark.parametrize("lattice", [None, "axial"])
def test_results_go_to_the_callers_array(lattice):
    ring, out = np.pad([[0]], 1, constant_values=1), np.zeros((3, 3), int)
    assert binary_fill_holes(ring, output=out, lattice=lattice) is out
    assert out.all()
    assert clear_border(ring, out=out, lattice=lattice) is out
    assert not out.any()


@pytest.mark.parametrize("lattice", [None, "even-q"])
@pytest.mark.parametrize(
    "call",
    [
        lambda x, **on: reconstruction(np.ones(np.shape(x)), x, **on),
        lambda x, **on: flood(x, (4, 5), tolerance=1, **on),
        clear_border,
    ],
)
def test_input_rules(call, lattice, rng):
    image = rng.integers(1, 4, SHAPE).astype(float)
    image.flags.writeable = False
    expected = call(image, lattice=lattice)
    for copy in (image.tolist(), np.asfortranarray(image), image.astype(">i8")):
        assert_array_equal(call(copy, lattice=lattice), expected)
    stack = call(np.stack([image, image]), lattice=lattice, channel_axis=0)
    assert_array_equal(stack, [expected, expected])
    exists = rng.random(SHAPE) < 0.8
    holed = call(np.where(exists, image, np.nan), lattice=lattice)
    masked = call(np.ma.array(image, mask=~exists), lattice=lattice)
    assert_array_equal(masked[exists], holed[exists])
    with pytest.raises(ValueError, match="infinite"):
        call(image + np.inf, lattice=lattice)


def test_refusals():
    x, on = np.ones(SHAPE), {"lattice": "odd-r"}
    for message, call in {
        "for squares": lambda: skeletonize(x, method="lee", **on),
        "above mask": lambda: reconstruction(x + 1, x, **on),
        "below mask": lambda: reconstruction(x, x + 1, "erosion"),
        "method": lambda: reconstruction(x, x, "opening"),
        "has shape": lambda: reconstruction(x, x[1:]),
        "array for footprint": lambda: reconstruction(x, x, footprint=[1], **on),
        "smaller footprint": lambda: binary_fill_holes(x, np.ones((999, 999)), **on),
        "above 0": lambda: h_maxima(x, 0, **on),
        "origin": lambda: binary_fill_holes(x, origin=1, **on),
        "seed_point": lambda: flood(x, 3, **on),
        "buffer_size": lambda: clear_border(x, -1, **on),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(IndexError):
        flood(x, (12, 0), **on)
    table, shape = EVERY_LATTICE["4 components"]
    for function in (skeletonize, binary_fill_holes, clear_border):
        with pytest.raises(ValueError, match="planar"):
            function(np.ones(shape), lattice=table)

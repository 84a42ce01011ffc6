from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import EVERY_LATTICE, HEXAGONAL, point_list
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, sparse
from scipy.interpolate import griddata
from scipy.spatial.distance import cdist, pdist
from skimage.transform import downscale_local_mean

from skorbit import OrbitGrid
from skorbit.lattice import (
    binned,
    compositions,
    from_image,
    from_mixtures,
    from_points,
    from_ternary,
    positions,
    sample,
    to_image,
)
from skorbit.lattice._resample import _interpolant

ROTATION = np.array([[4, 3], [-3, 4]])
JITTER = np.random.default_rng(0).uniform(-0.02, 0.02, (156, 2))
HEX = point_list("odd-r", (12, 13))
MORE = {
    "jitter": from_points((HEX + JITTER) @ ROTATION + 1000),
    "stretch": from_points(HEX * [1, 1.6], kind="hexagonal"),
    "G2 grid": OrbitGrid("G2", 30),
    "C3 grid": OrbitGrid("C3", 14),
    "6 components": from_mixtures(compositions(6, 4)),
}
ALL = EVERY_LATTICE | {name: (x, (len(x),)) for name, x in MORE.items()}
EVERYWHERE = pytest.mark.parametrize(("lattice", "shape"), ALL.values(), ids=ALL)


def near(xy, reach, rng):
    """Return a position `reach` steps from each sample."""
    direction = rng.normal(size=xy.shape)
    return (
        xy
        + reach
        * pdist(xy).min()
        * direction
        / np.linalg.norm(direction, axis=1)[:, None]
    )


@EVERYWHERE
@pytest.mark.parametrize("order", [0, 1, 3])
def test_samples_and_planes_are_kept(lattice, shape, order, rng):
    xy, noise = positions(lattice, shape), rng.random(shape)
    assert_array_equal(sample(noise, xy, order=order, lattice=lattice), noise.ravel())
    slope, at = rng.normal(size=xy.shape[1]), near(xy, 0.45, rng)
    mask = rng.random(len(xy)) < 0.9
    plane = np.where(mask, xy @ slope, 1e30).reshape(shape)
    result = sample(plane, at, order=order, lattice=lattice, mask=mask.reshape(shape))
    expected = np.where(mask, (at if order else xy) @ slope, np.nan)
    assert_allclose(result, expected, atol=1e-9)
    outside = [xy.max(axis=0) + pdist(xy).min(), xy[0] * np.nan, xy[0] + 1e300, xy[0]]
    assert np.isnan(sample(noise, outside, order=order, lattice=lattice)[:3]).all()


@EVERYWHERE
def test_bins_are_the_nearest_samples(lattice, shape, rng):
    xy = positions(lattice, shape)
    at = np.vstack([near(xy, reach, rng) for reach in (0.3, 0.6, 0.7)])
    numbers = np.arange(len(xy)).reshape(shape)
    cells = sample(numbers, at, order=0, lattice=lattice)
    inside = ~np.isnan(cells)
    if lattice is not MORE["stretch"]:
        assert np.mean(cells[inside] == cdist(at[inside], xy).argmin(axis=1)) > 0.99
    values = np.where(rng.random((len(at), 2)) < 0.8, rng.random((len(at), 2)), np.nan)
    groups, rows = pd.DataFrame(values).groupby(cells), numbers.ravel()
    means = binned(at, values, lattice=lattice, shape=shape)
    assert_allclose(means.reshape(-1, 2), groups.mean().reindex(rows))
    counts = binned(at, lattice=lattice, shape=shape)
    assert_array_equal(counts.ravel(), groups.size().reindex(rows, fill_value=0))


def test_linear_is_scipy_s(rng):
    image, at = rng.random((12, 13)), rng.uniform(1, 9, (200, 2))
    expected = ndimage.map_coordinates(image, at.T, order=1)
    assert_allclose(sample(image, at, order=1), expected)
    expected = griddata(HEX[:, ::-1], image.ravel(), at)
    assert_allclose(sample(image, at, order=1, lattice="odd-r"), expected)


WAVES = {str(name): (name, (24, 25), 1) for name in (None, *HEXAGONAL)}
for name in (None, "odd-r"):
    WAVES[f"{name} points"] = (
        from_points(point_list(name, (24, 25)) @ ROTATION),
        (600,),
        5,
    )
WAVES["table"] = from_ternary(compositions(3, 40)), (861,), 1 / 40
WAVES["grid"] = OrbitGrid("C2", 70), (1296,), np.sqrt(0.5) / 70


@pytest.mark.parametrize(("lattice", "shape", "step"), WAVES.values(), ids=WAVES)
def test_a_wave_ten_steps_long(lattice, shape, step, rng):
    xy = positions(lattice, shape)
    step = pdist(xy).min() if isinstance(lattice, OrbitGrid) else step
    around = (cdist(xy, xy) < 4.01 * step).sum(axis=1)
    inner = around == around.max()
    at = near(xy, rng.uniform(0, 0.7, (len(xy), 1)), rng)[inner]
    k = (
        2
        * np.pi
        / 10
        / step
        * np.array([f(np.arange(12) / 4) for f in (np.cos, np.sin)])
    )
    waves, options = np.sin(xy @ k).reshape(*shape, -1), {"channel_axis": -1}
    result = sample(waves, at, lattice=lattice, **options)
    assert abs(result - np.sin(at @ k)).max() < 0.005
    pixels, transform = to_image(waves, lattice=lattice, **options)
    back = from_image(pixels, lattice, transform=transform, **options)
    assert back.shape == waves.shape
    assert np.isfinite(back).all()
    assert abs(back - waves).reshape(len(xy), -1)[inner].max() < 0.02


@pytest.mark.parametrize("where", ["None", "even-q", "points", "ternary", "jitter"])
def test_the_transform_leads_to_positions(where, rng):
    lattice, shape = ALL[where]
    xy = positions(lattice, shape)
    pixels, transform = to_image(
        xy.reshape(*shape, 2), lattice=lattice, channel_axis=-1
    )
    y, x = np.nonzero(~np.isnan(pixels[..., 0]))
    assert_allclose(pixels[y, x], transform(np.column_stack([x, y])), atol=1e-9)
    labels = rng.integers(2**40, size=shape)
    drawn = to_image(labels, order=0, lattice=lattice)[0]
    assert_array_equal(np.unique(drawn[~np.isnan(drawn)]), np.unique(labels))
    holed = np.where(rng.random(shape) < 0.9, 3.0, np.nan)
    pixels, transform = to_image(holed, lattice=lattice)
    assert_allclose(from_image(pixels, lattice, transform=transform), holed)


def test_no_slope_is_taken_across_a_hole():
    step = np.tile([0, 0, 0, 0, np.nan, 9, 9, 9, 9], (7, 1))
    at = [[3, 2.5], [3.3, 3.2], [3, 4.8], [2.6, 5.5]]
    assert_allclose(sample(step, at), [0, 0, 9, 9], atol=1e-9)


def test_from_image_averages(rng):
    image = rng.random((24, 30))
    assert_array_equal(from_image(image, None), image)
    assert_array_equal(to_image(image)[0], image)
    expected = downscale_local_mean(image, (3, 5))
    assert_allclose(from_image(image, None, shape=(8, 6)), expected)
    for stripes in (np.indices((99, 99))[1] % 2, np.indices((99, 99))[0] % 3 / 2):
        assert abs(from_image(stripes, "odd-r", shape=(9, 8)) - 0.5).max() < 0.03


def test_compositions_in_any_unit_and_order(rng):
    counts, at = compositions(4, 6), rng.dirichlet(np.ones(4), 50)
    assert len(np.unique(counts, axis=0)) == 84
    table, values = from_mixtures(counts), rng.random(84)
    assert_allclose(sample(counts[:, 0], 100 * at, lattice=table), 6 * at[:, 0])
    expected, swap = sample(values, at, lattice=table), [2, 1, 3, 0]
    swapped = from_mixtures(counts[:, swap])
    assert_allclose(sample(values, at[:, swap], lattice=swapped), expected)
    frame = pd.DataFrame(at, columns=[*"abcd"]).iloc[:, swap]
    assert_allclose(sample(values, frame, lattice=table), expected)
    assert binned(at, lattice=table).sum() == 50


def test_slides():
    batch, values = np.repeat([0, 1], 156), np.repeat([1.0, 2], 156)
    apart = from_points(np.vstack([HEX, 2 * HEX + 20]), batch=batch)
    assert_allclose(sample(values, [[3, 3], [25, 25]], lattice=apart), [1, 2])
    assert_array_equal(binned(apart.positions, values, lattice=apart), values)
    stacked = from_points(np.vstack([HEX, HEX]), batch=batch)
    with pytest.raises(ValueError, match="overlap"):
        to_image(values, lattice=stacked)
    with pytest.raises(ValueError, match="overlap"):
        binned(HEX, lattice=stacked)
    assert_allclose(from_image(np.ones((30, 30)), stacked), 1)


@pytest.mark.parametrize(
    "run",
    [
        lambda x, **on: sample(x, HEX.reshape(12, 13, 2) * 0.9, lattice="odd-q", **on),
        lambda x, **on: to_image(x, lattice="odd-r", **on)[0],
        lambda x, **on: from_image(x, "even-r", shape=(5, 6), **on),
    ],
)
def test_input_rules(run, rng):
    image = rng.integers(100, size=(12, 13)).astype(float)
    image.flags.writeable = False
    for dtype, kept in zip(["f2", "f4", ">f8", "u1", "i8"], "ffddd", strict=True):
        assert run(image.astype(dtype)).dtype == kept
        assert_allclose(run(image.astype(dtype)), run(image), atol=1e-4)
    hidden = rng.random(image.shape) < 0.2
    holed = np.where(hidden, np.nan, image)
    assert_array_equal(run(np.ma.array(image + 1e30 * hidden, mask=hidden)), run(holed))
    stack = np.array([[image, holed, image * np.nan]] * 2).transpose(1, 2, 3, 0)
    for i, channel in enumerate(run(stack, channel_axis=(3, 0))[..., 1]):
        assert_allclose(channel, run(stack[i, ..., 0]), atol=1e-12)
    huge = image.copy()
    huge[0, 0] = -3.4e38
    assert_array_equal(run(huge)[-2:], run(image)[-2:])
    for bad, message in (
        (image + np.inf, "infinite"),
        (image + 0j, "real"),
        (stack, "channel_axis"),
        (sparse.csr_array(image), "toarray"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            run(bad)


def test_wrong_arguments_are_named():
    image, table = np.ones((3, 3)), MORE["6 components"]
    for call, message in (
        (lambda: sample(image, [[0, 0]], order=2), "order must be 0, 1 or 3"),
        (lambda: sample(image, [[0, 0, 0]]), "at must have shape"),
        (lambda: sample([[2**60]], [0, 0], order=0), "labels"),
        (lambda: binned([[0] * 6], lattice=table), "sum above 0"),
        (lambda: binned([[1] * 6], [1, 2], lattice=table), "values must have shape"),
        (lambda: to_image(image, spacing=0), "spacing must"),
        (lambda: to_image(image, spacing=1e-9), "greater spacing"),
        (lambda: from_image(image, table), "planar"),
        (lambda: from_image(image, None, transform=image), "inverse"),
        (lambda: compositions(30, 30), "smaller M"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(UserWarning, match="frame"):
        sample(image, image[:, :2] + 9)
    with pytest.warns(UserWarning, match="transform"):
        from_image(image, MORE["jitter"], transform=np.eye(3))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from([None, *HEXAGONAL]), *[st.integers(1, 6)] * 2, st.integers(0, 99)
)
def test_any_shape_and_holes(lattice, rows, columns, seed):
    rng, xy = np.random.default_rng(seed), positions(lattice, (rows, columns))
    image = np.where(rng.random((rows, columns)) < 0.6, 7.0, np.nan)
    at = xy + rng.uniform(-0.3, 0.3, xy.shape)
    assert_allclose(sample(image, at, lattice=lattice), image.ravel())
    means = binned(at, image.ravel(), lattice=lattice, shape=image.shape)
    assert_array_equal(means, image)
    pixels, transform = to_image(image, lattice=lattice)
    assert_allclose(from_image(pixels, lattice, transform=transform), image)


def test_many_positions_keep_a_quadratic(rng):
    def quadratic(x):
        return (x @ [0.3, -0.2]) ** 2 + x[:, 0] * x[:, 1]

    at = rng.uniform(5, 12, (20_000, 2))
    for lattice in (None, "even-q"):
        image = quadratic(positions(lattice, (22, 22))).reshape(22, 22)
        assert_allclose(sample(image, at, lattice=lattice), quadratic(at))


@pytest.mark.parametrize("lattice", [None, *HEXAGONAL])
@pytest.mark.parametrize("missing", [0, 0.1, 0.6])
def test_the_kernels_agree_with_the_search_for_cells(lattice, missing, rng):
    image = rng.random((13, 16, 2))
    image[rng.random(image.shape) < missing] = np.nan
    xy, on = positions(lattice, (13, 16)), {"lattice": lattice, "channel_axis": -1}
    ties = xy[:, None] + [[0, 0], [0.5, 0], [0, -0.5], [0.5, 0.5], [0, 3**-0.5]]
    at = np.vstack([rng.uniform(-3, 24, (2000, 2)), *ties, [[np.nan, 1]]])
    turn = [[0.6, 0.2, 0], [-0.1, 0.5, 1], [0, 0, 2]]
    results = []
    for many in (np.inf, -np.inf):
        with mock.patch.object(_interpolant, "_MANY_POINTS", many):
            parts = [sample(image, at, order=order, **on) for order in (1, 3)]
            parts += [from_image(image, transform=x, **on) for x in (None, turn)]
        results.append(np.concatenate(parts, axis=None))
    assert_allclose(*results, atol=1e-12)


def test_a_lone_sample_takes_the_same_plane_in_an_array_as_among_points(rng):
    image = np.where(rng.random((12, 13)) < 0.6, np.nan, rng.random((12, 13)))
    xy = positions("odd-r", image.shape)
    at = near(xy, 0.3, rng)
    among_points = sample(image.ravel(), at, lattice=from_points(xy))
    assert_allclose(sample(image, at, lattice="odd-r"), among_points)

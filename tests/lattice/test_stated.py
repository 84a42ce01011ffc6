"""Lattices that the caller states, and advice that works when it is followed."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

from skorbit import compression, filters
from skorbit.lattice import from_indices, from_points, neighbor_graph, positions

KINDS = "square", "hexagonal"


def patch(kind, rows=16, columns=16):
    r, c = np.indices((rows, columns)).reshape(2, -1) * 1.0
    return np.c_[c, r] if kind == "square" else np.c_[c + r % 2 / 2, r * 0.75**0.5]


def rotation(degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[c, s], [-s, c]])


def assert_neighbours(lattice, regular):
    pairs = {
        (i, j) for i, j in np.transpose(neighbor_graph(lattice).nonzero()) if i < j
    }
    assert pairs == KDTree(regular).query_pairs(1.01)


@settings(max_examples=80, derandomize=True)
@given(
    st.sampled_from(KINDS),
    st.booleans(),
    st.sampled_from([0, 30, 45, 90]) | st.floats(0, 360),
    st.sampled_from([1, 1.05, 0.8, 1.3, 2, 0.45, 5, 1e-3, 1e4]),
    st.sampled_from([1e-6, 1, 137.5]),
    st.sampled_from([1, 0.8, 0.5]),
    st.sampled_from([1e-9, 0.01, 0.05]),
    st.integers(0, 99),
)
def test_never_a_quiet_wrong_answer(
    kind, stated, angle, stretch, unit, fill, grain, seed
):
    true = np.random.default_rng(seed).permutation(patch(kind))[: int(256 * fill)]
    grain *= min(stretch, 1)
    xy = np.round(true * [1, stretch] @ rotation(angle) / grain) * grain * unit
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            lattice = from_points(xy, kind=kind if stated else None)
        except (UserWarning, ValueError) as refusal:
            assert re.search("kind=|spacing=|batch=|from_indices", str(refusal))
            assert stretch != 1
            return
    assert_neighbours(lattice, true)


@pytest.mark.parametrize("ratio", [1e-6, 0.01, 0.3, 1, 3, 1e6])
def test_hexbin_in_two_units(ratio, rng):
    x, y = rng.random((2, 500)) * [[1], [ratio]]
    xy = Figure().subplots().hexbin(x, y, gridsize=20).get_offsets()
    lattice = from_points(xy, kind="hexagonal")
    assert_neighbours(lattice, xy / np.ptp(xy, axis=0) * [20, 11 * 3**0.5])
    slopes = filters.gradient(xy @ [3, 1 / ratio], lattice=lattice)
    assert_allclose(np.median(slopes, axis=1) / lattice.spacing, [3, 1 / ratio], 1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stretch", [0.01, 1.3, 2, 3, 100])
def test_the_advised_kind_works(kind, stretch):
    xy = patch(kind) * [1, stretch]
    with pytest.raises((UserWarning, ValueError), match=f'kind="{kind}"'):
        from_points(xy)
    assert_neighbours(from_points(xy, kind=kind), patch(kind))


def test_the_advised_spacing_tells_which_way_rows_run():
    xy = patch("hexagonal")[:, ::-1] * [50, 1]
    with pytest.warns(UserWarning, match=r"spacing=1\b"):
        from_points(xy, kind="hexagonal")
    assert_neighbours(from_points(xy, kind="hexagonal", spacing=1), patch("hexagonal"))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_thin_subsets(kind, seed):
    true = np.random.default_rng(seed).permutation(patch(kind, 78, 64))[:100]
    xy = np.round(137.4 * true @ rotation(13 * seed))
    with pytest.raises((UserWarning, ValueError), match="spacing="):
        from_points(xy)
    lattice = from_points(xy, spacing=138)
    assert (lattice.kind, round(lattice.spacing, 1)) == (kind, 137.4)
    assert_neighbours(lattice, true)


@pytest.mark.parametrize("gap", [0.1, 0.3, 0.41, 0.6])
@pytest.mark.parametrize("kind", KINDS)
def test_modules(kind, gap):
    cells = np.indices((18, 18)).reshape(2, -1).T
    steps = [[1, 0], [0, 1] if kind == "square" else [0.5, 0.75**0.5]]
    lattice = from_points((cells + gap * (cells // 6)) @ steps @ rotation(20))
    assert_neighbours(lattice, cells @ steps)


def test_slides_are_detected_alone_and_stored():
    true = patch("hexagonal")
    xy = np.r_[true, 3 * true @ rotation(20) + 0.37, [[0, 0]]]
    labels = pd.Categorical(["b"] * 256 + ["a"] * 256 + ["c"])
    with pytest.raises(ValueError, match="batch="):
        from_points(xy)
    lattice = pickle.loads(pickle.dumps(from_points(xy, batch=labels)))
    assert_neighbours(lattice, np.r_[true, true + 99, [[-9, -9]]])
    slopes = filters.gradient(xy @ [3, -1], lattice=lattice) / lattice.spacings
    assert_allclose(slopes[:, [120, 376]].T, [[3, -1]] * 2)


@pytest.mark.parametrize(("kind", "angle"), [("square", 45), ("hexagonal", 15.4699)])
def test_rounding_does_not_choose_the_rows(kind, angle):
    first, *others = (
        from_points(patch(kind) @ rotation(angle + x)) for x in (0, -0.01, 0.01)
    )
    assert all((other.indices == first.indices).all() for other in others)


def test_columns_with_units():
    table, u = (
        pytest.importorskip("astropy.table"),
        pytest.importorskip("astropy.units"),
    )
    xy = patch("hexagonal")
    pair = xy[:, 0] * u.m, 100 * xy[:, 1] * u.cm
    for columns in (pair, table.Table(pair), table.QTable(pair), xy * u.m):
        assert_allclose(from_points(columns, spacing=100 * u.cm).positions, xy)


@pytest.mark.parametrize("name", [None, "odd-r", "even-r", "odd-q", "even-q", "axial"])
def test_indices_agree_with_arrays(name):
    cells = np.indices((7, 6)).reshape(2, -1).T
    lattice = from_indices(cells, name or "square")
    assert_allclose(positions(lattice), positions(name, (7, 6)))
    assert_neighbours(from_indices(cells - 4, name or "square"), positions(lattice))
    assert_neighbours(from_indices(cells[7:], name or "square"), positions(lattice)[7:])


@pytest.mark.parametrize("parity", [0, 1])
def test_doubled_columns_are_half_steps(parity):
    cells = np.argwhere(np.indices((6, 11)).sum(axis=0) % 2 == parity)
    lattice, true = from_indices(cells, "doubled"), cells * [0.75**0.5, 0.5]
    assert_allclose(lattice.positions, true)
    assert_neighbours(lattice, true)


@pytest.mark.parametrize("strides", [(2, 1), (1, 2), (3, 2)])
def test_indices_that_skip_lines_warn(strides):
    cells = np.indices((4, 4)).reshape(2, -1).T
    with pytest.warns(UserWarning, match="no point has a neighbour"):
        from_indices(cells * strides, "square")


def test_h3():
    h3 = pytest.importorskip("h3")
    cells = h3.grid_disk(origin := h3.latlng_to_cell(50, 14, 8), 4)
    lattice = from_indices([h3.cell_to_local_ij(origin, c) for c in cells], "h3")
    expected = [[a != b and b in h3.grid_disk(a, 1) for b in cells] for a in cells]
    assert_array_equal(neighbor_graph(lattice).toarray() > 0, expected)


@pytest.mark.parametrize(
    ("cell", "message"),
    [([0.5, 2], "whole.* row 3"), ([0, 2], "duplicate.* rows 1, 3"), ([0, 3], "row 3")],
)
def test_bad_indices_are_named(cell, message):
    with pytest.raises(ValueError, match=message):
        from_indices([[0, 0], [0, 2], [1, 1], cell], "doubled")


@pytest.mark.parametrize("mincnt", [None, 1])
@pytest.mark.parametrize("gridsize", [3, 4, 5, 7, 10, 13, 20, 31, (10, 10), (20, 5)])
def test_hexbin_is_right_or_says_what_to_pass(gridsize, mincnt, rng):
    data = rng.normal(size=(2, 3000))
    data /= np.ptp(data, axis=1, keepdims=True)
    xy = (
        Figure()
        .subplots()
        .hexbin(*data, gridsize=gridsize, mincnt=mincnt)
        .get_offsets()
    )
    nx, ny = gridsize if np.ndim(gridsize) else (gridsize, int(gridsize / 3**0.5))
    true = np.array(xy) * [nx, ny * 3**0.5]
    # At the first, the bins are also a regular lattice with rows along y.
    for ratio in (
        3**0.5 * nx / ny * np.array([1, 0.1, 0.6, 0.9, 0.98, 1.03, 1.1, 1.5, 9])
    ):
        wide = np.array(xy) * [ratio, 1]
        try:
            with warnings.catch_warnings(action="error"):
                lattice = from_points(wide, kind="hexagonal")
        except UserWarning as doubt:
            assert mincnt or np.ndim(gridsize)
            assert "spacing=" in str(doubt)
            lattice = from_points(wide, kind="hexagonal", spacing=ratio / nx)
        assert_neighbours(lattice, true)


def test_a_file_opens_on_bins_that_were_misread(rng):
    bins = Figure().subplots().hexbin(*rng.random((2, 500)) * [[3], [1]], gridsize=7)
    xy, counts = np.array(bins.get_offsets()), np.array(bins.get_array())
    across = from_points(xy, kind="hexagonal", spacing=np.ptp(xy[:, 1]) / 4)
    file = compression.encode(counts, max_error=0, lattice=across)
    lattice = from_points(xy, kind="hexagonal")
    assert (lattice.indices != across.indices).any()
    assert_array_equal(compression.decode(file, lattice=lattice), counts)


@pytest.mark.parametrize("degrees", [20, 30, 45, 90])
def test_a_long_strip_at_any_angle(degrees):
    lattice = from_points(patch("hexagonal", 8000, 4) @ rotation(degrees))
    assert neighbor_graph(lattice).nnz == 2 * (8000 * 3 + 7999 * 7)

import copy
import pickle

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skorbit import OrbitGrid, WeylGroup

# The paper's tables, corrected: inside, on a wall, and at the three vertices.
TABLES = {
    ("A2", "C"): ([6, 3, 1, 1, 1], [1, 2, 6, 6, 6]),
    ("C2", "C"): ([8, 4, 1, 2, 1], [1, 2, 8, 8, 4]),
    ("G2", "C"): ([12, 6, 1, 3, 2], [1, 2, 12, 6, 4]),
    ("A2", "E"): ([3, 3, 1, 1, 1], [1, 1, 3, 3, 3]),
    ("C2", "E"): ([4, 4, 1, 2, 1], [1, 1, 4, 4, 2]),
    ("G2", "E"): ([6, 6, 1, 3, 2], [1, 1, 6, 3, 2]),
}
MARKS = {"A2": ([1, 1], [1, 1]), "C2": ([2, 1], [1, 2]), "G2": ([2, 3], [3, 2])}


@pytest.mark.parametrize(("name", "family"), TABLES)
@pytest.mark.parametrize("M", [6, 7, 12])
def test_tables_of_the_paper(name, family, M):
    grid = OrbitGrid(name, M, family)
    sides = (grid.points, grid.epsilon), (grid.labels, grid.h)
    for (vectors, got), table, marks in zip(
        sides, TABLES[name, family], MARKS[name], strict=True
    ):
        heights = np.column_stack([M - vectors @ marks, vectors])
        walls = (heights == 0).sum(axis=1) * (heights >= 0).all(axis=1)
        kind = np.where(walls == 2, 2 + heights.argmax(axis=1), walls)
        assert_array_equal(got, np.take(table, kind))


@given(st.sampled_from(sorted(literal.ROOT_SYSTEMS)), st.integers(1, 7), st.data())
def test_grids_are_complete_and_sorted(name, M, data):
    family = data.draw(st.sampled_from(["C", "E"]))
    grid = OrbitGrid(name, M, family)
    determinant = round(np.linalg.det(literal.ROOT_SYSTEMS[name][0]))
    assert_array_equal(grid.epsilon, literal.epsilon(grid))
    assert grid.epsilon.sum() == determinant * M**grid.group.rank
    for vectors in (grid.points, grid.labels):
        assert_array_equal(vectors, np.unique(vectors, axis=0))
        assert len(vectors) == len(grid)


@pytest.mark.parametrize(
    ("name", "family", "M", "points", "labels"),
    [
        ("A1", "E", 2, [[-1]], [[-1]]),
        ("A2", "E", 3, [[-1, 2]], [[-1, 2]]),
        ("C2", "E", 4, [[2, -1]], [[3, -1]]),
        ("G2", "E", 6, [[-1, 2]], [[-1, 4]]),
    ],
)
def test_the_mirrored_half_is_pinned(name, family, M, points, labels):
    grid = OrbitGrid(name, M, family)
    assert grid.points[grid.points.min(axis=1) < 0].tolist() == points
    assert grid.labels[grid.labels.min(axis=1) < 0].tolist() == labels


@pytest.mark.parametrize("name", literal.ROOT_SYSTEMS)
def test_euclidean_geometry(name):
    cartan, short = map(np.array, literal.ROOT_SYSTEMS[name])
    grid = OrbitGrid(name, 5)
    roots = grid.group.simple_roots
    squares = np.square(roots).sum(axis=1)
    assert_array_equal(grid.group.cartan_matrix, cartan)
    assert_allclose(2 * roots @ roots.T / squares, cartan, atol=1e-12)
    assert_allclose(squares[short == 0], 2)
    assert_allclose(
        grid.frequencies @ grid.coordinates.T,
        grid.labels @ np.linalg.inv(cartan) @ grid.points.T / 5,
        atol=1e-12,
    )


def test_a_grid_is_a_value():
    grid = OrbitGrid("c2", np.int32(5), "E")
    twins = OrbitGrid(WeylGroup("C2"), 5, "E"), pickle.loads(pickle.dumps(grid))
    assert {grid, *twins, copy.deepcopy(grid)} == {grid}
    assert grid != OrbitGrid("C2", 5)
    assert grid.kernel_grid is grid
    with pytest.raises(AttributeError):
        grid.M = 6
    with pytest.raises(ValueError, match="read-only"):
        grid.points[0] = 1


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("A2", 10**7), ValueError, "about 50,000,0.* points; the limit"),
        (("H2", 4), ValueError, "Unknown group 'H2'. Use 'A2'"),
        ((2, 4), TypeError, "group must be a name"),
        (("A2", 0), ValueError, "M must be at least 1"),
        (("A2", 4.0), TypeError, "M must be an integer"),
        (("A2", 4, "Ss"), ValueError, "for A2.* 'C', 'S', 'E'; got 'Ss'"),
        (("G2", 3, "S"), ValueError, "empty at M=3.* Use M=6"),
        (("E8", 2), ValueError, "696,729,600 elements; the limit"),
    ],
)
def test_errors_say_what_would_work(arguments, error, message):
    with pytest.raises(error, match=message):
        OrbitGrid(*arguments)


@pytest.mark.parametrize(
    ("name", "order", "roots"),
    [
        ("A4", 120, 20),
        ("A7", 40320, 56),
        ("B3", 48, 18),
        ("C4", 384, 32),
        ("D4", 192, 24),
        ("D5", 1920, 40),
        ("F4", 1152, 48),
        ("E6", 51840, 72),
        ("A2xA1", 12, 8),
    ],
)
def test_orders_of_the_groups(name, order, roots):
    group = WeylGroup(name)
    assert group.order == len(group._alcove.elements[0]) == order
    assert len(group.roots) == roots


@pytest.mark.parametrize("name", ["C2", "G2", "B3", "C3"])
@pytest.mark.parametrize("family", literal.FAMILIES)
def test_as_many_labels_as_points(name, family):
    for M in range(6, 14):
        grid = OrbitGrid(name, M, family)
        assert grid.labels.shape == grid.points.shape
        assert_array_equal(grid.epsilon, literal.epsilon(grid))


def test_the_mirror_of_every_family_is_pinned():
    for name, long in (("C2", 1), ("G2", 0)):
        for family in ("E", "E-", "El+", "El-", "Es+", "Es-"):
            mirrored = (OrbitGrid(name, 12, family).points < 0).any(axis=0)
            assert np.flatnonzero(mirrored) == [long ^ family.startswith("Es")]

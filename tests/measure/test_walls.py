"""Lengths and areas end at the walls of a table or grid."""

import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull, KDTree, distance

from skorbit import OrbitGrid
from skorbit.lattice import compositions, from_mixtures, from_ternary, positions
from skorbit.measure import regionprops_table
from skorbit.segmentation import boundary_table

HEIGHT = 3**0.5 / 2
TRIANGLE = np.array([[0, 0], [1, 0], [0.5, HEIGHT]])
ROWS = compositions(3, 10)
WHOLE = {"ternary": from_ternary(ROWS), "mixtures": from_mixtures(ROWS)}
WHOLE |= {name: OrbitGrid(name, 12) for name in ("A2", "C2", "G2", "A1xA1")}


def measured(labels, lattice, *names, spacing="lattice"):
    table = regionprops_table(labels, None, names, lattice=lattice, spacing=spacing)
    return np.array(list(table.values()))


@pytest.mark.parametrize("name", WHOLE)
def test_one_region_is_the_hull_of_the_samples(name):
    lattice = WHOLE[name]
    xy, ones = positions(lattice), np.ones(len(lattice), int)
    hull, box = ConvexHull(xy), [*xy.min(axis=0), *xy.max(axis=0)]
    names = "area", "area_filled", "perimeter", "feret_diameter_max", "bbox"
    expected = hull.volume, hull.volume, hull.area, distance.pdist(xy).max(), *box
    assert_allclose(measured(ones, lattice, *names)[:, 0], expected, atol=1e-9)
    assert_allclose(measured(ones, lattice, "perimeter_crofton"), hull.area, rtol=0.06)
    counts = measured(ones, lattice, "area", "area_filled", "num_pixels", spacing=None)
    assert_array_equal(counts, len(lattice))


@pytest.mark.parametrize(("spacing", "step"), [(None, 1), (3, 3), ("lattice", 0.1)])
def test_a_corner_cell_is_a_kite(spacing, step):
    labels, table = (ROWS[:, 0] == 10) * 1, WHOLE["ternary"]
    names = "perimeter", "equivalent_diameter_area", "feret_diameter_max"
    expected = 1 + 3**-0.5, (4 * HEIGHT / 6 / np.pi) ** 0.5, 0.5
    assert_allclose(
        measured(labels, table, *names, spacing=spacing)[:, 0] / step, expected
    )
    edges = boundary_table(labels, lattice=table, spacing=spacing)
    assert_allclose(edges["length"] / step, [3**-0.5 / 2] * 2)


@pytest.mark.parametrize("least", [0, 0.01, 0.05])
def test_areas_and_edges_of_random_labels(least, rng):
    rows = least + (1 - 3 * least) * compositions(3, 6) / 6
    table, labels = from_mixtures(rows), rng.integers(1, 4, len(rows))
    # Count points of the triangle by their nearest site, among sites beyond it too.
    steps = np.indices((10, 10)).reshape(2, -1).T - 2
    sites = (least + table.spacing * steps) @ TRIANGLE[1:]
    distances, nearest = KDTree(positions(table)).query(sites)
    owners = np.where(distances < 1e-6, labels[nearest], 0)
    points = rng.dirichlet([1, 1, 1], 200_000) @ TRIANGLE
    shares = np.bincount(owners[KDTree(sites).query(points)[1]])[1:] / len(points)
    areas, perimeters = measured(labels, table, "area", "perimeter")
    assert_allclose(areas, shares * HEIGHT / 2, atol=0.002)

    edges = boundary_table(labels, lattice=table, spacing="lattice")
    start, end = (np.c_[edges[f"{x}-0"], edges[f"{x}-1"]] for x in ("start", "end"))
    assert_allclose(np.hypot(*(end - start).T), edges["length"])
    assert Path(TRIANGLE).contains_points(np.r_[start, end], radius=1e-6).all()
    rim = measured(labels > 0, table, "perimeter")
    assert_allclose(perimeters.sum(), rim + 2 * edges["length"].sum())


def test_no_label_on_a_wall():
    for labels in np.zeros(66, int), (ROWS == [3, 3, 4]).all(axis=1):
        names = "area", "perimeter", "perimeter_crofton", "feret_diameter_max", "bbox"
        table = measured(labels, WHOLE["ternary"], *names, spacing=1)
        assert_allclose(table[:2].T, np.tile([HEIGHT, 6 / 3**0.5], (labels.sum(), 1)))

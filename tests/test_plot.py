import sys

import numpy as np
import pytest
from lattices import HEXAGONAL, point_list
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from skorbit import OrbitGrid, data, plot
from skorbit.lattice import from_points, from_ternary


@pytest.fixture
def ax():
    return Figure().subplots()


def corners(cells):
    return np.array([path.vertices[:-1] for path in cells.get_paths()])


@pytest.mark.parametrize("lattice", [None, *HEXAGONAL])
def test_cells_are_regular_and_in_place(lattice, ax):
    cells = plot.image(np.arange(12).reshape(3, 4), lattice=lattice, ax=ax)
    centres, xy = corners(cells).mean(axis=1), point_list(lattice, (3, 4))
    assert_allclose(centres - centres[0], xy - xy[0], atol=1e-12)
    radii = np.linalg.norm(corners(cells) - centres[:, None], axis=2)
    assert_allclose(radii, (1 / 3 if lattice else 1 / 2) ** 0.5)
    assert_array_equal(cells.get_array(), np.arange(12))
    assert ax.yaxis_inverted()


def test_point_sets_keep_their_unit_and_skip_what_is_missing(ax):
    xy, values, grains = data.hexagonal_scan()
    cells = plot.image(values, lattice=from_points(xy), mask=grains > 3, ax=ax, vmax=2)
    assert_allclose(corners(cells).mean(axis=1), xy[grains > 3], atol=1e-9)
    assert cells.get_clim()[1] == 2


def test_a_ternary_triangle_is_labelled_and_takes_colours(ax):
    abc = data.ternary_surface(4)[0]
    lattice = from_ternary(abc)
    cells = plot.image(abc, lattice=lattice, channel_axis=1, labels="RGB", ax=ax)
    assert_allclose(cells.get_facecolor()[:, :3], abc)
    assert [(text.get_text(), text.xy[0]) for text in ax.texts] == [
        ("R", 0),
        ("G", 1),
        ("B", 0.5),
    ]


def test_other_ranks_are_refused(ax):
    with pytest.raises(ValueError, match="rank 2"):
        plot.image(np.ones(4), lattice=OrbitGrid("A3", 1), ax=ax)


def test_a_missing_extra_names_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install 'skorbit\[plot\]'"):
        plot.root_system("A2")

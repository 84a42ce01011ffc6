import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import EVERY_LATTICE, HEXAGONAL, in_steps, point_list
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

from skorbit import OrbitGrid, data, plot
from skorbit.lattice import from_points, from_ternary, positions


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


PLANAR = {k: x for k, x in EVERY_LATTICE.items() if positions(*x).shape[1] == 2}
PLANAR["G2 grid"] = (OrbitGrid("G2", 30), (len(OrbitGrid("G2", 30)),))


def drawn_at(lattice, shape):
    return positions(lattice, shape)[:, :: -1 if len(shape) == 2 else 1]


@pytest.mark.parametrize("name", PLANAR)
@settings(max_examples=3, derandomize=True, deadline=None)
@given(seed=st.integers(0, 999))
def test_boundaries_are_the_edges_between_different_neighbours(name, seed):
    (lattice, shape), ax = PLANAR[name], Figure().subplots()
    codes = np.random.default_rng(seed).choice([0, 1, 2, np.nan], shape)
    ends = np.array(plot.boundaries(codes, lattice=lattice, ax=ax).get_segments())
    pairs = KDTree(in_steps(lattice, shape)).query_pairs(1.01, output_type="ndarray")
    pairs = pairs[abs(np.diff(codes.ravel()[pairs]))[:, 0] > 0]
    middles = drawn_at(lattice, shape)[pairs].mean(axis=1)
    assert len(ends) == len(pairs)
    assert KDTree(ends.mean(axis=1)).query(middles)[0].max() < 1e-9
    cells = corners(plot.labels(codes, lattice=lattice, ax=ax)).reshape(-1, 2)
    assert KDTree(cells).query(ends)[0].max() < 1e-9


@pytest.mark.parametrize("name", PLANAR)
def test_contours_of_a_slope_are_straight_and_avoid_a_hole(name, ax):
    lattice, shape = PLANAR[name]
    xy = drawn_at(lattice, shape)
    slope = xy @ [1, 0.3]
    hole = np.square(xy - xy.mean(axis=0)).sum(axis=1).argmin()
    level, slope[hole] = slope[hole] + 1e-6, np.nan
    lines = plot.contour(slope.reshape(shape), [level], lattice=lattice, ax=ax)
    points = np.vstack(lines.allsegs[0])
    assert_allclose(points @ [1, 0.3], level)
    assert hole not in KDTree(xy).query(points)[1]


def test_too_many_contours_are_refused(ax):
    with pytest.raises(ValueError, match="levels, as a count, must be at most"):
        plot.contour(np.eye(3), 10**15, ax=ax)


@pytest.mark.parametrize("name", PLANAR)
def test_a_wave_peaks_at_its_frequency(name, ax):
    lattice, shape = PLANAR[name]
    xy = drawn_at(lattice, shape)
    step = KDTree(xy).query(xy, 2)[0][:, 1].min()
    k = np.array([0.3, 0.15]) / step
    wave = 5 + np.cos(2 * np.pi * xy @ k).reshape(shape)
    cells = plot.fourier_spectrum(wave, lattice=lattice, ax=ax)
    peak = corners(cells)[cells.get_array().argmax()].mean(axis=0)
    assert min(np.linalg.norm(peak - k), np.linalg.norm(peak + k)) * step < 0.08


NAMES = ["b", "a", None, "b"]


@pytest.mark.parametrize(
    ("names", "legend"),
    [
        (NAMES, "ab"),
        (["b", "a", np.nan, "b"], "ab"),
        (pd.Series(NAMES, dtype="string"), "ab"),
        (np.ma.masked_equal(["b", "a", "c", "b"], "c"), "ab"),
        (pd.Series(pd.Categorical(NAMES, ["b", "z", "a"])), "ba"),
        (pd.Categorical([7, 3, None, 7]), "37"),
    ],
)
def test_categories_have_the_colours_of_their_legend(names, legend, ax):
    square = from_points([[0, 0], [1, 0], [0, 1], [1, 1]])
    cells = plot.image(names, lattice=square, origin="upper", ax=ax)
    shown = ax.get_legend()
    assert "".join(text.get_text() for text in shown.get_texts()) == legend
    key = dict(zip(legend, shown.get_patches(), strict=True))
    expected = [key[str(names[i])].get_facecolor() for i in (0, 1, 3)]
    assert_allclose(cells.to_rgba(cells.get_array()), expected)
    assert ax.yaxis_inverted()


def test_hundreds_of_grains_have_their_own_colours_and_no_legend(ax):
    cells = plot.labels(2**60 + np.arange(400).reshape(20, 20), ax=ax)
    assert len(np.unique(cells.to_rgba(cells.get_array()), axis=0)) == 400
    assert ax.get_legend() is None


def test_ticks_stand_where_a_component_has_that_fraction(ax):
    abc, values = data.ternary_surface(4)[:2]
    plot.image(values, lattice=from_ternary(abc), ticks=[0.25], ax=ax)
    plot.contour(values, lattice=from_ternary(abc), ax=ax)
    assert [text.get_text() for text in ax.texts] == [*"abc", "25", "25", "25"]
    for i, line in enumerate(ax.lines):
        x, y = line.get_xydata().T / [[1], [3**0.5]]
        assert_allclose([1 - x - y, x - y, 2 * y][i], 0.25)


def two_slides():
    xy = point_list("odd-r", (9, 9))
    both = np.vstack([xy, xy @ [[1.6, 1.2], [-1.2, 1.6]] + [20, 0]])
    return from_points(both, batch=np.repeat([0, 1], 81))


def test_each_slide_has_its_own_cell(ax):
    cells = corners(plot.image(np.ones(162), lattice=two_slides(), ax=ax))
    rotated = (cells[0] - cells[0].mean(0)) @ [[1.6, 1.2], [-1.2, 1.6]]
    assert KDTree(rotated).query(cells[-1] - cells[-1].mean(0))[0].max() < 1e-9


def test_many_cells_look_like_polygons(monkeypatch):
    def picture():
        canvas = FigureCanvasAgg(Figure())
        ax, values = canvas.figure.subplots(), np.arange(162.0) * 7 % 11
        cells = plot.image(values, lattice=two_slides(), mask=values > 1, ax=ax)
        canvas.figure.colorbar(cells)
        cells.set(array=-cells.get_array(), clim=(-9, 0))
        ax.set_xlim(3, 25)
        canvas.draw()
        return np.array(canvas.buffer_rgba()), corners(cells)

    expected, paths = picture()
    monkeypatch.setattr("skorbit.plot._canvas._MAX_POLYGONS", 0)
    painted, lazy = picture()
    assert_array_equal(lazy, paths)
    # Polygons take every pixel that they touch, so only their insides are compared.
    around = [np.roll(expected, (i, j), (0, 1)) for i in (-1, 1) for j in (-1, 1)]
    inside = (np.array(around) == expected).all(axis=(0, 3))
    assert_array_equal(painted[inside], expected[inside])


def test_bad_arguments_are_named(ax):
    for word, call in {
        "origin": lambda: plot.labels([[1]], origin="top", ax=ax),
        "ticks": lambda: plot.image([[1]], ticks=True, ax=ax),
        "colors": lambda: plot.labels([[1, 2]], colors=["red"], ax=ax),
        "three neighbouring": lambda: plot.contour([[1, 2, 3]], ax=ax),
        "frequencies": lambda: plot.fourier_spectrum(
            np.ones((12_500, 8)), lattice="odd-r", ax=ax
        ),
        "mask=": lambda: plot.fourier_spectrum([1] * 162, lattice=two_slides(), ax=ax),
    }.items():
        with pytest.raises(ValueError, match=word):
            call()


@pytest.mark.parametrize("kind", [pd.Index, np.array])
def test_corners_are_named_by_the_columns_of_a_table(kind, ax):
    abc, values = data.ternary_surface(6)[:2]
    plot.image(values, lattice=from_ternary(abc), labels=kind(list("XYZ")), ax=ax)
    assert [text.get_text() for text in ax.texts] == list("XYZ")

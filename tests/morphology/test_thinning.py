import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattices import HEXAGONAL, point_list, positions
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage.morphology import thin

from skorbit.lattice import from_points
from skorbit.lattice._internal import resolve
from skorbit.morphology._internal import thinned

SIX = [[0, 1, 1], [1, 1, 1], [1, 1, 0]]  # the neighbours in an axial array


def lines_of(flags, lattice):
    return thinned(resolve(lattice, flags.shape), flags)


def parts_and_holes(flags):
    return [ndimage.label(x, SIX)[1] for x in (flags, ~np.pad(flags, 1))]


@given(st.integers(0, 10**6), st.floats(0, 1))
def test_parts_and_holes_stay_and_nothing_more_can_go(seed, share):
    flags = np.random.default_rng(seed).random((9, 11)) < share
    lines = lines_of(flags, "axial")
    assert (lines <= flags).all()
    assert parts_and_holes(lines) == parts_and_holes(flags)
    counts = ndimage.correlate(1 * lines, SIX, mode="constant") - 1
    for cell in np.argwhere(lines & (counts > 1)):
        fewer = lines.copy()
        fewer[tuple(cell)] = False
        assert parts_and_holes(fewer) != parts_and_holes(lines)


@pytest.mark.parametrize("layout", HEXAGONAL)
@pytest.mark.parametrize("angle", np.radians(range(0, 180, 15)))
def test_a_bar_thins_to_its_middle(layout, angle):
    y, x = (a - a.mean() for a in positions(layout, (70, 70)))
    along = y * np.sin(angle) + x * np.cos(angle)
    across = y * np.cos(angle) - x * np.sin(angle)
    lines = lines_of((abs(along) < 22) & (abs(across) < 4), layout)
    assert abs(across[lines & (abs(along) < 16)]).max() < 1.2
    assert along[lines].min() < -15 < 15 < along[lines].max()


@pytest.mark.parametrize("triangle", [[[1, 1], [1, 0]], [[0, 1], [1, 1]]])
def test_a_corner_stays_unless_a_sample_lies_behind_it(triangle):
    assert lines_of(np.array(triangle, bool), "axial").sum() == 2


def test_layouts_of_one_scene_agree(rng):
    flags = rng.random((20, 23)) < 0.8
    lines = lines_of(flags, "odd-r")
    assert_array_equal(lines_of(flags.T, "odd-q").T, lines)
    assert_array_equal(lines_of(np.pad(flags, 1), "even-r")[1:-1, 1:-1], lines)
    points = from_points(point_list("odd-r", flags.shape))
    assert_array_equal(lines_of(flags.ravel(), points), lines.ravel())
    assert_array_equal(lines_of(flags, None), thin(flags))

import numpy as np
import pytest
from lattices import HEXAGONAL, compositions, point_list
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.preprocessing import FunctionTransformer

from skorbit import OrbitFilter, OrbitGrid
from skorbit.lattice import from_mixtures, from_points
from skorbit.lattice._internal import resolve
from skorbit.metrics import _boundaries, boundary_scorer

BOTH_WAYS = pytest.mark.parametrize("one_to_one", [False, True])


def score(X, y, lattice=None, **options):
    same = OrbitFilter("gaussian", sigma=0, lattice=lattice).fit(X)
    return boundary_scorer(same, X, y, **options)


def columns(*at):
    flags = np.zeros((32, 40), bool)
    flags[:, list(at)] = True
    return flags


@pytest.mark.parametrize("layout", [None, *HEXAGONAL])
@pytest.mark.parametrize("as_points", [False, True])
def test_as_many_are_matched_as_a_dense_solver_finds(
    layout, as_points, rng, monkeypatch
):
    monkeypatch.setattr(_boundaries, "_BATCH", 5)
    edges, truth = np.zeros((2, 24, 26), bool)  # lone samples, which thinning keeps
    edges[::2, ::2], truth[1::2, ::2] = rng.random((2, 12, 13)) < 0.4
    missing, xy = rng.random(edges.shape) < 0.1, point_list(layout, edges.shape)
    near = cdist(*(xy[(x & ~missing).ravel()] for x in (edges, truth))) <= 2.3
    expected = 2 * near[linear_sum_assignment(~near)].sum() / sum(near.shape)
    X, y = np.where(missing, np.nan, edges)[None], truth[None]
    if as_points:
        X, y, layout = X.reshape(1, -1), y.reshape(1, -1), from_points(xy)
    got = score(X, y, layout, tolerance=2.3, one_to_one=True)
    assert got == pytest.approx(expected)


@BOTH_WAYS
def test_precision_takes_any_map_and_recall_adds_up(one_to_one):
    maps = [columns(10), columns(10), columns(20), columns(2)]
    edges, expected = 1.0 * columns(10, 20, 30), 2 / (3 / 2 + 4 / 3)
    for y in ([maps], np.array([maps]), np.reshape(maps, (1, 4, -1))):
        assert score([edges], y, one_to_one=one_to_one) == pytest.approx(expected)


def test_images_differ_in_shape_and_in_their_number_of_maps():
    line = columns(10)
    X, y = [1.0 * line, 1.0 * line.T], [[line, line], line.T]
    assert boundary_scorer(FunctionTransformer(), X, y, one_to_one=True) == 1


def test_each_map_takes_its_nearest_edge():
    X = [1.0 * columns(10, 12)]
    assert score(X, [[columns(10), columns(12)]], one_to_one=True) == 1
    assert score(X, [[columns(10)] * 2], one_to_one=True) == pytest.approx(2 / 3)
    assert score(X, [[columns(10)] * 2]) == 1


@BOTH_WAYS
def test_the_tolerance_is_a_distance(one_to_one):
    X, y = [1.0 * columns(13)], [columns(10)]
    scores = [score(X, y, tolerance=t, one_to_one=one_to_one) for t in (0, 2.9, 3, 1e9)]
    assert scores == [0, 0, 1, 1]


def test_thick_edges_and_the_borders_of_labels_are_thinned():
    labels = 1 + columns(*range(20))
    assert score([1.0 * columns(19, 20, 21)], [labels], one_to_one=True) > 0.95


@pytest.mark.parametrize("scale", [1, 0.2])
def test_votes_are_lines(scale):
    votes = scale * (5 * columns(10) + columns(30))
    assert score([1.0 * columns(12, 32)], [votes]) == 1


def test_small_objects_are_no_votes():
    labels = np.zeros((32, 40), int)
    labels[4:7, 4:7], labels[20:23, 9:12] = 1, 2
    borders = ndimage.morphological_gradient(
        labels, footprint=np.eye(3)[1] + np.eye(3)[:, [1]]
    )
    assert score([1.0 * (borders > 0)], [labels], tolerance=0) == 1


@BOTH_WAYS
def test_what_one_map_does_not_know_is_left_out(one_to_one):
    maps = [columns(10, 20), np.ma.array(columns(10), mask=columns(20, 30))]
    assert score([1.0 * columns(10, 30)], [maps], one_to_one=one_to_one) == 1


def test_the_search_finds_the_best_threshold(rng):
    truth = columns(10, 25)
    strength = np.round(rng.random(truth.shape) ** 4 + 0.5 * truth, 1)
    each = [
        score([1.0 * (strength >= t)], [truth], one_to_one=True)
        for t in np.unique(strength)[1:]
    ]
    assert score([strength], [truth], one_to_one=True) == max(each)
    assert score([0 * strength], [truth], one_to_one=True) == 0


@pytest.mark.parametrize("group", ["A2", "C2", "G2"])
def test_a_line_on_a_grid_matches_itself(group):
    grid = OrbitGrid(group, 24)
    line = (grid.points[:, 0] == 3)[None]
    assert score(1.0 * line, line, grid, tolerance=0, one_to_one=True) == 1


def test_bad_input(monkeypatch):
    X, line = [1.0 * columns(10)], columns(10)
    with pytest.raises(ValueError, match="tolerance"):
        score(X, [line], tolerance=-1)
    with pytest.raises(ValueError, match="must hold 1 images"):
        score(X, [line, line])
    for maps in ([], [line, line.T], [line.T, line.T]):
        with pytest.raises(ValueError, match="of shape"):
            score(X, [maps])
    solid = from_mixtures(compositions(4, 6))
    dot = np.eye(1, len(solid))
    with pytest.raises(ValueError, match="planar"):
        score(dot, dot, solid, one_to_one=True)
    monkeypatch.setattr(_boundaries, "_MAX_PAIRS", 100)
    with pytest.raises(ValueError, match="smaller tolerance"):
        score(X, [line], one_to_one=True)


def test_the_matches_are_the_shortest(rng):
    edges, truth = rng.random((2, 20, 20)) < [[[0.3]], [[0.2]]]
    xy, cells = point_list(None, edges.shape), np.flatnonzero(edges)
    chosen = _boundaries._partners(resolve(None, edges.shape), cells, truth, 30)
    lengths = np.rint(_boundaries._UNITS * cdist(xy[cells], xy[truth.ravel()]))
    least, got = (x[linear_sum_assignment(x)].sum() for x in (lengths, lengths[chosen]))
    assert len(chosen) == truth.sum()
    assert got == least


@BOTH_WAYS
def test_an_image_may_lack_edges_or_boundaries(one_to_one):
    line, none = columns(10), columns()
    X, y = 1.0 * np.array([line, none, line]), [line, line, none]
    assert score(X, y, one_to_one=one_to_one) == 0.5

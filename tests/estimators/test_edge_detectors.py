"""Thin edges, and edges that are learnt."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree
from skimage import data, feature
from sklearn.linear_model import LinearRegression
from sklearn.metrics import average_precision_score
from sklearn.tree import DecisionTreeRegressor

import skorbit
from skorbit import LearnedEdgeDetector, OrbitEdgeDetector, OrbitGrid, measure
from skorbit.lattice import from_points, positions
from skorbit.metrics import boundary_scorer
from skorbit.segmentation import find_boundaries

TURNED = positions("odd-r", (64, 56)) @ np.array([[0.8, 0.6], [-0.6, 0.8]])
LATTICES = {
    "squares": (None, (56, 56)),
    "odd-r": ("odd-r", (64, 56)),
    "even-q": ("even-q", (56, 64)),
    "points": (from_points(TURNED), (len(TURNED),)),
    "A2": (OrbitGrid("A2", 90), (4186,)),
    "C2": (OrbitGrid("C2", 150), (5776,)),
}


def in_steps(lattice, shape):
    """Return the positions round their centre, in steps."""
    x = positions(lattice, shape)
    return (x - x.mean(axis=0)) / KDTree(x).query(x[0], 2)[0][1]


@pytest.mark.parametrize("method", ["canny", "gradient"])
@pytest.mark.parametrize("name", LATTICES)
def test_outlines_are_closed_and_thin(name, method):
    lattice, shape = LATTICES[name]
    rng, x = np.random.default_rng(0), in_steps(lattice, shape) @ [1, 1j]
    z = x - rng.uniform(-1, 1, (30, 2)) @ [[1], [1j]]
    radii = rng.uniform(7, 17, (30, 1))
    wobble = 0.1 * np.cos(3 * np.angle(z) + rng.uniform(0, 7, (30, 1)))
    depth = radii * (1 + wobble) - abs(z)
    images = (0.5 + 0.5 * np.tanh(depth)) * (0.7 + 0.3 * np.sin(z.real / 3))
    detector = OrbitEdgeDetector(method, thin=True, lattice=lattice)
    edges = detector.fit_transform(images.reshape(30, *shape)) > 0.04
    on = {"lattice": lattice, "connectivity": 1}
    parts = [measure.label(~one, **on).ravel() for one in edges]
    leaks = [one[abs(x).argmin()] == one[abs(x).argmax()] for one in parts]
    assert np.mean(leaks) <= 0.1
    samples = (edges.reshape(30, -1) & (abs(depth) < 3)).sum()
    assert 0.9 < samples / (2 * np.pi * radii.sum()) < 1.4


def test_thin_keeps_the_strengths_that_canny_would_on_squares():
    X = data.camera()[None, 80:200, 180:300] / 255
    thick, thin = (
        OrbitEdgeDetector(sigma=2, thin=x).fit_transform(X)[0] for x in (0, 1)
    )
    assert_array_equal(thin[thin > 0], thick[thin > 0])
    canny = feature.canny(X[0], 2, 0.1, 0.1)
    assert np.mean(thin[canny] > 0) > 0.9
    assert np.count_nonzero(thin > 0.1 / 8) < 1.15 * canny.sum()


def test_a_thin_laplace_keeps_its_sign_and_its_holes():
    X = -np.exp(-((np.indices((1, 12, 15))[2] - 7) ** 2) / 4)
    X[0, 0, 0] = np.nan
    edges = OrbitEdgeDetector("laplace", thin=True).fit_transform(X)[0]
    assert np.isnan(edges[0, 0])
    assert_array_equal(np.sign(edges[6, 6:9]), [0, -1, 0])


def grains(name, count=3):
    """Return labels, and noisy images in which their boundaries are dark ridges."""
    (lattice, shape), rng = LATTICES[name], np.random.default_rng(1)
    x = in_steps(lattice, shape)
    images, labels = np.empty((count, len(x))), np.empty((count, len(x)), int)
    for i in range(count):
        seeds = x[rng.choice(len(x), 8)] + rng.random((8, 2))
        distances, nearest = KDTree(seeds).query(x, 2)
        apart = np.linalg.norm(seeds[nearest[:, 0]] - seeds[nearest[:, 1]], axis=1)
        to_boundary = np.diff(distances**2)[:, 0] / (2 * apart)
        images[i], labels[i] = 1 - np.exp(-((to_boundary / 1.3) ** 2)), nearest[:, 0]
    images += rng.normal(0, 0.1, images.shape)
    return images.reshape(-1, *shape), labels.reshape(-1, *shape)


@pytest.mark.parametrize("name", LATTICES)
def test_ridges_are_learnt_on_every_lattice_with_missing_samples(name):
    lattice, (X, y) = LATTICES[name][0], grains(name)
    X[np.random.default_rng(0).random(X.shape) < 0.03] = np.nan
    tree = DecisionTreeRegressor(max_depth=5, random_state=0)
    model = LearnedEdgeDetector(tree, sigmas=[1, 2], max_samples=3000, lattice=lattice)
    model.set_params(random_state=0).fit(X[:2], y[:2])
    assert model.regressor_.tree_.n_node_samples[0] == 3000
    thin = model.transform(X[2:])[0]
    thick = model.set_params(thin=False).transform(X[2:])[0]
    assert_array_equal(np.isnan(thin), np.isnan(X[2]))
    known, truth = ~np.isnan(thin), find_boundaries(y[2], lattice=lattice)
    gradient = skorbit.filters.edges(X[2], 1, lattice=lattice)
    assert average_precision_score(truth[known], thick[known]) > 0.85
    assert average_precision_score(truth[known], gradient[known]) < 0.5
    assert 0.35 < np.mean(thin[truth & known] > 0) < 0.75  # one of its two rows
    assert boundary_scorer(model.set_params(thin=True), X[2:], y[2:]) > 0.9


def test_colour_gives_one_map_that_turns_with_the_image():
    (ridges, y), model = grains("squares"), LearnedEdgeDetector(LinearRegression())
    noise = np.random.default_rng(0).normal(size=ridges.shape)
    X = np.stack([noise, ridges + noise], axis=-1)
    images, truths = [X[0], X[1, :40]], [[y[0], y[0]], [y[1, :40]]]
    model.set_params(channel_axis=-1, thin=False).fit(images, truths)
    edges = model.transform(X)
    assert (
        average_precision_score(find_boundaries(y[2]).ravel(), edges[2].ravel()) > 0.85
    )
    turned = model.transform(np.rot90(X, axes=(1, 2)))
    assert_allclose(turned, np.rot90(edges, axes=(1, 2)), atol=1e-4)
    assert [x.shape for x in model.transform(images)] == [(56, 56), (40, 56)]
    assert model.transform(X.reshape(3, -1)).shape == (
        3,
        len(model.get_feature_names_out()),
    )


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({}, np.zeros((3, 8, 8)), "y must hold 2 images"),
        ({}, np.full((2, 8, 8), np.nan), "No sample"),
        ({"max_samples": 0}, np.zeros((2, 8, 8)), "max_samples"),
        ({"sigmas": []}, np.zeros((2, 8, 8)), "sigmas"),
        ({"sigmas": [-1]}, np.zeros((2, 8, 8)), "sigma"),
    ],
)
def test_bad_input_is_named(options, y, message):
    with pytest.raises(ValueError, match=message):
        LearnedEdgeDetector(**options).fit(np.ones((2, 8, 8)), y)

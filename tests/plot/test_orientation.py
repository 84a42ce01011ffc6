"""A lattice from indices lies as its array does, in every picture."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from skorbit import OrbitTransformer, plot
from skorbit.lattice import from_image, from_indices, positions, to_image

IMAGE = np.random.default_rng(0).random((5, 7))  # it has no symmetry
CELLS = np.argwhere(IMAGE >= 0)
LAYOUTS = [None, "odd-r", "even-r", "odd-q", "even-q", "axial", "doubled"]


def array_and_indices(layout):
    """Return the arguments for the image as an array, and as a stored point set."""
    cells, name = CELLS, layout
    if layout == "doubled":
        cells, name = CELLS * [1, 2] + CELLS[:, :1] % 2 * [0, 1], "odd-r"
    points = pickle.loads(pickle.dumps(from_indices(cells, layout or "square")))
    return (IMAGE, name), (IMAGE.ravel(), points)


def on_screen(ax, xy):
    return np.multiply(xy, [1, -1 if ax.yaxis_inverted() else 1])


def vertices(artist):
    return np.vstack([path.vertices for path in artist.get_paths()])


DRAWINGS = {
    "image": lambda x, **on: vertices(plot.image(x, **on)),
    "labels": lambda x, **on: vertices(plot.labels(x > 0.5, **on)),
    "boundaries": lambda x, **on: vertices(plot.boundaries(x > 0.5, **on)),
    "contour": lambda x, **on: vertices(plot.contour(x, [0.5], **on)),
    "spectrum": lambda x, **on: vertices(plot.fourier_spectrum(x, **on)),
    "points": lambda x, **on: plot.points([[1, 3], [2, 0]], **on).get_offsets(),
}


@pytest.mark.parametrize("drawing", DRAWINGS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_indices_are_drawn_as_their_array(layout, drawing):
    pictures = []
    for values, lattice in array_and_indices(layout):
        ax = Figure().subplots()
        pictures.append(
            on_screen(ax, DRAWINGS[drawing](values, lattice=lattice, ax=ax))
        )
    assert_allclose(*pictures, atol=1e-9)


def test_basis_functions_lie_as_the_samples():
    model = OrbitTransformer("A1xA1", lattice=from_indices(CELLS, "square")).fit(
        [IMAGE.ravel()]
    )
    ax = plot.basis_functions(model, 1, ax=Figure().subplots())
    assert_allclose(np.ptp(vertices(ax.collections[0]), axis=0), [7, 5])
    assert ax.yaxis_inverted()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_indices_are_resampled_as_their_array(layout):
    (_, name), (values, points) = array_and_indices(layout)
    pixels, transform = to_image(values, lattice=points)
    expected, placing = to_image(IMAGE, lattice=name)
    assert_allclose(transform.params, placing.params, atol=1e-9)
    assert_allclose(pixels, expected, atol=1e-9)
    cells = from_image(pixels, name, shape=IMAGE.shape).ravel()
    assert_allclose(from_image(pixels, points), cells, atol=1e-9)


def test_h3_is_not_mirrored():
    h3 = pytest.importorskip("h3")
    cells = h3.grid_disk(origin := h3.latlng_to_cell(50, 14, 8), 3)
    lattice = from_indices([h3.cell_to_local_ij(origin, c) for c in cells], "h3")
    east_north = np.array([h3.cell_to_latlng(c)[::-1] for c in cells])
    ax, values = Figure().subplots(), np.arange(37.0)
    drawn = [
        x.vertices[:6].mean(0)
        for x in plot.image(values, lattice=lattice, ax=ax).get_paths()
    ]
    marks = plot.points(positions(lattice), lattice=lattice, ax=ax).get_offsets()
    assert_allclose(marks, drawn, atol=1e-9)
    pixels = to_image(values, lattice=lattice)[1].inverse(positions(lattice))
    for picture in on_screen(ax, drawn), pixels * [1, -1]:
        fit = np.linalg.lstsq(east_north - east_north.mean(0), picture, rcond=None)[0]
        assert np.linalg.det(fit) > 0

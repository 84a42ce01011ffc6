"""A transformer as a linear operator, as a series between samples, and in the plots."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import skorbit
from skorbit import DCTTransformer, OrbitGrid, OrbitTransformer, WeylGroup, plot
from skorbit.lattice import compositions, from_points, from_ternary, positions
from skorbit.transform import interpolate

pytestmark = pytest.mark.filterwarnings("ignore:Padding makes", "ignore:n_components")
KINDS = [
    (g, f) for g in ("A1", "A2", "C2", "G2", "A1xA1") for f in WeylGroup(g).families
]
TURNED = positions("odd-r", (7, 9))[3:] @ np.array([[0.8, 0.6], [-0.6, 0.8]]) * 2.5
SHAPES = dict.fromkeys([None, "odd-r", "even-q", "axial"], (7, 10))
SHAPES[from_points(TURNED)] = (len(TURNED),)
SIMPLICES = [
    OrbitGrid("A2", 7, "E"),
    OrbitGrid("C2", 8, "Ss"),
    OrbitGrid("G2", 9),
    OrbitGrid("A1", 6),
    OrbitGrid("B3", 4),
    from_ternary(compositions(3, 6)[::-1][2:]),
]


@st.composite
def fitted(draw):
    """A fitted transformer of any kind, and two colour images for it."""
    options = {"mix_channels": draw(st.booleans()), "channel_axis": 0}
    options["n_components"] = draw(st.sampled_from([None, None, 7]))
    lattice = draw(st.sampled_from([*SHAPES, *SHAPES, *SIMPLICES, "DCT"]))
    tile = draw(st.sampled_from([None, 4, (5, 6)]))
    norm = draw(st.sampled_from(["ortho", "forward", "white"]))
    if lattice == "DCT":
        model, shape = DCTTransformer(tile_size=tile, **options), (7, 10)
    elif lattice in SHAPES:
        (group, family), shape = draw(st.sampled_from(KINDS)), SHAPES[lattice]
        options |= {"family": family, "tile_size": tile}
        model = OrbitTransformer(group, norm=norm, lattice=lattice, **options)
    else:
        model = OrbitTransformer(norm=norm, lattice=lattice, **options)
        shape = (len(lattice),)
    X = np.random.default_rng(0).normal(size=(2, 2, *shape))
    return model.fit(X), X


@settings(max_examples=120, derandomize=True, deadline=None)
@given(fitted())
def test_the_adjoint_is_the_transpose_and_the_series_meets_the_samples(case):
    model, X = case
    operator, rows = model.linear_operator(), model.transform(X)
    assert_allclose(operator @ X[0].ravel(), rows[0], atol=1e-12)
    matrix = operator @ np.eye(operator.shape[1])
    assert_allclose(operator.H @ rows.T, matrix.T @ rows.T, atol=1e-10)
    at = positions(model.lattice, X.shape[2:])
    images = model.inverse_transform(rows).reshape(2, 2, -1).swapaxes(1, 2)
    assert_allclose(model.interpolate(rows, at), images, atol=1e-9)


def test_the_operator_takes_complex_vectors_and_outlives_a_new_fit(rng):
    X = rng.random((2, 6, 8))
    model = skorbit.EOrbitTransformer().fit(X)
    operator, rows = model.linear_operator(), model.transform(X)
    model.fit(np.ones((1, 9, 9)))
    assert_allclose(operator.matvec((X[0] + 1j * X[1]).ravel()), rows[0] + 1j * rows[1])
    with pytest.raises(ValueError, match="NaN"):
        operator.rmatvec(rows[0] * np.nan)


@pytest.mark.parametrize("lattice", [None, "odd-r", "even-q"])
@pytest.mark.parametrize(("group", "family"), [("A2", "C"), ("C2", "C"), ("G2", "C")])
def test_a_slope_is_followed_between_the_samples_of_every_domain(
    lattice, group, family
):
    x = positions(lattice, (60, 60))
    model = OrbitTransformer(group, family=family, lattice=lattice)
    rows = model.fit_transform((x @ [1, 2.0]).reshape(1, 60, 60))
    at = x + np.random.default_rng(0).uniform(-0.3, 0.3, x.shape)
    errors = abs(model.interpolate(rows, at)[0] - at @ [1, 2]).reshape(6, 10, 6, 10)
    # The nearest sample is off by 0.3. Walls ring, so take each half's typical block.
    blocks = np.median(errors, axis=(1, 3))[::-1]
    for half in (np.triu_indices(6, 1), np.tril_indices(6, -1)):
        assert np.median(blocks[half]) < 0.1


@pytest.mark.parametrize("family", ["C", "E", "S"])
def test_bumps_that_stay_off_the_walls_are_met_exactly(family, rng):
    def bumps(x):
        return sum(np.exp(-np.square(x - c).sum(axis=1) / 10) for c in (17, 42))

    model, at = OrbitTransformer(family=family), rng.uniform(0, 59, (2000, 2))
    rows = model.fit_transform(bumps(positions(None, (60, 60))).reshape(1, 60, 60))
    assert_allclose(model.interpolate(rows, at)[0], bumps(at), atol=1e-5)


@pytest.mark.parametrize("grid", SIMPLICES[:5], ids=repr)
def test_on_a_grid_it_is_the_interpolating_function(grid, rng):
    values, at = rng.random((1, len(grid))), rng.random((20, grid.group.rank))
    model = OrbitTransformer(lattice=grid, norm="white")
    result = model.interpolate(model.fit_transform(values), at)
    assert_allclose(result, interpolate(values, grid, at).real, atol=1e-9)


def test_the_dct_continues_its_own_cosines_in_each_tile(rng):
    def wave(at):
        y, x = (at + 0.5).T
        return np.where(x < 8, 1, 2) * np.cos(np.pi * y * 2 / 5) * np.cos(np.pi * x / 4)

    model = DCTTransformer(tile_size=(5, 8))
    rows = model.fit_transform(wave(positions(None, (10, 12))).reshape(1, 10, 12))
    at = rng.random((50, 2)) * [10, 12] - 0.5
    at[0] = np.nan
    assert_allclose(model.interpolate(rows, at)[0], wave(at), atol=1e-12)
    assert model.interpolate(rows, np.empty((0, 2))).shape == (1, 0)
    with pytest.raises(ValueError, match="coefficients has 3 columns"):
        model.interpolate(rows[:, :3], at)


def test_a_signal_takes_plain_numbers():
    model, at = skorbit.COrbitTransformer(image_shape=(7,)), np.array([0.5, 2.25])
    rows = model.fit_transform(np.cos(np.arange(7) * np.pi / 3)[None])
    assert_allclose(model.interpolate(rows, at)[0], np.cos(at * np.pi / 3))


@pytest.mark.parametrize("tile", [None, 24])
@pytest.mark.parametrize("kind", ["C", "E", "DCT"])
def test_the_spectrum_of_a_wave_peaks_at_its_frequency(kind, tile):
    lattice = None if kind == "DCT" else "axial"
    wave = np.cos(2 * np.pi * positions(lattice, (48, 48)) @ [0.12, 0.16])
    model = DCTTransformer(tile_size=tile)
    if lattice:
        model = OrbitTransformer(family=kind, tile_size=tile, lattice=lattice)
    row = model.fit_transform(wave.reshape(1, 48, 48))[0]
    cells = plot.spectrum(row, model, ax=Figure().subplots())
    peak = cells.get_paths()[cells.get_array().argmax()].vertices[:-1].mean(axis=0)
    assert np.hypot(*peak) == pytest.approx(0.2, abs=0.025)
    if kind == "DCT":
        assert_allclose(peak, [0.16, 0.12], atol=0.02)
    with pytest.raises(ValueError, match="one row"):
        plot.spectrum(row[1:], model)


def test_a_transformer_s_functions_are_drawn_on_one_domain():
    model = DCTTransformer(tile_size=4, channel_axis=-1).fit(np.ones((1, 9, 8, 3)))
    ax = plot.basis_functions(model, 3, ax=Figure().subplots())
    assert [text.get_text() for text in ax.texts] == ["(0, 0)", "(0, 1)", "(1, 0)"]
    across = np.cos(np.pi * (np.arange(4) + 0.5) / 4) / 8**0.5
    assert_allclose(ax.collections[1].get_array(), np.tile(across, 4), atol=1e-6)

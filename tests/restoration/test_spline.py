"""The smoothing spline and inpainting."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import EVERY_LATTICE, compositions, in_steps, point_list
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.linalg import toeplitz
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree
from skimage import data
from skimage.restoration import inpaint_biharmonic
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import DotProduct, Matern

from skorbit import OrbitDenoiser, OrbitGrid
from skorbit.lattice import from_mixtures, from_points, positions
from skorbit.lattice._internal import resolve
from skorbit.restoration import denoise_spline, inpaint
from skorbit.restoration._spline import _detail, _inpaint, _knots
from skorbit.transform import orbit_transform

both = pytest.mark.parametrize("fill", [denoise_spline, inpaint])


def rms(error):
    return np.sqrt(np.mean(np.square(error)))


@both
@pytest.mark.parametrize("where", EVERY_LATTICE)
def test_planes_are_kept_up_to_borders(fill, where, rng):
    lattice, shape = EVERY_LATTICE[where]
    x = in_steps(lattice, shape)
    plane = (3 + x @ rng.normal(size=x.shape[1])).reshape(shape)
    holed = np.where(rng.random(shape) < 0.1, np.nan, plane)
    holed.flat[plane.argmax()] = np.nan
    assert_allclose(fill(holed, lattice=lattice), plane, atol=1e-7)


def test_inpaint_is_scikit_images_away_from_the_border(rng):
    image, holes = rng.random((30, 30)), np.pad(rng.random((24, 24)) < 0.4, 3)
    assert_allclose(inpaint(image, mask=~holes), inpaint_biharmonic(image, holes))


def test_inpaint_keeps_a_cubic_on_hexagons_whatever_lies_far_off():
    x, y = point_list("odd-q", (20, 20)).T.reshape(2, 20, 20)
    cubic = x**3 - 2 * x * y**2 + y**2
    holed = cubic.copy()
    holed[7:12, 6:13], holed[0, 0] = np.nan, -3.4e38
    assert_allclose(inpaint(holed, lattice="odd-q")[1:], cubic[1:], atol=1e-7)


def test_the_spline_matches_the_best_thin_plate(rng):
    table = from_mixtures(compositions(3, 30))
    x = table.positions
    true = 2 * x[:, 0] + np.exp(-np.square(x - [0.5, 0.3]).sum(axis=1) / 0.02)
    draws = rng.normal(true, 0.1, (4, len(x)))
    plates = [RBFInterpolator(x, draws.T, smoothing=s)(x).T for s in (0.01, 0.03, 0.1)]
    fit = denoise_spline(draws, lattice=table, channel_axis=0)
    assert rms(fit - true) < 1.05 * min(rms(plate - true) for plate in plates)


@pytest.mark.parametrize("lattice", [None, "even-q"])
@pytest.mark.parametrize(("length", "side"), [(1.5, 90), (4, 80)])
def test_smoothing_is_the_length_that_halves_a_wave(lattice, length, side):
    x = point_list(lattice, (side, side)) @ [0.6, 0.8]
    wave, inner = np.sin(x / length).reshape(side, side), np.s_[25:-25, 25:-25]
    fit = denoise_spline(wave, length, lattice=lattice)
    assert 0.45 < np.sum((fit * wave)[inner]) / np.sum(wave[inner] ** 2) < 0.55


@pytest.mark.parametrize("where", ["array", "points", "line", "space"])
def test_detail_finer_than_the_knots_is_found(where, rng):
    if where in ("array", "points"):
        x = point_list("even-q", (60, 61))
        lattice, shape = ("even-q", (60, 61))
        if where == "points":
            lattice, shape = from_points(x), (len(x),)
    else:
        lattice = OrbitGrid("A1", 3000) if where == "line" else OrbitGrid("A3", 24)
        x, shape = positions(lattice), (len(lattice),)
        x = x / KDTree(x).query(x[0], 2)[0][1]
    true = np.sin(x[:, 0] * 0.9).reshape(shape)
    noisy = np.where(rng.random(shape) < 0.1, np.nan, rng.normal(true, 0.3))
    assert rms(denoise_spline(noisy, lattice=lattice) - true) < 0.25


def residual_matrix(weights, length):
    """Return I - H for the detail on a line, by kriging with the penalty's inverse."""
    frequencies = np.fft.fftfreq(4 * len(weights))
    second_difference = 2 - 2 * np.cos(2 * np.pi * frequencies)
    penalty = ((1 + (2.5 * length) ** 2 * second_difference) / (1 + 2.5**2)) ** 3
    covariance = toeplitz(np.fft.ifft(1 / penalty).real[: len(weights)])
    return np.linalg.inv(np.eye(len(weights)) + covariance * weights)


def test_cross_validation_against_the_exact_hat_matrix(rng):
    line = resolve(OrbitGrid("A1", 399), (400,))
    weights = rng.uniform(0.3, 1.7, 400) * (rng.random(400) < 0.9)
    noise = rng.normal(size=400) / np.sqrt(np.where(weights > 0, weights, 1))
    values = 2 * np.sin(np.arange(400) / 5) + noise
    lengths, exact, known = 1.25 ** np.arange(-2.0, 10), [], weights > 0
    for length in lengths:
        matrix = residual_matrix(weights, length)
        block = matrix[known][:, known]
        exact.append(weights @ (matrix @ values) ** 2 / block.trace() ** 2)
        # The trace comes from one probe of random signs, which has this deviation.
        deviation = np.sqrt(
            2 * (np.sum(block * block.T) - np.sum(block.diagonal() ** 2))
        )
        score = _detail._gcv_score(line, values, weights, length)
        assert abs(np.sqrt(exact[-1] / score) - 1) < 3 * deviation / block.trace()
    best = lengths[np.argmin(exact)]
    assert lengths[2] < best < lengths[-3]
    for start in lengths[[0, -1]]:
        assert 0.79 < _detail._descend(line, values, weights, start) / best < 1.26
    assert 0.7 < _detail.first_guess(line, values, weights) / best < 1.4
    assert _detail.first_guess(line, noise, weights) is None


def test_weights_count_where_samples_are_averaged_in_boxes(rng):
    plane = np.add.outer(np.linspace(0, 1, 110), np.linspace(0, 2, 112))
    bad = rng.random(plane.shape) < 0.1
    fit = denoise_spline(plane + bad, 30, weights=np.where(bad, 1e-9, 1))
    assert_allclose(fit, plane, atol=1e-6)


def test_an_outlier_is_judged_by_its_own_variance(rng):
    sigma = np.where(rng.random((14, 14)) < 0.3, 0.01, 1)
    image = rng.normal(0, sigma)
    image.flat[np.flatnonzero(sigma < 1)[::10]] = 0.5  # far off, but only for those
    assert rms(denoise_spline(image, 20, weights=sigma**-2, robust=True)) < 0.01


def test_weights_and_outliers(rng):
    true = np.sin(np.arange(15) / 3) * np.linspace(0, 1, 15)[:, None]
    bad, noisy = rng.random(true.shape) < 0.08, rng.normal(true, 0.05)
    spoilt = noisy + 3 * bad
    assert rms(denoise_spline(spoilt) - true) > 0.1
    assert rms(denoise_spline(spoilt, weights=np.where(bad, 1e-4, 1)) - true) < 0.03
    assert_allclose(
        denoise_spline(spoilt, weights=~bad), denoise_spline(noisy, mask=~bad)
    )
    assert rms(denoise_spline(spoilt, robust=True) - true) < 0.03
    for huge in (-9999, -3.4e38):
        spoilt[3, 4] = huge
        assert rms(denoise_spline(spoilt, robust=True) - true) < 0.03


@both
def test_slides_and_channels_are_apart(fill, rng):
    xy, values = point_list("odd-r", (8, 9)), rng.random((144, 3))
    values[rng.random(values.shape) < 0.2] = np.nan
    values[72:, 2] = np.nan
    slides = from_points(np.vstack([xy, xy]), batch=np.arange(144) // 72)
    result = fill(values, lattice=slides, channel_axis=1)
    assert_allclose(result[72:, 1], fill(values[72:, 1], lattice=from_points(xy)))
    assert_array_equal(np.isnan(result).sum(axis=0), [0, 0, 72])


@both
def test_input_rules(fill, rng):
    counts, mask = rng.integers(99, size=(7, 8)), rng.random((7, 8)) < 0.8
    holed = np.where(mask, counts, np.nan)
    holed.flags.writeable = False
    expected, wild = fill(holed), np.where(mask, counts, 1e30)
    for same in (np.ma.array(wild, mask=~mask), holed.tolist(), holed.astype(">f8")):
        assert_array_equal(fill(same), expected)
    assert_allclose(255 * fill(counts.astype("u1"), mask=mask), expected)
    assert_allclose(fill(counts.astype("u1"), mask=mask, preserve_range=True), expected)
    assert fill(holed.astype("f4")).dtype == "f4"
    assert not np.shares_memory(fill(wild), wild)
    for shape in [(1, 1), (1, 7), (7, 1), (2, 3)]:
        flat = np.full(shape, 0.7)
        flat.flat[1:2] = np.nan
        assert_allclose(fill(flat, lattice="odd-r"), 0.7)
    for bad, message in ((wild + np.inf, "infinite"), ([holed] * 2, "channel_axis")):
        with pytest.raises(ValueError, match=message):
            fill(bad)


@pytest.mark.parametrize(
    "options", [{"smoothing": -1}, {"weights": -np.ones((4, 4))}, {"weights": [1, 2]}]
)
def test_wrong_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        denoise_spline(np.eye(4), **options)


@both
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(1, 9), st.floats(0, 0.95))
def test_any_holes_are_filled_in_any_unit(fill, seed, rows, missing):
    rng = np.random.default_rng(seed)
    image, mask = rng.random((rows, 6)), rng.random((rows, 6)) > missing
    mask[0, 0] = True
    image[~mask] = 9  # a placeholder, so that few samples are no cause to warn
    result = fill(image, mask=mask, lattice="even-r")
    assert np.isfinite(result).all()
    assert_allclose(fill(1024 * image, mask=mask, lattice="even-r"), 1024 * result)


def test_the_estimator_wraps_the_spline(rng):
    X = rng.random((2, 6, 7))
    X[0, 2, 3] = np.nan
    result = OrbitDenoiser(method="spline", lattice="odd-r").fit_transform(X)
    assert_allclose(result, denoise_spline(X, lattice="odd-r", channel_axis=0))
    with pytest.raises(ValueError, match="does not use sigma"):
        OrbitDenoiser(1, method="spline").fit(X)


def test_errors_point_to_inpaint():
    for holed in (np.full(6, np.nan), np.ma.masked_all(6)):
        with pytest.raises(ValueError, match=r"restoration\.inpaint"):
            orbit_transform(holed, OrbitGrid("A2", 2))


def blends(k, M):
    table = compositions(k, M)
    return table / M, from_mixtures(table)


def test_one_setting_is_textbook_kriging(rng):
    x, at, y, w = (
        rng.random((9, 2)),
        rng.random((5, 2)),
        rng.random(9),
        1 + rng.random(9),
    )
    process = _knots.Process(x, y, w)
    process.posterior[...] = 0
    process.posterior[2, len(_knots._RIDGES) + 20] = 1  # a slope variance of 1
    length, ridge = 5**0.5 / process.fits[2].kernel.decay, _knots._RIDGES[20]
    kernel = Matern(length, nu=2.5) + DotProduct(300)  # the constant is all but free
    peer = GaussianProcessRegressor(kernel, alpha=ridge / w, optimizer=None).fit(x, y)
    (mean, variance), (expected, std) = (
        process.predict(at, True),
        peer.predict(at, True),
    )
    assert_allclose(mean, expected, atol=1e-4)
    assert_allclose(variance, std**2 * (y @ peer.alpha_) / (9 - 3), rtol=1e-3)


@pytest.mark.parametrize(("k", "M"), [(3, 24), (5, 8)])
def test_few_blends_with_a_local_optimum(k, M, rng):
    fractions, grid = blends(k, M)
    true = np.exp(-np.square(fractions[:, :2] - 0.3).sum(axis=1) / 0.03)
    errors, covered = [], []
    for _ in range(5):
        rows, y = rng.choice(len(true), 40, replace=False), true * np.nan
        y[rows] = rng.normal(true[rows], 0.02)
        fit, std = denoise_spline(y, lattice=grid, return_std=True)
        peer = GaussianProcessRegressor(
            1.0 * Matern(0.3, nu=2.5), alpha=0.02**2, normalize_y=False
        ).fit(grid.positions[rows], y[rows])
        errors.append([rms(fit - true), rms(peer.predict(grid.positions) - true)])
        covered.append(abs(fit - true) < 2 * std)
        assert std[rows].mean() < std.mean() / 1.5
    assert np.divide(*np.mean(errors, axis=0)) < 1.1
    assert 0.9 < np.mean(covered) < 0.99


def test_a_simplex_design_keeps_its_synergy():
    fractions, grid = blends(3, 20)
    true = fractions @ [10, 12, 14] + 24 * fractions[:, 0] * fractions[:, 1]
    runs = np.isin(fractions, [0, 0.5, 1]).all(axis=1)
    assert abs(denoise_spline(true, mask=runs, lattice=grid) - true)[runs].max() < 1
    pure = fractions.max(axis=1) == 1
    fit, std = denoise_spline(true, mask=pure, lattice=grid, return_std=True)
    assert_allclose(fit, fractions @ [10, 12, 14])
    assert std[~pure].min() > 0


def test_holes_in_rough_scans_stay_in_range(rng):
    radius = np.hypot(*(np.indices((120, 120)) - 60))
    scan = data.coins()[100:220, 100:220] * 1.0
    assert (
        denoise_spline(scan, mask=radius > 14, lattice="odd-r")[radius < 14].min() > 0
    )
    counts = rng.poisson(100 * np.sqrt(np.maximum(1 - (radius / 16) ** 8, 0)))[
        30:90, 30:90
    ]
    assert denoise_spline(counts, mask=counts > 5).min() > -5


@pytest.mark.parametrize("scale", [2, 15])
def test_the_deviation_of_many_samples_covers_the_truth(scale, rng):
    true = gaussian_filter(rng.normal(size=(60, 60)), scale)
    true /= true.std()
    mask = np.hypot(*(np.indices(true.shape) - 30)) > 7
    noisy = rng.normal(true, 0.1, (2, 60, 60)) * [[[1]], [[10]]]
    fit, std = denoise_spline(noisy, mask=mask, channel_axis=0, return_std=True)
    assert 0.3 < rms((fit[0] - true) / std[0]) < 1.3
    assert std[0, 30, 30] > np.median(std[0])
    assert 7 < np.median(std[1] / std[0]) < 14
    with pytest.raises(ValueError, match="return_std"):
        denoise_spline(true, 0, return_std=True)


@pytest.mark.parametrize("lattice", [None, "odd-q"])
@pytest.mark.parametrize("inside", [False, True])
def test_large_holes_are_filled_as_small_ones_are(lattice, inside, monkeypatch, rng):
    image, mask = rng.random((2, 50, 51)), np.hypot(*(np.indices((50, 51)) - 25)) < 18
    holed = np.where(mask == inside, image, np.nan)
    direct = inpaint(holed, lattice=lattice, channel_axis=0)
    monkeypatch.setattr(_inpaint, "_MAX_DIRECT", 0)
    monkeypatch.setattr(_inpaint, "_COARSEST", 30)
    monkeypatch.setattr(_inpaint, "_MAX_STEPS", 40)  # which only multigrid can keep to
    assert_allclose(inpaint(holed, lattice=lattice, channel_axis=0), direct, atol=1e-4)


def test_no_smoothing_fills_the_samples_of_no_weight(rng):
    plane, weights = np.add.outer(np.arange(9.0), np.arange(8)), rng.random((9, 8))
    weights[3:5, 2:6] = 0
    filled = denoise_spline(np.where(weights, plane, 99), 0, weights=weights)
    assert_allclose(filled, plane, atol=1e-6)


def test_the_surroundings_of_a_small_tissue_stay_in_range():
    rng, (rows, columns) = np.random.default_rng(4), np.indices((80, 80)) - 10
    counts = rng.poisson(40 + 1.5 * rows.clip(-10, 10)) + rng.normal(0, 12, rows.shape)
    counts[np.hypot(rows, columns) > 10] = np.nan  # which leaves 317 spots
    surface = denoise_spline(counts, lattice="odd-r")
    low, high = np.nanmin(counts), np.nanmax(counts)
    slack = (high - low) / 20
    assert low - slack < surface.min() < surface.max() < high + slack


def test_robust_keeps_few_sound_blends(rng):
    counts = compositions(3, 30)
    table, x = from_mixtures(counts), counts / 30
    truth = np.exp(-8 * np.square(x - [0.5, 0.3, 0.2]).sum(axis=1)) + x[:, 0]
    errors = np.zeros(2)
    for _ in range(4):
        made = np.where(rng.permutation(len(x)) < 30, rng.normal(truth, 0.002), np.nan)
        fits = [denoise_spline(made, robust=r, lattice=table) for r in (False, True)]
        errors += np.linalg.norm(fits - truth, axis=1)
    assert errors[1] < 1.1 * errors[0]


def test_a_peak_in_a_hole_of_a_small_scan_is_kept():
    peak = np.exp(-np.square(np.indices((12, 12)) - 6).sum(axis=0) / 8)
    peak[5:8, 5:8] = np.nan
    assert_allclose(denoise_spline(peak)[6, 6], 1, atol=0.05)


@pytest.mark.parametrize("layout", [None, "odd-r", "even-q"])
@pytest.mark.parametrize("shape", [(8, 1200), (3000, 3), (8, 3000)])
def test_inpaint_keeps_a_plane_in_a_long_thin_hole(shape, layout):
    plane = (positions(layout, shape) @ [0.7, 1]).reshape(shape)
    image = np.full(shape, np.nan)
    image[:10, :10] = plane[:10, :10]
    assert_allclose(inpaint(image, lattice=layout), plane, atol=1e-6 * np.ptp(plane))


def test_each_long_hole_follows_the_slope_beside_it():
    roof = np.tile(-abs(np.arange(-1200.0, 1200)), (4, 1))
    assert_allclose(inpaint(np.where(roof > -20, roof, np.nan)), roof, atol=1)

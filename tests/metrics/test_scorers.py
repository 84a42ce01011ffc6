import numpy as np
import pandas as pd
import pytest
from lattices import EVERY_LATTICE, in_steps
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from skimage import data
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skorbit
from skorbit import (
    CoefficientQuantizer,
    CoefficientThreshold,
    COrbitTransformer,
    DCTTransformer,
    OrbitFilter,
    TransformDomainFilter,
    compression,
)
from skorbit.metrics import (
    blind_scorer,
    boundary_scorer,
    psnr_scorer,
    rate_scorer,
    ssim_scorer,
)

CLEAN = data.camera()[100:164, 200:264].reshape(2, 32, 64)[..., :32] / 255
NOISY = CLEAN + np.random.default_rng(0).normal(0, 0.1, CLEAN.shape)


def unchanged(X, **options):
    return OrbitFilter("gaussian", sigma=0, **options).fit(X)


def psnr(results):
    pairs = zip(CLEAN, np.reshape(results, CLEAN.shape), strict=True)
    return np.mean([peak_signal_noise_ratio(*x, data_range=1) for x in pairs])


def test_the_old_name_is_the_same_function():
    assert skorbit.psnr_scorer is psnr_scorer


@pytest.mark.parametrize("X", [NOISY, NOISY.reshape(2, -1)], ids=["stack", "rows"])
def test_coefficients_are_turned_back_into_images(X):
    transformer, step = COrbitTransformer(), CoefficientThreshold(0.5)
    sparse = make_pipeline(transformer, step).fit(X)
    expected = psnr(sparse.inverse_transform(sparse.transform(X)))
    shrink = FunctionTransformer(lambda c: c * (abs(c) >= 0.5))
    inverse = FunctionTransformer(transformer.inverse_transform)
    for model in (
        sparse,
        make_pipeline(unchanged(X), "passthrough", sparse),
        make_pipeline(transformer, shrink),
        make_pipeline(transformer, step, inverse),
        TransformDomainFilter(transformer, step),
    ):
        assert_allclose(psnr_scorer(model.fit(X), X, CLEAN), expected)


def test_other_libraries_transformers_are_inverted_too():
    rows = NOISY.reshape(2, -1)
    model = make_pipeline(StandardScaler(), PCA(1)).fit(rows)  # which holds two images
    assert_allclose(psnr_scorer(model, rows, CLEAN), psnr(NOISY))
    assert psnr_scorer(model, rows) > 250


def test_features_and_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match="no inverse"):
        psnr_scorer(skorbit.OrbitPowerSpectrum().fit(NOISY), NOISY)
    for y in (CLEAN[:1], CLEAN[:, 1:]):
        with pytest.raises(ValueError, match="y must hold"):
            psnr_scorer(unchanged(NOISY), NOISY, y)
    with pytest.warns(UserWarning, match="y must hold"):  # which 0.2.0 accepted
        psnr_scorer(unchanged(NOISY), NOISY, CLEAN.reshape(2, 16, 64))
    with pytest.warns(UserWarning, match="nothing to score"):
        assert np.isnan(psnr_scorer(unchanged(NOISY), NOISY, CLEAN * np.nan))


def test_scores_are_scikit_image_s_on_a_list_of_colour_images():
    images = [data.astronaut()[:30, 100:140], data.coffee()[200:220, :25]]
    blur = OrbitFilter(channel_axis=-1).fit(images)
    pairs = [(1.0 * a, b) for a, b in zip(images, blur.transform(images), strict=True)]
    peer = [structural_similarity(*x, data_range=255, channel_axis=-1) for x in pairs]
    assert_allclose(ssim_scorer(blur, images), np.mean(peer))
    peer = [peak_signal_noise_ratio(1.0 * a, b, data_range=255) for a, b in pairs]
    assert_allclose(psnr_scorer(blur, pd.Series(images)), np.mean(peer))


@pytest.mark.parametrize("resize_first", [True, False])
@pytest.mark.parametrize(
    ("X", "resize"),
    [
        (np.stack([NOISY + 0.1, NOISY, NOISY - 0.1], -1), lambda x: x.mean(axis=-1)),
        (NOISY.repeat(2, axis=1), lambda x: x[:, ::2]),
    ],
    ids=["to grey", "smaller"],
)
def test_a_step_may_change_the_shape(X, resize, resize_first):
    axis = -1 if X.ndim == 4 and not resize_first else None
    steps = (
        FunctionTransformer(resize),
        OrbitFilter("gaussian", sigma=0, channel_axis=axis),
    )
    model = make_pipeline(*steps[:: 1 if resize_first else -1]).fit(X)
    assert_allclose(psnr_scorer(model, X, CLEAN), psnr(NOISY))
    pairs = zip(CLEAN, NOISY, strict=True)
    expected = np.mean([structural_similarity(*x, data_range=1) for x in pairs])
    assert_allclose(ssim_scorer(model, X, CLEAN), expected)


@pytest.mark.parametrize(
    "scorer", [psnr_scorer, ssim_scorer, blind_scorer, rate_scorer]
)
@pytest.mark.parametrize("axis", [1, -1])
def test_a_step_to_grey_changes_no_score(scorer, axis):
    X = np.stack([NOISY] * 3, axis)
    grey = FunctionTransformer(lambda x: x.take(0, axis))
    model = make_pipeline(grey, DCTTransformer(), CoefficientQuantizer(0.1)).fit(X)
    for y in (CLEAN, None):
        assert_allclose(scorer(model, X, y), scorer(model[1:], NOISY, y))


def test_channels_may_be_moved_there_and_back():
    X, y = (np.stack([x, x**2, 1 - x], 1) for x in (NOISY, CLEAN))
    there = FunctionTransformer(lambda x: np.moveaxis(x, 1, -1))
    back = FunctionTransformer(lambda x: np.moveaxis(x, -1, 1))
    moved = make_pipeline(there, OrbitFilter(channel_axis=-1), back).fit(X)
    direct = OrbitFilter(channel_axis=0).fit(X)
    assert_allclose(ssim_scorer(moved, X, y), ssim_scorer(direct, X, y))


class RoundTrip(COrbitTransformer):
    def transform(self, X):
        return self.inverse_transform(super().transform(X))


class Halve(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X / 2

    def inverse_transform(self, X):
        return X * 2


ROWS = NOISY.reshape(2, -1)
HOLED = np.where(np.arange(2048).reshape(2, -1) % 3, ROWS, np.nan)


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (SimpleImputer(), HOLED),
        (make_pipeline(SimpleImputer(), OrbitFilter()), HOLED),
        (RoundTrip(), ROWS),
        (RoundTrip(n_components=20), ROWS),
        (FunctionTransformer(np.abs), 1j * ROWS),
        (FunctionTransformer(lambda x: x[::2]), ROWS.repeat(2, axis=0)),
    ],
)
def test_images_are_scored_as_they_come_as_in_version_0_2(model, X):
    expected = psnr(model.fit(X).transform(X))
    assert_allclose(psnr_scorer(model, X, CLEAN), expected)


def test_a_transform_before_a_filter_is_undone_whatever_y_is():
    model = make_pipeline(Halve(), OrbitFilter()).fit(ROWS)
    assert_allclose(psnr_scorer(model, ROWS, CLEAN), psnr(2 * model.transform(ROWS)))
    with pytest.warns(UserWarning, match="Halve, is undone, but y"):
        score = psnr_scorer(model, 2 * ROWS, CLEAN)
    assert_allclose(score, psnr(4 * model.transform(ROWS)))


def test_edges_may_be_found_after_a_step_to_grey():
    X, y = np.stack([NOISY] * 3, -1), (CLEAN > 0.5).astype(int)
    detector = skorbit.OrbitEdgeDetector("canny")
    model = make_pipeline(FunctionTransformer(lambda x: x[..., 0]), detector).fit(X)
    assert 0 < boundary_scorer(model, X, y) == boundary_scorer(detector, NOISY, y)


def test_a_blank_frame_does_not_sway_the_blind_score():
    X = np.float32([255 * NOISY[0], np.full((32, 32), 100)])
    for sigma in (0.1, 0.7, 1, 6):
        blur = OrbitFilter("gaussian", sigma=sigma).fit(X)
        assert_allclose(blind_scorer(blur, X), blind_scorer(blur, X[:1]), atol=0.5)


@pytest.mark.parametrize("kind", [DCTTransformer, COrbitTransformer])
def test_missing_tiles_cost_no_bits(kind):
    coder = TransformDomainFilter(kind(tile_size=8), CoefficientQuantizer(0.08))
    cropped, masked = NOISY[..., :8], np.where(np.arange(32) < 8, NOISY, np.nan)
    rates = [rate_scorer(coder.fit(X), X) for X in (cropped, masked)]
    assert_allclose(*rates)


def test_ssim_on_hexagons_by_its_sums(rng):
    a, b = rng.random((2, 1, 30))
    weights = np.exp(-cdist(*[in_steps("odd-r", (5, 6))] * 2, "sqeuclidean") / 8)
    values = []
    for w in weights:
        (p, r), (_, q) = np.cov(a, b, aweights=w, ddof=0) * 49 / 48
        m, n = np.average([a[0], b[0]], 1, w)
        values.append(
            (2 * m * n + 1e-4)
            / (m * m + n * n + 1e-4)
            * (2 * r + 9e-4)
            / (p + q + 9e-4)
        )
    model = unchanged(a, lattice="odd-r", image_shape=(5, 6))
    assert_allclose(ssim_scorer(model, a, b), np.mean(values))


@pytest.mark.parametrize("name", EVERY_LATTICE)
@pytest.mark.parametrize(
    "scorer", [psnr_scorer, ssim_scorer, blind_scorer, boundary_scorer]
)
def test_masked_cells_count_in_no_score(name, scorer, rng):
    lattice, shape = EVERY_LATTICE[name]
    along = in_steps(lattice, shape)[:, 0].reshape(1, *shape)
    y = along // 5.1 % 3
    X = y + rng.normal(0, 0.1, y.shape)
    holes = rng.random((2, *y.shape)) < 0.1
    model = OrbitFilter("gaussian", lattice=lattice).fit(X)
    masked = (
        np.ma.array(x + 77 * m, mask=m) for x, m in zip((X, y), holes, strict=True)
    )
    score = scorer(model, *masked)
    assert score > 0
    assert score == scorer(model, *np.where(holes, np.nan, [X, y]))


@pytest.mark.parametrize("lattice", [None, "odd-r"])
def test_the_blind_score_picks_as_clean_images_do(lattice):
    transformer = COrbitTransformer(tile_size=8, norm="white", lattice=lattice)
    models = [
        TransformDomainFilter(transformer, CoefficientThreshold(x, rule="soft"))
        for x in (0, 0.05, 0.12, 0.4, 2)
    ]
    true = [psnr_scorer(model.fit(NOISY), NOISY, CLEAN) for model in models]
    blind = [blind_scorer(model, NOISY) for model in models]
    assert np.argmax(blind) == np.argmax(true) == 2


def test_pure_noise_cannot_be_predicted(rng):
    X = pd.DataFrame(rng.normal(0.5, 0.05, (1, 4096))).add_prefix("pixel")
    assert_allclose(
        blind_scorer(unchanged(X), X), -10 * np.log10(2 * 0.05**2), atol=0.4
    )


@pytest.mark.parametrize("lattice", [None, "odd-q"])
@pytest.mark.parametrize("as_labels", [False, True])
def test_the_f_measure_by_brute_force(lattice, as_labels, rng):
    xy = in_steps(lattice, (12, 13))
    distances, labels = cdist(xy, xy), np.array([xy[:, 0] > 4, xy[:, 1] > 7])
    truth = np.array([((distances < 1.01) & (x != x[:, None])).any(1) for x in labels])
    strength = (rng.random(truth.shape) ** 3 + 0.3 * truth).round(1)
    near, scores = distances < 2.01, []
    for threshold in np.unique(strength)[1:]:
        edges = strength >= threshold
        precision, recall = (truth @ near)[edges].mean(), (edges @ near)[truth].mean()
        scores.append(2 * precision * recall / (precision + recall))
    X, y = (
        -strength.reshape(2, 12, 13),
        (labels if as_labels else truth).reshape(2, 12, 13),
    )
    assert_allclose(boundary_scorer(unchanged(X, lattice=lattice), X, y), max(scores))


def test_no_edges_find_no_boundary_and_colours_join():
    labels = np.arange(20).repeat(20).reshape(1, 20, 20) // 10
    X = np.stack([0 * labels, labels], axis=-1)
    detector = skorbit.OrbitEdgeDetector(channel_axis=-1).fit(X)
    assert boundary_scorer(detector, X, labels) == 1
    assert boundary_scorer(detector, 0 * X, labels) == 0
    with pytest.raises(ValueError, match="labels"):
        boundary_scorer(detector, X, np.linspace(0, 1, 400).reshape(1, 20, 20))


def test_rates_are_entropies_or_files():
    steps = DCTTransformer(tile_size=8), CoefficientQuantizer(0.2)
    entropies = []
    for row in make_pipeline(*steps).fit_transform(CLEAN):
        p = np.unique(row, return_counts=True)[1] / row.size
        entropies.append(-p @ np.log2(p))
    for model in (make_pipeline(*steps), TransformDomainFilter(*steps)):
        assert_allclose(rate_scorer(model.fit(CLEAN), CLEAN), -np.mean(entropies))
    assert rate_scorer(model.set_params(shifts=2).fit(CLEAN), CLEAN) < -3 * np.mean(
        entropies
    )

    images = [CLEAN[0], np.ma.masked_greater(CLEAN[1, :20], 0.6)]
    rates = [
        8 * len(compression.encode(x[None], channel_axis=0)) / np.ma.count(x)
        for x in images
    ]
    codec = make_pipeline(skorbit.OrbitCompressor(), OrbitFilter()).fit(images)
    assert_allclose(rate_scorer(codec, images), -np.mean(rates))
    with pytest.raises(ValueError, match="CoefficientQuantizer"):
        rate_scorer(unchanged(CLEAN), CLEAN)


def test_a_place_counts_in_the_rate_while_any_channel_has_a_value(rng):
    X = rng.random((1, 16, 16, 2))
    X[0, :4, :, 0] = X[0, :2, :, 1] = np.nan
    step = skorbit.CoefficientQuantizer(0.1)
    coder = skorbit.TransformDomainFilter(step=step, channel_axis=-1).fit(X)
    assert_allclose(skorbit.metrics.rate_scorer(coder, X), -coder.bits(X) / (14 * 16))


def test_a_wrong_y_is_not_blamed_on_a_transform_that_was_undone(rng):
    X = rng.random((2, 8, 8))
    with pytest.raises(ValueError, match="y must hold images of shape"):
        psnr_scorer(DCTTransformer().fit(X), X, X[:, :5])


def test_a_transform_is_undone_among_thousands_of_unequal_images(rng):
    X = [rng.random((2, 2 + i % 2)) for i in range(2100)]
    squared = FunctionTransformer(
        lambda X: [x**2 for x in X], lambda X: [x**0.5 for x in X], check_inverse=False
    )
    assert psnr_scorer(make_pipeline(squared), X) > 200

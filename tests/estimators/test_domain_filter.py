"""TransformDomainFilter, and images as people hold them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.fft
from lattices import EVERY_LATTICE, compositions, in_steps
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skorbit
from skorbit import (
    CoefficientThreshold,
    COrbitTransformer,
    DCTTransformer,
    OrbitFilter,
    OrbitTransformer,
    TransformDomainFilter,
    psnr_scorer,
)
from skorbit.lattice import from_mixtures

IMAGE_ESTIMATORS = [
    OrbitFilter("gaussian", lattice="odd-r"),
    skorbit.OrbitEdgeDetector(),
    skorbit.OrbitDenoiser(9, method="local"),
    skorbit.OrbitCompressor(),
    TransformDomainFilter(COrbitTransformer(tile_size=4), shifts=2),
]


@pytest.mark.parametrize("name", EVERY_LATTICE)
def test_with_no_step_every_move_comes_back(name, rng):
    lattice, shape = EVERY_LATTICE[name]
    X = np.where(rng.random((2, *shape)) < 0.1, np.nan, rng.random((2, *shape)))
    model = TransformDomainFilter(step="passthrough", shifts=3, lattice=lattice)
    assert_allclose(model.fit_transform(X), X, atol=1e-9)


@pytest.mark.parametrize("name", EVERY_LATTICE)
def test_the_default_denoises_on_every_lattice(name, rng):
    lattice, shape = EVERY_LATTICE[name]
    if name == "2 components":  # 38 samples are too few to show their noise
        lattice, shape = from_mixtures(compositions(2, 150)), (151,)
    clean = np.cos(in_steps(lattice, shape)[:, 0] / 9).reshape(shape)
    if name == "A2 S grid":  # whose functions vanish on the walls
        clean = 0 * clean
    noise = rng.normal(0, 0.3, (8, *shape))
    result = TransformDomainFilter(shifts=2, lattice=lattice).fit_transform(
        clean + noise
    )
    assert np.mean((result - clean) ** 2) < 0.6 * np.mean(noise**2)


@pytest.mark.parametrize("shifts", [2, 4, 9])
def test_shifts_are_the_mean_over_moves_across_a_tile(shifts, rng):
    image, results = rng.normal(size=(16, 20)), []
    for move in 4 // min(shifts, 4) * np.array(list(np.ndindex((min(shifts, 4),) * 2))):
        tiles = np.roll(image, move, (0, 1)).reshape(4, 4, 5, 4)
        spectra = scipy.fft.dctn(tiles, axes=(1, 3), norm="ortho")
        tiles = scipy.fft.idctn(
            spectra * (abs(spectra) >= 1), axes=(1, 3), norm="ortho"
        )
        results.append(np.roll(tiles.reshape(16, 20), -move, (0, 1)))
    model = TransformDomainFilter(DCTTransformer(tile_size=4), CoefficientThreshold(1))
    result = model.set_params(shifts=shifts).fit_transform([image])[0]
    assert_allclose(result[4:-4, 4:-4], np.mean(results, 0)[4:-4, 4:-4], atol=1e-12)
    image[:, -4:] += 100  # which must not wrap round
    assert_allclose(model.transform([image])[0, :, :8], result[:, :8])


def test_on_hexagons_all_shifts_make_it_blind_to_a_shift(rng):
    model = TransformDomainFilter(
        COrbitTransformer(tile_size=4, lattice="odd-r"),
        CoefficientThreshold(2),
        shifts=4,
    )
    X = rng.normal(size=(1, 26, 27))
    whole, part = model.fit_transform(X), model.transform(X[:, 2:, 1:])
    assert_allclose(part[:, 7:-7, 8:-8], whole[:, 9:-7, 9:-8], atol=1e-12)


def test_it_is_the_pipeline_and_its_inverse(rng):
    X = rng.random((6, 5, 7))
    for transformer, rows in ((OrbitTransformer("G2"), X), (PCA(3), X.reshape(6, -1))):
        steps = transformer, CoefficientThreshold(keep=2)
        result = TransformDomainFilter(*steps).fit_transform(X)
        assert not hasattr(transformer, "n_features_in_")
        pipeline = make_pipeline(*steps)
        expected = pipeline.inverse_transform(pipeline.fit_transform(rows))
        assert_allclose(result, expected.reshape(X.shape))


def test_values_under_a_mask_reach_nothing_and_holes_hide_no_noise(rng):
    X, hidden = rng.normal(size=(1, 96, 96)), np.indices((1, 96, 96))
    hidden = np.hypot(hidden[1] - 30, hidden[2] - 30) > 22
    model = TransformDomainFilter(shifts=2)
    result = model.fit_transform(np.ma.array(X + 1e6 * hidden, mask=hidden))
    assert_array_equal(result, model.transform(np.where(hidden, np.nan, X)))
    assert_array_equal(np.isnan(result), hidden)
    assert np.nanstd(result) < 0.45


@pytest.mark.parametrize("picture", [data.gravel, data.grass, data.camera])
def test_the_default_does_no_harm_under_faint_noise(picture, rng):
    clean = picture()[None, 100:228, 100:228] / 255
    noisy = clean + rng.normal(0, 0.01, clean.shape)
    assert psnr_scorer(TransformDomainFilter().fit(noisy), noisy, clean) > 39.5


@pytest.mark.parametrize("transformer", [None, COrbitTransformer(tile_size=8)])
def test_each_channel_has_its_own_noise(transformer, rng):
    planes = data.camera()[100:164, 200:264] / 255 + rng.normal(0, 0.03, (3, 64, 64))
    planes *= np.reshape([1, 100, 10], (3, 1, 1))
    apart = TransformDomainFilter(transformer).fit_transform(planes)
    model = TransformDomainFilter(transformer, channel_axis=0)
    assert_allclose(model.fit_transform(planes[None])[0], apart, atol=1e-10)


def test_the_transformer_need_not_come_first(rng):
    X = rng.random((1, 20, 24, 2))
    alone = COrbitTransformer(tile_size=8, lattice="odd-r", channel_axis=-1)
    step = CoefficientThreshold(0.7)
    results = [
        TransformDomainFilter(transformer, step, shifts=2).fit_transform(X)
        for transformer in (alone, make_pipeline(FunctionTransformer(), alone))
    ]
    assert_allclose(*results)


def test_a_search_reaches_nested_parameters_and_defaults(rng):
    clean = np.cos(np.indices((4, 16, 16)).sum(axis=0) / 5)
    noisy = clean + rng.normal(0, 0.2, clean.shape)
    choices = {"transformer__tile_size": [1, 8], "step__threshold": [0, 0.6, 100]}
    search = GridSearchCV(TransformDomainFilter(), choices, scoring=psnr_scorer, cv=2)
    best = search.fit(noisy, clean).best_params_
    assert best == {"transformer__tile_size": 8, "step__threshold": 0.6}
    stored = pickle.loads(pickle.dumps(search.best_estimator_))
    assert_array_equal(stored.transform(noisy), search.transform(noisy))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (TransformDomainFilter(OrbitFilter()), "inverse_transform"),
        (TransformDomainFilter(step=PCA(1)), "step must return"),
        (TransformDomainFilter(step=FunctionTransformer(np.log)), "step must return"),
        (TransformDomainFilter(shifts=0), "shifts"),
        (
            TransformDomainFilter(OrbitTransformer(lattice="axial"), lattice="odd-r"),
            "once",
        ),
    ],
)
def test_bad_parts_are_named(model, message, rng):
    with (
        np.errstate(all="ignore"),
        pytest.raises((TypeError, ValueError), match=message),
    ):
        model.fit_transform(rng.random((3, 6, 6)))


def test_what_was_learnt_serves_other_sizes_or_says_why_not(rng):
    X = rng.random((3, 8, 8, 2))
    transformer = DCTTransformer(tile_size=4, mix_channels=True, channel_axis=-1)
    model = TransformDomainFilter(transformer, CoefficientThreshold(0.3)).fit(X)
    assert_allclose(model.transform(X[:, :4]), model.transform(X)[:, :4])
    with pytest.raises(ValueError, match=r"\(8, 8, 1\).*\(8, 8, 2\)"):
        model.transform(X[..., :1])
    with pytest.raises(
        ValueError, match=r"\(4, 8\), but PCA was fitted on shape \(8, 8\)"
    ):
        TransformDomainFilter(PCA(2)).fit(X[..., 0]).transform(X[:, :4, :, 0])


@pytest.mark.parametrize("estimator", IMAGE_ESTIMATORS, ids=lambda x: type(x).__name__)
@pytest.mark.parametrize("container", [list, pd.Series])
def test_images_of_unequal_sizes(estimator, container, rng):
    shapes = (10, 12), (12, 10), (10, 12)
    images = [rng.integers(256, size=shape, dtype=np.uint8) for shape in shapes]
    results = clone(estimator).fit_transform(container(images))
    assert isinstance(results, list)
    fitted = clone(estimator).fit(container(images[::2]))
    for image, result in zip(images, results, strict=True):
        assert_allclose(result, clone(estimator).fit_transform([image])[0])
        assert_allclose(result, fitted.transform(container([image]))[0])


def test_one_noise_level_is_learnt_from_unequal_sizes(rng):
    images = [rng.normal(0, sigma, (40, 30 + sigma)) for sigma in (1, 4, 4)]
    assert round(skorbit.OrbitDenoiser(noise="gaussian").fit(images).sigma_) == 4


@pytest.mark.parametrize("order", [1, -1])
def test_one_gain_is_learnt_from_unequal_sizes(order, rng):
    scenes = data.camera()[64:192, 160:288], data.camera()[64:320, 160:416]
    images = [8.0 * rng.poisson(scene / 8) for scene in scenes]
    gain = skorbit.OrbitDenoiser().fit(images[::order]).noise_.gain
    assert_allclose(gain, 8, rtol=0.1)


@pytest.mark.parametrize("blank", [0, np.nan])
def test_blank_frames_hide_no_noise(blank, rng):
    frame = rng.normal(0, 3, (64, 64))
    sigma = skorbit.OrbitDenoiser().fit([frame, frame * blank, frame * blank]).sigma_
    assert_allclose(sigma, 3, rtol=0.1)


@pytest.mark.parametrize("kind", [OrbitTransformer, skorbit.OrbitPowerSpectrum])
def test_columns_need_one_shape(kind, rng):
    with pytest.raises(ValueError, match=r"\(8, 12\) and \(12, 8\)"):
        kind().fit([np.ones((8, 12)), np.ones((12, 8))])
    images = list(rng.random((3, 6, 6)))
    for column in (pd.Series(images), pd.DataFrame({"image": images})):
        assert_array_equal(kind().fit_transform(column), kind().fit_transform(images))


@pytest.mark.parametrize("shape", [(64, 64), (20, 30, 3), (20, 30, 4)])
def test_what_is_probably_one_image_warns(shape):
    with pytest.warns(UserWarning, match=r"X\[None\]"):
        OrbitFilter().fit(np.ones(shape))
    OrbitFilter(image_shape=shape[1:]).fit(np.ones(shape))
    if len(shape) == 3:
        with pytest.warns(UserWarning, match=r"X\[None\]"):
            OrbitFilter().fit(np.ones((1, 9, 9))).transform(np.ones(shape))


@pytest.mark.parametrize(
    "kind", [COrbitTransformer, DCTTransformer, TransformDomainFilter]
)
def test_blocks_and_threads_change_nothing(kind, rng):
    X, model = rng.random((40, 96, 96)), kind(n_jobs=2)
    if kind is TransformDomainFilter:
        model.set_params(shifts=2)
    result = model.fit_transform(X)
    for i in (0, 15, 39):
        assert_allclose(result[i], model.transform(X[[i]])[0], atol=1e-9)
    if kind is not TransformDomainFilter:
        assert_allclose(model.inverse_transform(result), X, atol=1e-9)


def test_the_noise_of_a_thin_strip_is_found_beside_its_deep_holes(rng):
    rows, columns = np.indices((192, 192))
    noise = np.where(abs(rows - columns) < 12, rng.normal(size=rows.shape), np.nan)
    assert np.nanstd(TransformDomainFilter(shifts=2).fit_transform([noise])) < 0.45

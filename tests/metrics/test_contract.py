"""Anyone's steps, however they are wrapped, score as a reconstruction by hand does."""

import warnings
from functools import partial

import numpy as np
import pytest
import scipy.fft
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import (
    FunctionTransformer,
    MaxAbsScaler,
    MinMaxScaler,
    StandardScaler,
)

import skorbit
from skorbit import CoefficientQuantizer as Quantizer
from skorbit import CoefficientThreshold as Threshold
from skorbit import (
    COrbitTransformer,
    DCTTransformer,
    OrbitFilter,
    TransformDomainFilter,
)
from skorbit.metrics import (
    blind_scorer,
    boundary_scorer,
    psnr_scorer,
    rate_scorer,
    sparsity_scorer,
    ssim_scorer,
)

Function = partial(FunctionTransformer, check_inverse=False)
COLOUR = data.astronaut()[40:232:2, 160:288:2].reshape(6, 16, 4, 16, 3) / 255
COLOUR = COLOUR.swapaxes(1, 2).reshape(24, 16, 16, 3)
CLEAN = COLOUR[..., 1]
NOISY = np.random.default_rng(0).normal(CLEAN, 0.03)
ROUNDING = 200  # dB, above which an image is perfect


class PlainStep:
    """A class that owes nothing to scikit-learn but the names of its methods."""

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X * (abs(X) > 0.05)


class MyDCT(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.shape_ = X.shape[1:]
        return self

    def transform(self, X):
        return scipy.fft.dct(X.reshape(len(X), -1), norm="ortho")

    def inverse_transform(self, X):
        return scipy.fft.idct(X, norm="ortho").reshape(-1, *self.shape_)


class Doubled(COrbitTransformer):
    def transform(self, X):
        return 2 * super().transform(X)

    def inverse_transform(self, X):
        return super().inverse_transform(X / 2)


def flat(X):
    return X.reshape(len(X), -1)


def dct(X, inverse=False):
    return (scipy.fft.idct if inverse else scipy.fft.dct)(X, axis=1, norm="ortho")


PREPARATIONS = {
    "none": lambda: [],
    "dimmed": lambda: [Function(lambda X: 0.25 * X)],
    "flattened": lambda: [Function(flat)],
}
# These take flat rows only.
SCALERS = {"standard": StandardScaler, "min-max": MinMaxScaler, "max": MaxAbsScaler}
DECOMPOSITIONS = {
    "PCA": lambda _: PCA(3),
    "whitened": lambda _: PCA(10, whiten=True),
    "SVD": lambda _: TruncatedSVD(5, random_state=0),
}
TRANSFORMS = {
    "C": lambda where: COrbitTransformer(tile_size=8, norm="white", **where),
    "E": lambda where: skorbit.EOrbitTransformer(n_components=60, **where),
    "subclass": lambda where: Doubled("C2", **where),
    "class": lambda _: MyDCT(),
    "functions": lambda _: Function(dct, partial(dct, inverse=True)),
    "filter": lambda where: OrbitFilter("gaussian", **where),
    "spun": lambda where: TransformDomainFilter(step=Threshold(0.1), **where),
    "no way back": lambda _: Function(dct),
    "union": lambda where: make_union(COrbitTransformer(**where)),
}
KNOWING = {"C", "E", "subclass", "filter", "spun"}
IN_PIXELS, ONE_WAY = {"filter", "spun"}, {"no way back", "union"}
CHANGES = {
    "quantizer": lambda: Quantizer(0.07),
    "threshold": lambda: Threshold(keep=0.4),
    "function": lambda: Function(lambda c: 0.9 * c),
    "plain": PlainStep,
}


def wrapped(steps, wrapper, X):
    """Return a fitted estimator that does what these fitted steps do."""
    if wrapper == "nested" and len(steps) > 1:
        return make_pipeline(make_pipeline(*steps[:-1]), "passthrough", steps[-1])
    if wrapper == "frozen steps":
        return make_pipeline(*map(FrozenEstimator, steps))
    model = make_pipeline(*steps)
    if wrapper == "search" and all(hasattr(x, "get_params") for x in steps):
        every = [(np.arange(len(X)),) * 2]
        return GridSearchCV(model, {}, scoring=lambda *_: 0, cv=every).fit(X)
    return FrozenEstimator(model) if wrapper == "frozen" else model


def by_hand(scorer, clean, results, lattice, axis):
    if scorer is ssim_scorer and lattice:  # whose sums are tested elsewhere
        same = OrbitFilter("gaussian", sigma=0, lattice=lattice, channel_axis=axis)
        return scorer(same.fit(results), results, clean, data_range=1)
    metric = peak_signal_noise_ratio
    if scorer is ssim_scorer:
        metric = partial(structural_similarity, channel_axis=axis)
    return np.mean([metric(*x, data_range=1) for x in zip(clean, results, strict=True)])


@settings(max_examples=300)
@given(st.data())
def test_a_score_is_that_of_a_reconstruction_by_hand_or_warns(data):
    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    lattice, axis = draw(None, "odd-r"), draw(None, -1)
    clean, as_rows = CLEAN if axis is None else COLOUR, draw(False, True)
    X = np.random.default_rng(0).normal(clean, 0.03)
    X, y = (flat(X), flat(clean)) if as_rows else (X, clean)
    preparation = draw(*PREPARATIONS)
    has_rows = as_rows or preparation == "flattened"
    scalers = [SCALERS[draw(*SCALERS)]()] * (has_rows and draw(0, 1))
    name = draw(*TRANSFORMS, *(DECOMPOSITIONS if has_rows else ()))
    where = {"image_shape": clean.shape[1:], "lattice": lattice, "channel_axis": axis}
    transform = (TRANSFORMS | DECOMPOSITIONS)[name](where)
    changes = [CHANGES[draw(*CHANGES)]() for _ in range(draw(1, 0, 2))]

    steps, values = [*PREPARATIONS[preparation](), *scalers, transform, *changes], [X]
    for step in steps:
        values.append(step.fit(values[-1], None).transform(values[-1]))
    results = values[-1]
    if name not in IN_PIXELS | ONE_WAY:
        results = transform.inverse_transform(results)
        if draw(False, True):  # the user goes back, too
            steps.append(Function(transform.inverse_transform).fit(values[-1]))
    for scaler in () if name in ONE_WAY else scalers:
        results = scaler.inverse_transform(results)
    model = wrapped(
        steps, draw("plain", "nested", "frozen", "frozen steps", "search"), X
    )

    scorer, has_y = draw(psnr_scorer, ssim_scorer), draw(True, False)
    if name not in KNOWING:
        lattice = None
        scorer = psnr_scorer if has_rows and axis else scorer  # no step tells the shape
    y = y * (0.25 if preparation == "dimmed" else 1)
    reference = y if has_y else values[preparation != "none"]
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            score = scorer(model, X, y if has_y else None, data_range=1)
        except ValueError:
            assert name in ONE_WAY
            return
    if name in ONE_WAY:
        assert any("inverse" in str(x.message) for x in caught)
        return
    is_plain = not scalers or all(
        hasattr(x, "rule") or hasattr(x, "bits") for x in changes
    )
    assert not (caught and is_plain), caught[0].message
    reference, results = (x.reshape(clean.shape) for x in (reference, results))
    if not caught:
        with np.errstate(divide="ignore"):
            expected = by_hand(scorer, reference, results, lattice, axis)
        assert_allclose(min(score, ROUNDING), min(expected, ROUNDING))


def test_pca_does_not_win_a_search_by_its_few_coefficients():
    rows = flat(CLEAN)
    model = Pipeline([("transform", PCA()), ("round", Quantizer(0.04))])
    choices = {"transform": [PCA(3), COrbitTransformer(norm="white"), MyDCT()]}
    search = GridSearchCV(model, choices, scoring=psnr_scorer, cv=2).fit(rows)
    pca, *others = search.cv_results_["mean_test_score"]
    assert pca < 20 < 36 < min(others) < 42


def test_a_pipeline_with_a_transform_of_its_own_is_not_opened():
    class Brighter(Pipeline):
        def transform(self, X):
            return super().transform(X) + 0.1

    model = Brighter([("same", OrbitFilter("gaussian", sigma=0))]).fit(CLEAN)
    assert_allclose(psnr_scorer(model, CLEAN), 20)


def blur(X):
    return ndimage.gaussian_filter(X, (0, 0.8, 0.8))


def test_with_no_y_the_reference_is_x_as_it_is_prepared():
    eight_bits, coder = np.uint8(255 * CLEAN), (DCTTransformer(), Quantizer(0.07))
    expected = psnr_scorer(make_pipeline(*coder).fit(CLEAN), eight_bits / 255)
    for first in ([Function(lambda X: X / 255)], [Function(flat), SimpleImputer()]):
        X = eight_bits / (1 if len(first) == 1 else 255)
        assert_allclose(psnr_scorer(make_pipeline(*first, *coder).fit(X), X), expected)

    # A change of dtype keeps the peak; and a filter of ours is part of the method.
    floats = make_pipeline(Function(np.float64), *coder).fit(eight_bits[:, :8] // 2)
    X = eight_bits[:, :8] // 2
    assert psnr_scorer(floats, X) == psnr_scorer(floats[1:], X)
    model = make_pipeline(OrbitFilter(), *coder).fit(CLEAN)
    assert psnr_scorer(model, CLEAN) == psnr_scorer(model, CLEAN, CLEAN)


@pytest.mark.parametrize(
    "steps",
    [
        [Function(blur), Function(lambda X: X.clip(0, 1))],
        [Function(np.log1p), OrbitFilter(), Function(np.expm1)],
        [Function(dct), Quantizer(0.07), Function(partial(dct, inverse=True))],
    ],
)
def test_functions_that_end_in_the_units_of_x_prepare_nothing(steps):
    model = make_pipeline(*steps).fit(CLEAN)
    expected = by_hand(psnr_scorer, CLEAN, model.transform(CLEAN), None, None)
    assert_allclose(psnr_scorer(model, CLEAN), expected)


def test_the_blind_score_hides_samples_before_any_denoiser():
    same = OrbitFilter("gaussian", sigma=0)
    alone, first = (make_pipeline(Function(blur), *x).fit(NOISY) for x in ([], [same]))
    assert_allclose(blind_scorer(first, NOISY), blind_scorer(alone, NOISY))
    model = make_pipeline(Function(lambda X: X / 255), OrbitFilter()).fit(NOISY)
    assert_allclose(blind_scorer(model, 255 * NOISY), blind_scorer(model[1], NOISY))
    models = [make_pipeline(x, Threshold(0.1)) for x in (MyDCT(), Function(dct, dct))]
    rebuilt = Function(lambda X: models[0].inverse_transform(models[0].transform(X)))
    models[0].fit(NOISY)
    assert_allclose(blind_scorer(models[0], NOISY), blind_scorer(rebuilt, NOISY))


@pytest.mark.parametrize("scaler", [MinMaxScaler(), Function(np.log1p, np.expm1)])
def test_a_map_of_edges_is_not_scaled_back(scaler):
    rows, labels = flat(NOISY), flat(CLEAN > 0.5).astype(int)
    model = make_pipeline(scaler, skorbit.OrbitEdgeDetector()).fit(rows)
    expected = boundary_scorer(model[1], scaler.transform(rows), labels)
    assert boundary_scorer(model, rows, labels) == expected


def test_a_gain_that_may_have_gone_back_warns():
    model = make_pipeline(
        Function(lambda X: 4 * X, lambda X: X / 4), Function(lambda X: X * 0.375)
    )
    with pytest.warns(
        UserWarning, match="Step 1, FunctionTransformer, is undone, but a"
    ):
        psnr_scorer(model.fit(CLEAN), CLEAN, CLEAN)


def test_anyone_s_filter_can_name_its_lattice_and_channels():
    class Blur(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None):
            self.image_shape_, self.lattice_, self.channel_axis_ = (
                (16, 16, 3),
                "odd-q",
                2,
            )
            return self

        def transform(self, X):
            return flat(ours.transform(X.reshape(COLOUR.shape)))

    ours = OrbitFilter(lattice="odd-q", channel_axis=-1).fit(COLOUR)
    for scorer in (ssim_scorer, blind_scorer):
        for model in (Blur().fit(COLOUR), FrozenEstimator(Blur().fit(COLOUR))):
            assert_allclose(scorer(model, flat(COLOUR)), scorer(ours, COLOUR))


@pytest.mark.parametrize("rule", ["hard", "soft"])
def test_what_a_later_threshold_drops_costs_no_bits(rule):
    steps = COrbitTransformer(), Quantizer(0.07), Threshold(keep=0.1, rule=rule)
    kept = make_pipeline(*steps[:2], Threshold(keep=0.1)).fit_transform(CLEAN)
    if rule == "soft":  # which also takes those that tie with the largest dropped
        kept *= make_pipeline(*steps).fit_transform(CLEAN) != 0
    counts = [np.unique(row, return_counts=True)[1] for row in kept]
    bits = np.mean([x @ np.log2(256 / x) for x in counts]) / 256
    inside = TransformDomainFilter(steps[0], make_pipeline(*steps[1:]))
    for model in (make_pipeline(*steps), inside):
        assert_allclose(rate_scorer(FrozenEstimator(model.fit(CLEAN)), CLEAN), -bits)


def test_the_rate_of_pca_is_for_each_pixel():
    model = make_pipeline(PCA(3), Quantizer(0.01)).fit(flat(CLEAN))
    assert_allclose(rate_scorer(model, flat(CLEAN)), -3 * np.log2(3) / 256)
    with pytest.warns(UserWarning, match="Put the quantizer last"):
        rate_scorer(make_pipeline(Quantizer(0.1), PCA(3)).fit(flat(CLEAN)), flat(CLEAN))


def test_sparsity_counts_coefficients_against_samples():
    padded = skorbit.EOrbitTransformer("G2", lattice="odd-r", channel_axis=-1)
    columns = padded.fit(COLOUR).n_components_
    assert columns > COLOUR[0].size
    steps = padded, Threshold(keep=0.25)
    for model in (
        make_pipeline(*steps),
        make_pipeline(*steps, Function(padded.inverse_transform)),
        TransformDomainFilter(*steps),
    ):
        score = sparsity_scorer(model.fit(COLOUR), COLOUR)
        assert_allclose(score, -round(columns / 4) / 256)
    assert sparsity_scorer(PCA(8).fit(flat(CLEAN)), flat(CLEAN)) == -8 / 256
    with pytest.raises(ValueError, match="OrbitFilter is no transform"):
        sparsity_scorer(OrbitFilter().fit(CLEAN), CLEAN)


@pytest.mark.parametrize("scorer", [psnr_scorer, ssim_scorer])
def test_twelve_bits_in_sixteen_warn_and_data_range_mends_it(scorer):
    X, y = (np.uint16(4095 * x.clip(0, 1)) for x in (NOISY, CLEAN))
    with pytest.warns(UserWarning, match="65535.*data_range"):
        scorer(Function(), X, y)
    expected = by_hand(scorer, y / 4095, X / 4095, None, None)
    assert_allclose(scorer(Function(), X, y, data_range=4095), expected)
    scorer(Function(), 2 * X + 9, np.uint16(y * 8200.0 / np.ptp(y)))  # not over 8 times
    with pytest.raises(ValueError, match="data_range"):
        scorer(Function(), X, y, data_range=0)


@pytest.mark.parametrize("lattice", [None, "odd-r"])
def test_ssim_survives_a_large_offset(lattice):
    same = OrbitFilter("gaussian", sigma=0, lattice=lattice).fit(CLEAN)
    near, far = (ssim_scorer(same, x + NOISY, x + CLEAN) for x in (1e3, 1e9))
    assert_allclose(far, near, atol=1e-5)

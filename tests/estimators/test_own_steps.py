"""Anyone's transformer, step or function inside our estimators; and "auto"."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.fft
import sklearn
from lattices import EVERY_LATTICE
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data
from skimage.restoration import denoise_tv_chambolle
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler

import skorbit
from skorbit import CoefficientQuantizer as Quantizer
from skorbit import CoefficientThreshold as Threshold
from skorbit import (
    COrbitTransformer,
    DCTTransformer,
    OrbitFilter,
    OrbitTransformer,
    TransformDomainFilter,
)
from skorbit.lattice import OrbitTiling
from skorbit.transform import orbit_transform

C = partial(COrbitTransformer, tile_size=8, norm="white")
PHOTO = data.camera()[None, 64:192, 160:288] / 255
CLEAN = PHOTO.reshape(8, 16, 8, 16).swapaxes(1, 2).reshape(64, 16, 16)
NOISY = np.random.default_rng(0).normal(CLEAN, 0.1)


def gain(model, clean, noisy):
    errors = noisy - clean, model.fit_transform(noisy) - clean
    return 10 * np.log10(np.nanmean(errors[0] ** 2) / np.nanmean(errors[1] ** 2))


class Gain(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        self.gain_ = (X * y).sum(0) / (X * X).sum(0)
        return self

    def transform(self, X):
        return X * self.gain_


class LowPass:
    def fit(self, X, columns):
        self.kept = (columns["frequency"] < 0.2) & (columns["channel"] == 1)
        return self

    def transform(self, X):
        return X * self.kept


@pytest.mark.parametrize("family", ["C", "E", "S"])
def test_columns_name_the_domain_and_label_of_each_coefficient(family, rng):
    X = rng.random((1, 9, 11, 2))
    model = OrbitTransformer("C2", family=family, tile_size=6, channel_axis=-1).fit(X)
    tiling, expected = OrbitTiling((9, 11), "C2", family, 6), {}
    parts = tiling.split(X[0], channel_axis=-1)
    for domain, (grid, part) in enumerate(zip(tiling.grids, parts, strict=True)):
        spectra = orbit_transform(part, grid, norm="ortho", real=True)
        for (channel, i), value in np.ndenumerate(spectra):
            expected[domain, channel, *grid.labels[i]] = value
    table = pd.DataFrame(model.columns_)
    assert_array_equal(table.pop("frequency"), model.frequencies_)
    assert list(table) == ["domain", "channel", "label-0", "label-1"]
    found = [expected[row] for row in table.itertuples(index=False)]
    assert_allclose(model.transform(X)[0], found, atol=1e-12)


def test_the_dct_s_labels_are_scipy_s_indices(rng):
    X = rng.random((1, 7, 10))
    model = DCTTransformer(tile_size=(4, 6), n_components=61).fit(X)
    tiles = [X[0, i : i + 4, j : j + 6] for i in (0, 4) for j in (0, 6)]
    spectra = [scipy.fft.dctn(tile, norm="ortho") for tile in tiles]
    rows = zip(*map(model.columns_.get, ("domain", "label-0", "label-1")), strict=True)
    assert_allclose(model.transform(X)[0], [spectra[d][j, k] for d, j, k in rows])


@pytest.mark.parametrize("name", EVERY_LATTICE)
def test_every_lattice_has_a_table(name, rng):
    lattice, shape = EVERY_LATTICE[name]
    model = TransformDomainFilter(lattice=lattice).fit(rng.random((1, *shape)))
    table, count = model.transformer_.columns_, model.transformer_.n_components_
    assert {"label-0", "label-1"} < table.keys()
    assert {x.shape for x in table.values()} == {(count,)}


@pytest.mark.parametrize("wrap", [lambda x: x, partial(make_pipeline, "passthrough")])
def test_a_plain_class_is_handed_the_table(wrap, rng):
    X = rng.random((2, 16, 16, 2))
    transformer = C(channel_axis=-1).fit(X)
    kept = (transformer.frequencies_ < 0.2) & (np.arange(512) % 2 == 1)
    expected = transformer.inverse_transform(transformer.transform(X) * kept)

    class Cloneable(LowPass, BaseEstimator):
        def __sklearn_is_fitted__(self):
            return True

    step = LowPass() if wrap(1) == 1 else wrap(Cloneable())
    for given in (transformer, FrozenEstimator(transformer)):
        assert_allclose(TransformDomainFilter(given, step).fit_transform(X), expected)
    assert transformer.image_shape is None
    assert not hasattr(step, "kept")


@pytest.mark.parametrize(
    "step",
    [Gain(), Ridge(), make_pipeline(MaxAbsScaler(), Ridge()), make_pipeline(Gain())],
)
def test_steps_learn_from_the_coefficients_of_y(step):
    transformer = C().fit(NOISY)
    X, y = transformer.transform(NOISY), transformer.transform(CLEAN)
    fitted = sklearn.clone(step).fit(X, y)
    changed = fitted.transform(X) if hasattr(step, "transform") else fitted.predict(X)
    model = TransformDomainFilter(C(), step).fit(NOISY, CLEAN)
    assert_allclose(model.transform(NOISY), transformer.inverse_transform(changed))
    with pytest.raises(ValueError, match="learns from pairs"):
        model.fit(NOISY)
    with pytest.raises(ValueError, match="one clean image for each"):
        model.fit(NOISY, CLEAN[1:])
    with pytest.raises(ValueError, match="was fitted on shape"):
        model.fit(NOISY, CLEAN).transform(NOISY[:, :8])


def test_pairs_may_differ_in_size_and_labels_are_ignored():
    X, y = ([*x[:9], *x[9:, :8]] for x in (NOISY, CLEAN))
    results = TransformDomainFilter(C(), Gain()).fit(X, y).transform(X)
    expected = TransformDomainFilter(C(), Gain()).fit(X[9:], y[9:]).transform(X[9:])
    assert_allclose(results[9:], expected)
    TransformDomainFilter().fit(NOISY, np.arange(len(NOISY)))


def test_overrides_are_called():
    class Mute(Threshold):
        def transform(self, X):
            return 0 * super().transform(X)

    class Doubled(DCTTransformer):
        def inverse_transform(self, X):
            return 2 * super().inverse_transform(X)

    assert not TransformDomainFilter(C(), Mute(0.1)).fit_transform(NOISY).any()
    model = TransformDomainFilter(Doubled(tile_size=8), Threshold(0), shifts=2)
    assert_allclose(model.fit_transform(NOISY), 2 * NOISY, atol=1e-12)


def test_a_scaler_in_the_step_is_undone_or_named():
    model = TransformDomainFilter(C(), make_pipeline(MaxAbsScaler(), Quantizer(1e-4)))
    assert_allclose(model.fit_transform(CLEAN), CLEAN, atol=2e-3)
    with pytest.warns(UserWarning, match="ends in MaxAbsScaler"):
        TransformDomainFilter(C(), MaxAbsScaler()).fit(CLEAN)


def test_a_step_that_learns_nothing_serves_any_size():
    class Halve(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None):
            return self

        def transform(self, X):
            return X / 2

    assert_allclose(
        TransformDomainFilter(C(), Halve()).fit(CLEAN).transform(PHOTO), PHOTO / 2
    )


def test_tables_as_the_global_output_do_not_reach_the_parts():
    model, rows = TransformDomainFilter(C(), Gain()), NOISY.reshape(64, -1)
    expected = model.fit(rows, rows / 2).transform(rows)
    with sklearn.config_context(transform_output="pandas"):
        assert_allclose(model.fit(rows, rows / 2).transform(rows), expected)


@pytest.mark.parametrize(
    ("step", "remedy"),
    [
        (0.3, r"step=CoefficientThreshold\(0.3\)"),
        ("auto", r"step=CoefficientThreshold\('auto'\)"),
        (np.sign, r"step=FunctionTransformer\("),
        (Quantizer, r"step=CoefficientQuantizer\(\)"),
    ],
)
def test_what_is_no_estimator_is_told_what_to_pass(step, remedy):
    with pytest.raises(TypeError, match=remedy):
        TransformDomainFilter(step=step).fit(CLEAN)


def test_a_function_is_given_one_image_and_only_what_is_stated(rng):
    X = rng.random((2, 3, 9, 10))
    model = OrbitFilter(denoise_tv_chambolle, kw_args={"weight": 0.3}, channel_axis=0)
    expected = [denoise_tv_chambolle(x, 0.3, channel_axis=0) for x in X]
    assert_allclose(model.fit_transform(X), expected)
    assert_allclose(model.transform([X[0, :, :5], X[1]])[1], expected[1])
    ours = OrbitFilter(skorbit.filters.median, kw_args={"radius": 2}, lattice="odd-q")
    named = OrbitFilter("median", radius=2, lattice="odd-q")
    assert_array_equal(ours.fit_transform(X[0]), named.fit_transform(X[0]))
    before = X.copy()
    OrbitFilter(lambda x: np.negative(x, out=x)).fit_transform(X[0])
    assert_array_equal(X, before)
    with pytest.raises(ValueError, match="must return an image of shape"):
        OrbitFilter(np.transpose).fit(X[0])
    with pytest.warns(UserWarning, match="turns 10 samples into NaN"):
        OrbitFilter(lambda x: np.where(x == x[0], np.nan, x)).fit(X[0])


def test_much_padding_warns():
    X = np.zeros((1, 200, 8))
    with pytest.warns(UserWarning, match="columns for each sample.*tile_size"):
        COrbitTransformer(lattice="odd-r").fit(X)
    assert C(lattice="odd-r").fit(X).n_components_ < 4 * X.size


@pytest.mark.parametrize("rule", ["hard", "soft"])
@pytest.mark.parametrize("transformer", [DCTTransformer(tile_size=8), C()])
def test_auto_spares_the_mean_of_dim_tiles(transformer, rule, rng):
    X = rng.normal(0.02, 0.1, (1, 96, 96))
    means = [
        TransformDomainFilter(
            transformer, Threshold(level, rule=rule, spare_mean=spare)
        )
        .fit_transform(X)
        .mean()
        for level, spare in [
            ("auto", None),
            (0.27, True),
            ("auto", False),
            (0.27, None),
        ]
    ]
    assert_allclose(means[:2], X.mean(), rtol=0.05)
    assert max(means[2:]) < 0.6 * X.mean()


def test_spared_means_count_towards_keep():
    X, table = [[1, -2, 5, 4, -9]], {"frequency": [0, 0, 1, 2, 3]}
    for keep, expected in [(3, [1, -2, 0, 0, -9]), (1, [1, -2, 0, 0, 0])]:
        step = Threshold(keep=keep, spare_mean=True).fit(X, columns=table)
        assert_array_equal(step.transform(X), [expected])
    with pytest.raises(ValueError, match="columns_"):
        step.fit(X)
    with pytest.raises(ValueError, match="a row for each of 5"):
        step.fit(X, columns={"frequency": [0, 1]})


def test_auto_reads_anyone_s_table_in_any_order(rng):
    X = rng.normal(PHOTO[..., None], [0.02, 0.2], (*PHOTO.shape, 2))
    transformer = C(channel_axis=-1).fit(X)
    rows, table = transformer.transform(X), pd.DataFrame(transformer.columns_)
    expected = Threshold("auto").fit(rows, columns=table).transform(rows)
    order = table.sort_values(["channel", "domain"], kind="stable").index
    found = Threshold("auto").fit(rows[:, order], columns=table.loc[order])
    assert np.mean(found.transform(rows[:, order]) != expected[:, order]) < 0.002


@pytest.mark.parametrize("group", ["A2", "C2", "G2"])
@pytest.mark.parametrize("norm", ["white", "ortho", "forward"])
def test_auto_denoises_or_says_that_it_cannot(group, norm, rng, recwarn):
    noisy = rng.normal(PHOTO, 0.1)
    for family in skorbit.WeylGroup(group).families:
        recwarn.clear()
        transformer = OrbitTransformer(group, family=family, tile_size=8, norm=norm)
        decibels = gain(TransformDomainFilter(transformer, shifts=2), PHOTO, noisy)
        messages = [str(x.message) for x in recwarn if "'auto'" in str(x.message)]
        assert decibels > 0.5 or messages, family
        assert not (messages and family in "CE" and norm == "white")


@pytest.mark.parametrize("transformer", [None, C(), DCTTransformer()])
def test_auto_is_as_good_on_float32_kelvins(transformer, rng):
    kelvins = 290 + 10 * PHOTO
    noisy = rng.normal(kelvins, 0.5).astype(np.float32)
    model = TransformDomainFilter(transformer)
    single, double = (gain(model, kelvins, x) for x in (noisy, noisy.astype(float)))
    assert single == pytest.approx(double, abs=0.05)
    assert single > 0.3


@pytest.mark.parametrize("value", [-9999, 1e30])
@pytest.mark.parametrize("width", [1, 64])
@pytest.mark.parametrize("transformer", [None, C()])
def test_no_data_reaches_only_its_own_tiles(transformer, width, value, rng):
    noisy = rng.normal(PHOTO, 0.05).astype(np.float32)
    marked, clean = noisy.copy(), PHOTO.copy()
    marked[..., :width], clean[..., :64] = value, np.nan
    model = TransformDomainFilter(transformer)
    start = width // 8 * 8  # past the tiles that hold nothing else
    expected = gain(model, clean[..., start:], noisy[..., start:])
    assert gain(model, clean, marked) == pytest.approx(expected, abs=0.3)


def test_huge_arguments_cost_no_more_than_the_image_needs(rng):
    X = rng.random((1, 6, 7))
    tracemalloc.start()
    with pytest.raises(ValueError, match="limit"):
        TransformDomainFilter().fit(np.broadcast_to(np.uint8(0), (1, 17_000, 17_000)))
    assert tracemalloc.get_traced_memory()[1] < 2**20
    tracemalloc.stop()
    for transformer in (None, COrbitTransformer()):
        few, many = (
            TransformDomainFilter(transformer, Threshold(0.3), shifts=x).fit_transform(
                X
            )
            for x in (8, 10**30)
        )
        assert_array_equal(many, few)


def test_the_last_part_of_a_step_is_never_undone(rng):
    X = rng.random((2, 8, 8))
    scaler = FunctionTransformer(lambda x: 4 * x, lambda x: x / 4)
    halve = FunctionTransformer(lambda x: x / 2, lambda x: 2 * x)
    model = TransformDomainFilter(step=make_pipeline(scaler, halve))
    with pytest.warns(UserWarning, match="step ends in FunctionTransformer"):
        assert_allclose(model.fit_transform(X), X / 2)

"""The one pass over all shifts, against the public methods of the same two steps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from skimage import data
from sklearn.pipeline import make_pipeline

import skorbit
from skorbit import CoefficientQuantizer, CoefficientThreshold, TransformDomainFilter
from skorbit.estimators import _domain_filter
from skorbit.lattice import from_points, positions

STEPS = [
    CoefficientThreshold(1.1),
    CoefficientThreshold(0.7, rule="soft"),
    CoefficientThreshold(30, spare_mean=True),
    CoefficientQuantizer(0.9, dead_zone=0.15),
]
KINDS = [("A2", "C"), ("A2", "E"), ("C2", "C"), ("G2", "E"), ("A1", "C"), None]


def both_paths(transformer, step, X, **options):
    """A Pipeline of one step is not one of our classes, so it takes the public path."""
    models = [
        TransformDomainFilter(transformer, x, **options)
        for x in (step, make_pipeline(step))
    ]
    return [model.fit_transform(X) for model in models]


@pytest.mark.filterwarnings("ignore:Padding makes")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    kind=st.sampled_from(KINDS),
    step=st.sampled_from(STEPS),
    layout=st.sampled_from([None, "odd-r", "even-q", "axial", "points"]),
    shape=st.tuples(st.integers(1, 20), st.integers(1, 20)),
    tile=st.sampled_from([4, 8, (5, 7)]),
    norm=st.sampled_from(["white", "ortho"]),
    shifts=st.integers(1, 4),
    mix=st.booleans(),
)
def test_it_equals_the_public_path(kind, step, layout, shape, tile, norm, shifts, mix):
    rng, options = np.random.default_rng(0), {"tile_size": tile, "mix_channels": mix}
    if layout == "points":
        points = positions("odd-r", np.add(shape, 6))
        layout = from_points(points[rng.random(len(points)) < 0.9], kind="hexagonal")
        shape, kind = (len(layout),), kind or KINDS[0]
    transformer = skorbit.DCTTransformer(**options)
    if kind:
        group, family = kind
        transformer = skorbit.OrbitTransformer(
            group, family=family, norm=norm, **options
        )
    X = rng.normal(1, 1, (3, *shape, 2))
    options = {"shifts": shifts, "lattice": layout, "channel_axis": -1}
    assert_allclose(*both_paths(transformer, step, X, **options), atol=1e-11)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "step", [CoefficientThreshold("auto"), CoefficientQuantizer(16)]
)
def test_one_position_of_many_strips_agrees_on_whole_grey_values(step, dtype):
    X = data.astronaut()[None, :203, :250].astype(dtype)
    X[0, 50:60, 70:90] = np.nan
    dct = skorbit.DCTTransformer(tile_size=8, channel_axis=-1)
    fast, public = both_paths(dct, step, X)
    assert fast.dtype == dtype
    assert_allclose(fast, public, atol=1e3 * np.finfo(dtype).eps)


def test_auto_measures_each_image_and_channel_once():
    sigmas = np.array([[1, 10], [100, 0.1]])[..., None, None]
    X = np.random.default_rng(0).normal(0, sigmas, (2, 2, 150, 160))
    C = skorbit.COrbitTransformer(tile_size=8, norm="white", channel_axis=0)
    fast, public = both_paths(C, CoefficientThreshold("auto"), X, shifts=2, n_jobs=2)
    assert_allclose(fast.std(axis=(2, 3)), public.std(axis=(2, 3)), rtol=0.1)


def test_only_our_own_unchanged_classes_take_it(monkeypatch):
    class Doubled(CoefficientThreshold):
        def transform(self, X):
            return 2 * X

    X = np.random.default_rng(0).random((1, 16, 16))
    assert_allclose(TransformDomainFilter(step=Doubled(9)).fit_transform(X), 2 * X)
    model = TransformDomainFilter(step=CoefficientThreshold(9)).fit(X)
    model.step_.transform = lambda rows: 3 * rows
    assert_allclose(model.transform(X), 3 * X)
    monkeypatch.setattr(_domain_filter, "spun", None)
    assert (
        not TransformDomainFilter(step=CoefficientThreshold(9)).fit_transform(X).any()
    )

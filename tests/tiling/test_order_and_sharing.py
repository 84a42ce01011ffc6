"""The order of the columns, and the tilings that estimators share."""

import gc
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattices import EVERY_LATTICE
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skorbit import COrbitTransformer, DCTTransformer, OrbitTransformer, WeylGroup
from skorbit._native import PLANS
from skorbit._tiling import tile_array
from skorbit.transform import clear_plan_cache
from skorbit.weyl._internal import group_alcove, squared_lengths


def assert_sorted_as_released(tiling):
    squares, domains, labels = [], [], []
    for grid, numbers, *_ in tiling.batches:
        gram = group_alcove(grid.group).adjugate * squared_lengths(grid.group)
        lengths = np.einsum("ki,ij,kj->k", grid.labels, gram, grid.labels)
        squares.append(np.tile(lengths / grid.M**2, len(numbers)))
        domains.append(np.repeat(numbers, len(grid)))
        labels.append(np.tile(grid.labels, (len(numbers), 1)))
    squares, domains, labels = map(np.concatenate, (squares, domains, labels))
    order, table = np.lexsort((domains, squares)), tiling.table(1, len(squares))
    assert_array_equal(tiling.order, order)
    assert_array_equal(table["domain"], domains[order])
    for axis, label in enumerate(labels.T):
        assert_array_equal(table[f"label-{axis}"], label[order])


@given(
    st.sampled_from(["A1", "A2", "C2", "G2", "A1xA1"]),
    st.tuples(st.integers(1, 70), st.integers(1, 70)),
    st.none() | st.tuples(st.integers(2, 17), st.integers(2, 17)),
    st.data(),
)
def test_the_order_is_that_of_a_full_sort(group, shape, tile_size, data):
    family = data.draw(st.sampled_from(WeylGroup(group).families))
    assert_sorted_as_released(tile_array(shape, None, group, family, tile_size))


@pytest.mark.parametrize("name", EVERY_LATTICE)
def test_the_order_on_every_lattice_and_its_reuse(name):
    lattice, shape = EVERY_LATTICE[name]
    model = OrbitTransformer(lattice=lattice).fit([np.ones(shape)])
    assert_sorted_as_released(model._tiling)
    assert clone(model).fit([np.ones(shape)])._tiling is model._tiling


MODELS = [
    DCTTransformer(),
    DCTTransformer(tile_size=7),
    OrbitTransformer(),
    OrbitTransformer("C2"),
    OrbitTransformer(family="E", norm="white"),
    OrbitTransformer(tile_size=7, norm="white"),
    OrbitTransformer(tile_size=(7, 8)),
    OrbitTransformer(tile_size=7, norm="white", lattice="odd-r"),
    OrbitTransformer(tile_size=7, lattice="even-r"),
]


def test_threads_share_tilings_only_where_they_are_equal(rng):
    X, expected = rng.random((2, 20, 23)), []
    for model in MODELS:
        clear_plan_cache()
        expected.append(clone(model).fit(X).transform(X))
    clear_plan_cache()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda x: clone(x).fit_transform(X), MODELS * 3))
    assert_array_equal(np.hstack(results), np.hstack(expected * 3))


@pytest.mark.parametrize("model", [MODELS[1], MODELS[5]])
def test_writing_to_attributes_harms_no_other_estimator(model, rng):
    X = rng.random((1, 14, 14))
    first = clone(model).fit(X)
    expected = {name: x.copy() for name, x in first.columns_.items()}
    for array in (first.frequencies_, *first.columns_.values()):
        array[:] = -1
    np.testing.assert_equal(clone(model).fit(X).columns_, expected)


@pytest.mark.parametrize("model", [MODELS[1], MODELS[4], MODELS[7]])
def test_the_cache_counts_the_tables_that_are_made_later(model):
    def use(X):
        fitted = clone(model)
        fitted.inverse_transform(fitted.fit_transform(X))
        return len(fitted.columns_)

    X = np.ones((1, 150, 160))
    use(X)
    tracemalloc.start()
    clear_plan_cache()
    use(X)
    gc.collect()
    counted, before = PLANS.nbytes, tracemalloc.get_traced_memory()[0]
    PLANS.clear()
    freed = before - tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert freed <= counted < 2 * freed


def test_fit_transform_calls_the_methods_of_a_subclass(rng):
    class Doubled(COrbitTransformer):
        def transform(self, X):
            return 2 * super().transform(X)

    X = rng.random((2, 6, 6))
    assert_allclose(
        Doubled().fit_transform(X), 2 * COrbitTransformer().fit_transform(X)
    )

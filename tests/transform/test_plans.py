from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skorbit import OrbitGrid
from skorbit._native import PLANS, plan_fft
from skorbit.transform import clear_plan_cache, next_fast_M, orbit_transform
from skorbit.transform._plans._plan import choose_route


def test_the_route_goes_by_size():
    def route(M):
        return choose_route(OrbitGrid("A2", M)._point_domain)

    assert route(8) == "dense"
    assert route(101) == route(998) == "lines"
    assert route(822) == 6  # times the prime 137
    assert choose_route(OrbitGrid("A3", 31)._point_domain) == "torus"
    assert 1000 % route(1000) == 0


@pytest.mark.parametrize(("name", "family"), [("A2", "C"), ("A2", "E"), ("C2", "S")])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rows_and_columns_leave_only_rounding(name, family, dtype, force_route, rng):
    grid = OrbitGrid(name, 284, family)
    f = rng.normal(size=len(grid)).astype(dtype)
    force_route("torus")
    expected = orbit_transform(f.astype(float), grid, norm="ortho", real=True)
    force_route("lines")
    error = orbit_transform(f, grid, norm="ortho", real=True) - expected
    assert error.std() < 20 * np.finfo(dtype).eps * expected.std()


@pytest.mark.parametrize(
    ("name", "family"),
    [("A1", "C"), ("A2", "S"), ("A2", "E"), ("G2", "C"), ("B3", "C")],
)
@pytest.mark.parametrize("M1", [2, 37])
def test_raders_algorithm_in_either_stage(name, family, M1, force_route, rng):
    assert (plan_fft((37,), float)[0].runs[:, 0] == -37).any()
    grid = OrbitGrid(name, 74, family)
    f = rng.normal(size=len(grid))
    force_route("torus")
    expected = orbit_transform(f, grid, norm="ortho", real=True)
    force_route(M1)
    result = orbit_transform(f, grid, norm="ortho", real=True)
    assert_allclose(result, expected, rtol=0, atol=1e-12)


def test_the_cache_is_bounded_and_thread_safe(monkeypatch, rng):
    grids = [OrbitGrid("G2", M) for M in range(90, 102)] * 4
    samples = [rng.normal(size=len(grid)) for grid in grids]
    expected = list(map(orbit_transform, samples, grids))
    clear_plan_cache()
    assert PLANS.nbytes == 0
    monkeypatch.setattr(PLANS, "limit", 200_000)
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(orbit_transform, samples, grids))
    assert 0 < PLANS.nbytes <= 200_000
    assert_array_equal(np.concatenate(results), np.concatenate(expected))


@pytest.mark.parametrize(("M", "fast"), [(1, 1), (7, 8), (511, 512), (998, 1000)])
def test_next_fast_M(M, fast):
    assert next_fast_M(M) == fast

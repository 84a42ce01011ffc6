import os
from importlib import import_module

import numpy as np
import pytest
import sklearn
from hypothesis import settings

from skorbit.transform import clear_plan_cache
from skorbit.transform._plans import _plan

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None
)
settings.load_profile("seeded")

if sklearn.__version__ == "1.6.0":
    # Beside anndata's array_api_compat, its checks import only with this flag.
    # SciPy has read the flag already, so it stays as users have it.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SCIPY_ARRAY_API", "1")
        import_module("sklearn.utils.estimator_checks")


def pytest_configure():
    # The workers of `-n auto` inherit this. They fill the cores already, and BLAS
    # threads of their own would nearly double the time.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def force_route(monkeypatch):
    """Make plans take "dense", "torus", "lines", or the reduced route with this M1."""

    def force(route):
        clear_plan_cache()
        monkeypatch.setattr(_plan, "choose_route", lambda domain: route)

    yield force
    clear_plan_cache()

"""Programs written for version 0.3.0 still run, and what they stored still opens."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import released_0_3
import released_calls
from promises import assert_as_released, assert_only_grown
from released_0_2 import on_flags
from released_0_3 import FILES, use, with_all_packages
from sklearn.base import clone

from skorbit import morphology
from skorbit.estimators import _domain_filter

SIGNATURES = json.loads((FILES / "signatures.json").read_text())
RESULTS, USES = (np.load(FILES / f"{x}.npz") for x in ("results", "uses"))
CALLS, INTERFACE = released_0_3.calls(), with_all_packages(released_calls.interface)

# Each has a row in docs/upgrading.md.
CORRECTED = {
    # An object of exactly that size stays.
    "min_size": on_flags(morphology.remove_small_objects, max_size=1),
    "area_threshold": on_flags(morphology.remove_small_holes, max_size=1),
}

# A call may come to warn, but it must give the same result.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")


def loaded(name):
    return pickle.loads((FILES / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_only_grow(name):
    assert_only_grown(SIGNATURES[name] or [], INTERFACE[name] or [])


def corrected(name):
    """Return the right value of a call that 0.3.0 got wrong, or else its own."""
    call = name.partition(", ")[0]
    if call not in CORRECTED:
        return RESULTS[name]
    return CORRECTED[call](*CALLS[name].args, **CALLS[name].keywords)


@pytest.mark.parametrize("name", RESULTS)
def test_results_are_unchanged(name):
    assert_as_released(np.asarray(CALLS[name]()), corrected(name), name)


@pytest.mark.parametrize("name", USES)
def test_old_pickles_work_and_can_be_stored_and_fitted_again(name, monkeypatch):
    stored, shape = loaded("objects")[name]
    if name == "automatic":  # it now measures the noise once, and not after each move
        assert np.mean(abs(use(stored, shape) - USES[name])) < 0.02
        monkeypatch.setattr(_domain_filter, "has_fast_path", lambda *_: False)
    for copy in (stored, pickle.loads(pickle.dumps(stored))):
        assert_as_released(use(copy, shape), USES[name], name)
    assert repr(clone(stored)) == repr(stored)
    assert stored.fit(released_calls.samples((2, *shape))) is stored


def test_old_pickles_find_every_public_name():
    public = with_all_packages(released_calls.public_objects)
    assert all(public[name] is member for name, member in loaded("names").items())


def test_old_pickles_need_no_import_first():
    code = "import pickle, sys; [pickle.load(open(x, 'rb')) for x in sys.argv[1:]]"
    subprocess.run([sys.executable, "-c", code, *FILES.glob("*.pickle")], check=True)

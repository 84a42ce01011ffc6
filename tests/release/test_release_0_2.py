"""Programs written for version 0.2.0 still run, and what they stored still opens."""

import json
import pickle
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
import released_0_2
import released_calls
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from promises import assert_as_released, assert_only_grown
from released_0_2 import FILES, use, with_all_packages

SIGNATURES = json.loads((FILES / "signatures.json").read_text())
RESULTS, USES, ZARR = (np.load(FILES / f"{x}.npz") for x in ("results", "uses", "zarr"))
CALLS, INTERFACE = released_0_2.calls(), with_all_packages(released_calls.interface)

# An editable install keeps the entry points that it was made with.
ENTRY_POINTS = {
    "skorbit.compression._numcodecs": "OrbitCodec",
    "skorbit.compression._zarr": "OrbitCodec",
    "skorbit._napari._widgets": "filter_image find_edges denoise preview_compression "
    "median label to_squares",
    "skorbit._napari._samples": "hexagon hexagonal_scan camera_event ternary_surface",
}


def loaded(name):
    return pickle.loads((FILES / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_only_grow(name):
    assert_only_grown(SIGNATURES[name] or [], INTERFACE[name] or [])


# A call may come to warn, but it must give the same result.
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_results_are_unchanged(name):
    assert_as_released(np.asarray(CALLS[name]()), RESULTS[name], name)


@pytest.mark.parametrize("name", USES)
def test_old_pickles_work_and_can_be_stored_again(name):
    stored, shape = loaded("objects")[name]
    for copy in (stored, pickle.loads(pickle.dumps(stored))):
        assert_as_released(use(copy, shape), USES[name], name)


def test_old_estimators_can_be_printed_and_fitted_again():
    for stored, shape in loaded("objects").values():
        if hasattr(stored, "fit"):
            assert repr(stored).startswith(type(stored).__name__)
            assert stored.fit(released_calls.samples((2, *shape))) is stored


def test_old_pickles_find_every_public_name():
    public = with_all_packages(released_calls.public_objects)
    assert all(public[name] is member for name, member in loaded("names").items())


def test_old_pickles_of_codecs_keep_their_settings():
    assert loaded("codecs") == released_0_2.codecs()


@pytest.mark.parametrize("name", ["objects", "names", "codecs"])
def test_old_pickles_need_no_import_first(name):
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run([sys.executable, "-c", code, FILES / f"{name}.pickle"], check=True)


@pytest.mark.parametrize("name", ZARR)
def test_zarr_arrays_open(name):
    values = zarr.open_array(FILES / name, mode="r")[:]
    if name.startswith("lossy"):
        assert_allclose(values, ZARR[name], atol=1e-4)
    else:
        assert_array_equal(values, ZARR[name])


@pytest.mark.parametrize("module", ENTRY_POINTS)
def test_old_entry_points_resolve(module):
    for name in ENTRY_POINTS[module].split():
        assert callable(getattr(import_module(module), name))

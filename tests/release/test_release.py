"""Programs written for version 0.1.0 still run, and what they stored still opens."""

import json
import pickle
import pickletools
import re
import subprocess
import sys

import numpy as np
import pytest
import released_calls
from numpy.testing import assert_allclose
from released_calls import FILES, use

import skorbit
from skorbit import compression
from skorbit.lattice import from_points

SIGNATURES = json.loads((FILES / "signatures.json").read_text())
RESULTS = np.load(FILES / "results.npz")
CALLS, INTERFACE = released_calls.calls(), released_calls.interface()
STORED = [x.removeprefix("stored ") for x in RESULTS if x.startswith("stored ")]


def loaded(name):
    return pickle.loads((FILES / f"{name}.pickle").read_bytes())


def assert_as_released(found, name):
    expected = RESULTS[name]
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    # The denoiser and the codec work in single precision, where the processor decides
    # ties. So they must agree to a small share of the noise that they remove or add.
    if re.search("denoise|codec|Denoiser|Compressor", name):
        assert_allclose(found, expected, atol=0.02)
        assert np.nanmean(abs(found - expected)) < 0.002
    else:
        assert_allclose(found * 1, expected * 1, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_only_grow(name):
    old, new = SIGNATURES[name] or [], INTERFACE[name] or []
    # Measuring the noise took the place of assuming that it is white.
    old = [[*p[:2], "'auto'"] if p[0] == "noise" else p for p in old]
    if name == "estimators.psnr_scorer":  # y had to be given, and now has a default
        old = [[*p[:2], "None"] if p[0] == "y" else p for p in old]
    positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional
    # A keyword may come to be taken by position too.
    assert {(p[0], p[2]) for p in old} <= {(p[0], p[2]) for p in new}
    assert not [p for p in new if p not in old and "_empty" in p[2]]


@pytest.mark.parametrize("name", [x for x in RESULTS if not x.startswith("stored ")])
def test_results_are_unchanged(name):
    assert_as_released(np.asarray(CALLS[name]()), name)


@pytest.mark.parametrize("name", STORED)
def test_old_pickles_work_and_can_be_stored_again(name):
    stored, shape = loaded("objects")[name]
    assert_as_released(use(stored, shape), f"stored {name}")
    assert_as_released(use(pickle.loads(pickle.dumps(stored)), shape), f"stored {name}")


def test_old_pickles_find_every_public_name():
    public = dict(released_calls.public_objects())
    assert all(public[name] is found for name, found in loaded("names").items())


def test_old_pickles_need_no_import_first():
    code = "import pickle, sys; [pickle.load(open(x, 'rb')) for x in sys.argv[1:]]"
    subprocess.run([sys.executable, "-c", code, *FILES.glob("*.pickle")], check=True)


def test_new_pickles_hold_only_public_names():
    everything = released_calls.stored_objects(), dict(released_calls.public_objects())
    texts = [x for _, x, _ in pickletools.genops(pickle.dumps(everything))]
    modules = {x for x in texts if isinstance(x, str) and x.startswith("skorbit")}
    assert modules == {f"skorbit.{name}" for name in released_calls.PACKAGES}


@pytest.mark.parametrize("name", loaded("coded"))
def test_files_open_on_a_lattice_that_is_found_again(name):
    xy, file, expected = loaded("coded")[name]
    found = compression.decode(file, lattice=from_points(xy))
    assert_allclose(found, expected, atol=1e-4)


def test_a_file_on_modules_whose_gaps_were_read_as_empty_rows():
    line = np.arange(16) + 0.75 * (np.arange(16) // 8)
    xy = np.stack(np.meshgrid(line, line), -1).reshape(-1, 2)
    file = (FILES / "modules.orb").read_bytes()  # of xy @ [1, 3], at quality 100
    found = skorbit.compression.decode(file, lattice=skorbit.lattice.from_points(xy))
    assert abs(found - xy @ [1, 3]).max() < 0.3

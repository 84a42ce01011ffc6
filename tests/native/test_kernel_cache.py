"""Code is loaded only under the key that it was saved under, or else compiled."""

import itertools
import os
import warnings

import numba
import pytest
from numba.core import caching, codegen, runtime, serialize
from numba.core.compiler import CompileResult

from skorbit._native import exact_jit, jit, kernel_cache


def double(x):
    return 2 * x


def triple(x):
    return 3 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_cache_folder", lambda: tmp_path)
    monkeypatch.setattr(kernel_cache, "_failures", [])
    return tmp_path


def is_loaded(function, x, compiler=jit):
    """Call a new kernel, as a new process would, and check its result."""
    kernel = compiler(function)
    assert repr(kernel(x)) == repr(function(x))
    return bool(kernel.stats.cache_hits)


def test_code_under_another_s_name_is_never_run(folder):
    calls = [(double, 2), (double, 1.25), (triple, 2), (double, 2, exact_jit)]
    assert not any(is_loaded(*call) for call in calls)
    assert all(is_loaded(*call) for call in calls)
    files = {path: path.read_bytes() for path in folder.iterdir()}
    assert len(files) == len(calls)
    for path, other in itertools.pairwise([*files, next(iter(files))]):
        path.write_bytes(files[other])
    assert not any(is_loaded(*call) for call in calls)
    assert all(is_loaded(*call) for call in calls)


@pytest.mark.parametrize(
    "change",
    [
        (codegen.CPUCodegen, "magic_tuple", lambda _: ("another", "processor")),
        (numba, "__version__", "99.0"),
        (numba.config, "BOUNDSCHECK", 1),
    ],
    ids=lambda change: change[1],
)
def test_each_host_keeps_code_of_its_own(change, folder, monkeypatch):
    assert not is_loaded(double, 2)
    (first,) = folder.iterdir()
    with monkeypatch.context() as patch:
        patch.setattr(*change)
        assert not is_loaded(double, 2)
        (second,) = set(folder.iterdir()) - {first}
        second.write_bytes(first.read_bytes())
        assert not is_loaded(double, 2)
    assert is_loaded(double, 2)


def test_closures_that_differ_are_not_confused():
    for factor in (2, 3):
        assert not is_loaded((lambda a: lambda x: a * x)(factor), 5)


def test_damaged_files_are_replaced(folder):
    is_loaded(double, 2)
    (path,) = folder.iterdir()
    code = path.read_bytes()
    third = len(code) // 3
    # A power cut can leave zeros amid the machine code, and the file still unpickles.
    for damaged in (b"", code[:third], code[:third] + bytes(64) + code[third + 64 :]):
        path.write_bytes(damaged)
        assert not is_loaded(double, 2)
        assert is_loaded(double, 2)


def test_a_full_disk_or_ctrl_c_during_a_save_leaves_no_file(folder, monkeypatch):
    def fail(*_):
        raise failure

    monkeypatch.setattr(os, "replace", fail)
    failure = OSError(28, "No space left on device")
    assert not is_loaded(double, 2)
    failure = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        is_loaded(double, 2)
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    "member",
    [
        (CompileResult, "_rebuild"),
        (CompileResult, "_reduce"),
        (codegen.CPUCodegen, "magic_tuple"),
        (runtime, "rtsys"),
        (serialize, "dumps"),
    ],
    ids=lambda member: member[1],
)
def test_a_member_that_numba_drops_costs_a_compile_and_one_warning(member, monkeypatch):
    is_loaded(double, 2)
    monkeypatch.delattr(*member)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for call in [(double, 2), (triple, 2), (triple, 1.25), (double, 1.25)]:
            is_loaded(*call)
    assert len(caught) == 1
    assert "compiles them anew" in str(caught[0].message)


def test_a_cache_that_numba_calls_otherwise_is_noticed(monkeypatch):
    for kind in (caching.NullCache, caching.NullCache.__base__):
        monkeypatch.delattr(kind, "load_overload")
    with pytest.warns(UserWarning, match="load_overload"):
        jit(double)

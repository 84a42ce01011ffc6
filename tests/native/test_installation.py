"""Compiled kernels stay out of the installation, and never outlive their sources."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import skorbit
from skorbit._native import compiler

PACKAGE = Path(skorbit.__file__).parent
SMOOTH = (
    "import numpy, skorbit\n"
    "print(skorbit.__file__, skorbit.filters.mean(numpy.ones((9, 9)))[4, 4].round(6))"
)


@pytest.fixture
def site(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(PACKAGE, tmp_path / "site" / "skorbit", ignore=ignore)
    return tmp_path / "site"


def mean_of_ones(site, home, **variables):
    names = "HOME", "XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"
    env = os.environ | dict.fromkeys(names, str(home)) | {"NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", SMOOTH]
    printed = subprocess.check_output(command, cwd=site, env=env | variables, text=True)
    path, result = printed.rsplit(maxsplit=1)
    assert Path(path).parent == site / "skorbit"
    assert not list(site.rglob("*.kernel"))
    return float(result)


def test_a_change_to_what_a_kernel_calls_is_noticed(site, tmp_path):
    home = tmp_path / "home"
    assert mean_of_ones(site, home) == 1
    (first,) = home.rglob("loops-*")
    assert list(first.rglob("*.kernel"))
    used, unused = (first.with_name(f"loops-{name}") for name in ("used", "unused"))
    used.mkdir(), unused.mkdir()
    os.utime(unused, (time.time() - 1e7,) * 2)

    (simd,) = site.rglob("simd.py")
    simd.write_bytes(simd.read_bytes().replace(b"builder.fadd", b"builder.fsub"))
    assert mean_of_ones(site, home) == -1
    assert [x.exists() for x in (first, used, unused)] == [False, True, False]


def test_numba_s_own_variable_chooses_the_folder(site, tmp_path):
    mean_of_ones(site, tmp_path / "home", NUMBA_CACHE_DIR=str(tmp_path / "chosen"))
    assert list((tmp_path / "chosen" / "skorbit").rglob("*.kernel"))
    assert not list((tmp_path / "home").rglob("*.kernel"))


def test_it_runs_where_no_cache_can_be_written(site):
    # A file stands in for a read-only folder, which would not stop the superuser.
    blocked = site / "skorbit" / "py.typed"
    assert mean_of_ones(site, blocked, NUMBA_CACHE_DIR=str(blocked)) == 1


def test_a_long_compile_says_so_once_on_a_terminal(monkeypatch, capsys):
    compiling = SimpleNamespace(data={"dispatcher": compiler.jit(skorbit.data.hexagon)})
    monkeypatch.setattr(compiler, "_NOTICE_SECONDS", 0)
    for terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda terminal=terminal: terminal)
        notice = compiler._Notice()
        notice.on_start(compiling), notice.on_start(compiling)
        assert capsys.readouterr().err.count("compiling") == terminal


def test_without_the_compiler_the_error_says_why():
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-c", SMOOTH], env=env, capture_output=True)
    assert b"NUMBA_DISABLE_JIT is set" in run.stderr.splitlines()[-1]

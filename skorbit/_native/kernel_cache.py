"""Where the machine code of kernels is kept. Only this module uses Numba's internals.

Numba's own cache will not do. It lies inside the installation, where pip leaves it
behind; it only notices changes to a kernel's file, not to what the kernel calls; and it
numbers its files with no lock, so two processes can swap their code.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import time
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs

_PACKAGE = Path(__file__).resolve().parents[1]
_KEPT_SECONDS = 30 * 24 * 3600  # for the kernels of another installation, while unused
_SEAL_BYTES = hashlib.sha256().digest_size
# Numba's settings that change the code, beside those that name the processor.
_SETTINGS = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"
_failures: list[Exception] = []  # of Numba's internals; one turns the cache off


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


def _remove_stale_folders(folder: Path, installation: str) -> None:
    """Remove the kernels of this installation's other sources, and any long unused."""
    for other in folder.parent.glob("loops-*"):
        with suppress(OSError):  # another process may be clearing too
            unused = time.time() - other.stat().st_mtime > _KEPT_SECONDS
            if other != folder and (unused or other.name.startswith(installation)):
                shutil.rmtree(other)


@cache
def _cache_folder() -> Path | None:
    """Return the folder for these very sources, or None if none can be written."""
    installation = f"loops-{_digest(os.fsencode(_PACKAGE))}"
    sources = [path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))]
    roots = [platformdirs.user_cache_path("skorbit", appauthor=False)]
    if numba_folder := getattr(numba.config, "CACHE_DIR", ""):
        roots.insert(0, Path(numba_folder, "skorbit"))
    for root in roots if sources else ():  # without them, a change would go unnoticed
        folder = root / f"{installation}-{_digest(*sources)}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            folder.touch()
            _remove_stale_folders(folder, installation)
            return folder
    return None


@contextmanager
def _forgiving() -> Iterator[None]:
    """Let the cache fail at the price of a compile: quietly for files, else warning."""
    try:
        yield
    except OSError:  # no such file yet, or a full disk
        pass
    except Exception as error:
        _failures.append(error)
        warnings.warn(
            f"skorbit cannot keep its compiled kernels with Numba {numba.__version__}, "
            f"so each process compiles them anew. Results are the same. ({error!r})",
            stacklevel=1,
        )


def _seal(key: str, payload: bytes) -> bytes:
    """Return what proves that this code is whole, and was saved under this key."""
    return hashlib.sha256(key.encode() + payload).digest()


class _KernelFiles:
    """A kernel's cache, as Numba calls it: one file for each key, and no index."""

    def __init__(self, name: str, folder: Path, idle_cache: Any) -> None:
        self._name, self._folder, self._idle_cache = name, folder, idle_cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._idle_cache, name)  # whatever else Numba asks does nothing

    def _key_and_path(self, signature: Any, codegen: Any) -> tuple[str, Path]:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        processor, sources = codegen.magic_tuple(), self._folder.name
        key = repr((self._name, signature, processor, sources, versions, settings))
        return key, self._folder / f"{_digest(key.encode())}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the code for these types of arguments, or None."""
        if _failures:
            return None
        with _forgiving():
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            key, path = self._key_and_path(signature, context.codegen())
            content = path.read_bytes()
            seal, payload = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
            if seal != _seal(key, payload):
                return None
            saved_signature, code = pickle.loads(payload)
            if saved_signature == signature:  # two types could print alike
                # Numba would load all of its compiler, which machine code can spare.
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *code)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store code, so that other processes see all of it or none."""
        if _failures:
            return
        with _forgiving():
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:  # addresses in this process
                return
            key, path = self._key_and_path(signature, compiled.codegen)
            payload = dumps((signature, compiled._reduce()))
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            try:
                draft.write_bytes(_seal(key, payload) + payload)
                os.replace(draft, path)
            finally:
                draft.unlink(missing_ok=True)


def keep_on_disk(kernel: Any, options: dict[str, Any]) -> None:
    """Give a kernel its cache, as ``cache=True`` would."""
    if _failures or (folder := _cache_folder()) is None:
        return
    with _forgiving():
        function, idle_cache = kernel.py_func, kernel._cache
        for method in ("load_overload", "save_overload"):
            getattr(idle_cache, method)  # else Numba would never call ours
        if function.__closure__:  # its name would not tell what it computes
            return
        place = function.__module__, function.__qualname__
        name = f"{place} {function.__code__.co_firstlineno} {sorted(options.items())}"
        kernel._cache = _KernelFiles(name, folder, idle_cache)

"""The one way in which kernels are compiled."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

import numba
from numba.core import event

from .kernel_cache import keep_on_disk

_NOTICE_SECONDS = 1  # of compiling, after which a terminal is told
_COMPILING = "skorbit is compiling its kernels for this kind of call. It does so once."
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,  # which only takes time to compile
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},  # and no more, since NaN must survive
}


class _Notice(event.Listener):
    """Says once, on a terminal, why a call is taking so long."""

    began: float | None = None
    printed = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if self.printed or not module.startswith("skorbit."):
            return
        self.began = self.began or time.monotonic()
        if time.monotonic() - self.began >= _NOTICE_SECONDS:
            self.printed = True
            if sys.stderr is not None and sys.stderr.isatty():
                print(_COMPILING, file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def _interpreted(function: Callable[..., Any], exact: bool) -> Callable[..., Any]:
    """Run a kernel as Python, unless it needs machine code to be right."""

    @wraps(function)
    def run(*args: Any, **kwargs: Any) -> Any:
        if not exact:
            with suppress(NotImplementedError):  # as vector instructions raise
                return function(*args, **kwargs)
        raise RuntimeError(
            "This call of skorbit needs compiled kernels, but NUMBA_DISABLE_JIT is "
            "set. Unset it."
        )

    return run


def jit(function: Callable[..., Any], **changes: Any) -> Callable[..., Any]:
    """Compile `function` on first use, free of the GIL and cached on disk."""
    if getattr(numba.config, "DISABLE_JIT", False):
        return _interpreted(function, exact="fastmath" in changes)
    kernel = numba.njit(**_OPTIONS | changes)(function)
    keep_on_disk(kernel, changes)
    return kernel


def exact_jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` to round as it is written, the same on every machine."""
    return jit(function, fastmath=False)

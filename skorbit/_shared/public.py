"""What public objects say of themselves, and what loads the pickles of version 0.1.0.

That version named each class and function by the private module that defined it.
"""

import sys
from types import ModuleType
from typing import Any

from .docs import expanded

# The private modules that old pickles name. Each may since have moved or been split.
_OLD_MODULES = {
    "compression": ["approximate", "codec", "curves"],
    "data": ["samples"],
    "estimators": ["compressor", "denoiser", "filters", "threshold", "transformers"],
    "feature": ["canny"],
    "filters": ["gradient", "smooth", "stencils"],
    "lattice": ["points", "raster", "ternary", "tiling"],
    "plot": ["curves", "samples", "theory"],
    "restoration": ["denoise", "noise"],
    "transform": ["convolve", "functions", "interpolate", "plans", "transforms"],
    "weyl": ["grid", "group"],
}


def publish(package: str) -> None:
    """Complete the public docstrings and module names, and let old pickles load."""
    interface = sys.modules[package]
    public = {name: getattr(interface, name) for name in interface.__all__}
    for member in public.values():
        member.__module__, member.__doc__ = package, expanded(member.__doc__ or "")
    for name in _OLD_MODULES.get(package.removeprefix("skorbit."), ()):
        path = f"{package}._{name}"
        module = sys.modules.setdefault(path, ModuleType(path))
        for key, member in (public | {"Raster": _Unused}).items():
            vars(module).setdefault(key, member)


class _Unused:
    """A private part of an old pickle, which its lattice no longer needs."""

    def __new__(cls, *_: Any) -> "_Unused":
        return super().__new__(cls)

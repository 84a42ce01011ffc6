"""Public objects' common descriptions, and what loads the pickles of version 0.1.0.

That version named each class and function by the private module that defined it.
"""

import re
import sys
import textwrap
from types import ModuleType
from typing import Any

# Each of these is marked by its own name.
_SINGLE = """\
image : array_like
    A 2-D array, or a vector on a grid or point set; with `channel_axis`, one
    more axis. NaN and masked cells are missing.
group : str or WeylGroup, optional
    Whose orbits make the stencil: by default C2 on square pixels, G2 on
    hexagonal lattices, and the grid's own on a simplex.
lattice : str, OrbitGrid, PointLattice or a table of mixtures, optional
    Where the samples sit. By default, on square pixels. ``"odd-r"``,
    ``"even-r"``, ``"odd-q"``, ``"even-q"`` and ``"axial"`` are hexagonal arrays.
mask : array_like of bool, optional
    False where a sample is missing. Missing samples never affect the others.
workers : int, optional
    The number of threads, as in `scipy.fft`. It does not change the result.
radius : float, optional
    How far neighbours lie, in steps. By default only the nearest count.
spacing : float, pair of floats or "lattice", optional
    The length of a step, or on square pixels of one along each axis. ``"lattice"``
    measures in the unit of the positions, and is right for unequal steps too. By
    default lengths are in steps.
channel_axis : int or tuple of int, optional
    The axis, or axes, that hold colours, frames or genes, if any.
preserve_range : bool, default False
    Keep the values of 8- and 16-bit integers, which are otherwise scaled as by
    `skimage.util.img_as_float`. Wider integers are never scaled.
n_jobs : int, optional
    The number of threads, as in scikit-learn. They share the images of a stack.
mix_channels : bool, default False
    First rotate the channels to their principal axes, which `fit` learns. Most of a
    colour image then lies in one channel.
ax : matplotlib.axes.Axes, optional
    Where to draw; by default, the current axes."""
_PARAMETERS = {x.split()[0]: x for x in re.split(r"\n(?=\w)", _SINGLE)} | {
    "mode": """\
mode : str, optional
    What lies outside. On square pixels, any mode of `scipy.ndimage`. On hexagonal
    arrays and point sets it is missing, unless the mode is ``"constant"``, or on an
    array ``"wrap"``. On a simplex the walls reflect. On every lattice,
    ``"extrapolate"`` lets a plane pass through walls, borders and holes
    unchanged; `convolve` and `spectral` lack it.
cval : float, default 0
    The value outside, with ``mode="constant"``.""",
    "labels": """\
label_image : array_like
    Integers, or strings, with the shape of an image. NaN and None are missing.""",
    "weights": """\
weights : array_like, optional
    A confidence for each sample, from 0 up, by which its weight is multiplied. A
    sample whose confidence is 0 or NaN is missing.
regions : array_like, optional
    A label of any type for each sample, such as its grain. Only samples with the
    same label are averaged.""",
    "shape": """\
image_shape : tuple of int, optional
    The shape of the image in each flat row. By default rows are square images,
    or 1-D signals if their width is no square. Stacks bring their own shape.
lattice : str, OrbitGrid, PointLattice or a table of mixtures, optional
    Where the samples sit, as in `skorbit.filters`. By default, on square pixels.
channel_axis : int or tuple of int, optional
    The axis, or axes, of one image that hold its channels, if any.""",
    "columns": """\
n_components_ : int
    The number of columns returned.
frequencies_ : ndarray of shape (n_columns,)
    The frequency of each column, in cycles per step. On square pixels A2 and G2 are
    sheared, so a wave of 0.2 reads as 0.16 to 0.28, by its direction.
columns_ : dict of ndarray
    A table with a row for each column: its ``"domain"``, ``"channel"``,
    ``"frequency"``, ``"label-0"`` and ``"label-1"``, with more labels in higher rank.
    Domains are numbered as in `skorbit.lattice.OrbitTiling`. The DCT's are its tiles,
    row by row, and its labels are SciPy's indices.

    .. versionadded:: 0.4
channel_components_ : ndarray of shape (channels, channels) or None
    With `mix_channels`, the principal axes as rows, the strongest first.""",
    "fitted": """\
image_shape_ : tuple of int
    The shape of one image, with its channels.
lattice_, channel_axis_
    The ones in use, which scorers read.
n_features_in_ : int
    The number of values in one image.
feature_names_in_ : ndarray of str
    The names of the columns, if `fit` was given any.""",
    "on_grid": """\
values : array_like
    Finite samples at ``grid.points``. Other axes are a batch.
grid : OrbitGrid
    The group, density and family.""",
    "returns_cells": """\
Returns
-------
matplotlib.collections.PolyCollection
    The cells, which ``colorbar`` takes.""",
    "returns_axes": """\
Returns
-------
matplotlib.axes.Axes
    The axes drawn on.""",
    "references_to_paper": """\
References
----------
.. [1] G. Chadzitaskos, L. Háková and O. Kajínek, "Weyl group orbit functions in
   image processing", Applied Mathematics 5(3), 2014. doi:10.4236/am.2014.53049""",
}
_PARAMETERS["lazy_image"] = _PARAMETERS["image"] + " A dask array gives a lazy one."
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


def _expanded(text: str) -> str:
    """Replace each line of ``%(name)s`` marks in a docstring by those descriptions."""

    def descriptions(line: re.Match[str]) -> str:
        parts = (mark % _PARAMETERS for mark in line[2].split())
        return textwrap.indent("\n".join(parts), line[1])

    return re.sub(r"^( *)((?:%\(\w+\)s ?)+)$", descriptions, text, flags=re.MULTILINE)


def publish(package: str) -> None:
    """Complete the public docstrings and module names, and let old pickles load."""
    interface = sys.modules[package]
    public = {name: getattr(interface, name) for name in interface.__all__}
    for member in public.values():
        member.__module__, member.__doc__ = package, _expanded(member.__doc__ or "")
    for name in _OLD_MODULES.get(package.removeprefix("skorbit."), ()):
        path = f"{package}._{name}"
        module = sys.modules.setdefault(path, ModuleType(path))
        for key, member in (public | {"Raster": _Unused}).items():
            vars(module).setdefault(key, member)


class _Unused:
    """A private part of an old pickle, which its lattice no longer needs."""

    def __new__(cls, *_: Any) -> "_Unused":
        return super().__new__(cls)

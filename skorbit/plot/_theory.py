"""Diagrams: root systems, orbit functions and rate-distortion curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._shared import check_choice, check_integer
from ..lattice._internal import outline
from ..transform._internal import defining_sums
from ..weyl import OrbitGrid, WeylGroup
from ..weyl._internal import check_grid
from ._canvas import Frame, check_planar, current_axes, draw_cells
from ._cells import bounding_corners
from ._spectra import first_functions

_FINE_M = 60  # of the grid on which basis functions are drawn
_LABELS = {"psnr": "PSNR, dB", "ssim": "SSIM"}


def root_system(group: str | WeylGroup, *, ax: Any = None) -> Any:
    """Draw a group's roots, its weights and its fundamental domain F.

    Parameters
    ----------
    group : str or WeylGroup
        A group of rank 2.
    %(ax)s

    %(returns_axes)s

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import plot
    >>> plot.root_system("G2", ax=Figure().subplots()).get_title()
    'G2'
    """
    group, ax = WeylGroup(group), current_axes(ax)
    check_planar(group)
    corners = outline(OrbitGrid(group, 1))
    ax.fill(*corners.T, color="C1", alpha=0.45, linewidth=0)
    ax.text(*corners.mean(axis=0), "$F$", ha="center", va="center")
    for root in group.roots:
        ax.arrow(0, 0, *root, head_width=0.06, length_includes_head=True, color="0.3")
    for i, root, weight in zip((1, 2), group.simple_roots, group.weights, strict=True):
        ax.plot(*weight, "o", color="C0", markersize=4)
        for name, x, colour in (("alpha", root, "k"), ("omega", weight, "C0")):
            place = x * (1 + 0.17 / np.linalg.norm(x))
            ax.text(*place, f"$\\{name}_{i}$", color=colour, ha="center", va="center")
    ax.set(xlim=(-1.75, 1.75), ylim=(-1.75, 1.75), aspect="equal", title=group.name)
    ax.set_axis_off()
    return ax


def basis_functions(
    grid: Any, count: int = 12, *, columns: int = 6, ax: Any = None
) -> Any:
    """Draw the smoothest real basis functions ``Re φ + Im φ``, with their labels.

    Parameters
    ----------
    grid : OrbitGrid or fitted transformer
        A grid of rank 2; or a transformer, whose largest domain is drawn as the samples
        that it covers.

        .. versionadded:: 0.4
           A transformer.
    count : int, default 12
        How many to draw, if the grid has that many.
    columns : int, default 6
        How many to put in a row.
    %(ax)s

    %(returns_axes)s

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import OrbitGrid, plot
    >>> ax = plot.basis_functions(OrbitGrid("C2", 8), 3, ax=Figure().subplots())
    >>> [text.get_text() for text in ax.texts]
    ['(0, 0)', '(1, 0)', '(0, 1)']
    """
    count = check_integer(count, "count", 1)
    columns = check_integer(columns, "columns", 1)
    if hasattr(grid, "inverse_transform"):
        return _on_samples(grid, count, columns, ax)
    check_planar(check_grid(grid).group)
    corners, ax = outline(grid), current_axes(ax)
    x = OrbitGrid(grid.group, _FINE_M, grid.kernel_grid.family).coordinates
    order = np.argsort(np.square(grid.frequencies).sum(1).round(9), kind="stable")
    pitch = np.ptp(corners, axis=0) + np.ptp(corners) * np.array([0.15, 0.3])
    for i, label in enumerate(grid.labels[order[:count]]):
        function = defining_sums(grid, x, label[None])[:, 0]
        values = function.real + function.imag
        shift, top = pitch * [i % columns, -(i // columns)], np.abs(values).max()
        colours = {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
        ax.tripcolor(*(x + shift).T, values, shading="gouraud", **colours)
        ax.fill(*(corners + shift).T, fill=False, linewidth=0.6)
        below = shift + np.array([corners[:, 0].mean(), corners[:, 1].min() - 0.03])
        ax.text(*below, str(tuple(label.tolist())), ha="center", va="top", size=8)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def _on_samples(transformer: Any, count: int, columns: int, ax: Any) -> Any:
    labels, functions, centres, slides = first_functions(transformer, count)
    ax, corners = current_axes(ax), np.array(bounding_corners(centres, slides))
    Frame(transformer.lattice_, None).orient(ax)
    down = 1 if ax.yaxis_inverted() else -1
    sides = np.ptp(corners, axis=0)
    pitch = (sides + sides.max() * np.array([0.15, 0.3])) * [1, down]
    foot = corners.min(axis=0) + sides * [0.5, 0.5 + 0.55 * down]
    for i, (label, values) in enumerate(zip(labels.tolist(), functions, strict=True)):
        shift, top = pitch * [i % columns, i // columns], np.abs(values).max()
        colours = {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
        draw_cells(ax, centres + shift, slides, values, **colours)
        ax.text(*foot + shift, str(tuple(label)), ha="center", va="top", size=8)
    ax.set_axis_off()
    return ax


def rate_distortion(
    table: Mapping[str, Any], metric: str = "psnr", *, ax: Any = None
) -> Any:
    """Draw one curve for each codec.

    Parameters
    ----------
    table : dict or DataFrame
        What `skorbit.compression.rate_distortion` returns.
    metric : {"psnr", "ssim"}, default "psnr"
        The column to draw against the rate.
    %(ax)s

    %(returns_axes)s

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import plot
    >>> table = {"codec": ["C2", "C2"], "bpp": [0.5, 1], "psnr": [31, 35]}
    >>> len(plot.rate_distortion(table, ax=Figure().subplots()).lines)
    1
    """
    check_choice(metric, "metric", _LABELS)
    codecs, rates, scores = (np.asarray(table[x]) for x in ("codec", "bpp", metric))
    ax = current_axes(ax)
    for codec in dict.fromkeys(codecs.tolist()):
        rows = [row for row in np.argsort(rates) if codecs[row] == codec]
        ax.plot(rates[rows], scores[rows], ".-", label=codec)
    ax.set(xlabel="bits per pixel", ylabel=_LABELS[metric], aspect="auto")
    ax.legend()
    return ax

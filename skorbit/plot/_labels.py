"""Labels of any type: their colours, their regions and the boundaries between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, carried_mask, holds_names, refuse_non_array, require
from ..lattice._internal import LatticeLike, Samples
from ._canvas import Frame, current_axes, draw_cells
from ._cells import bounding_corners, cell_corners, place_cells, present

_LEGEND_ROWS = 15
_MAX_LEGEND = 30  # more colours than this cannot be told apart
# Steps of hue, saturation and value that never repeat, and keep close numbers apart.
_COLOUR_STEPS = (0.618034, 0.414214, 0.732051)


def is_categorical(image: Any) -> bool:
    """Return whether an image holds names or categories, and not amounts."""
    refuse_non_array(image, "image")
    if hasattr(getattr(image, "dtype", None), "categories"):
        return True
    try:
        return holds_names(np.asarray(image))
    except ValueError:  # ragged, which `Samples` explains
        return False


def _is_missing(label: Any) -> bool:
    # pandas' NA compares as itself, which is neither true nor false.
    same = label == label
    return label is None or not (isinstance(same, bool | np.bool_) and same)


def _encode(label_image: Any) -> tuple[Array, list[Any]]:
    """Return the number of each sample's label, NaN if it has none, and the labels."""
    refuse_non_array(label_image, "label_image")
    array = np.asarray(label_image)
    categories = getattr(getattr(label_image, "dtype", None), "categories", None)
    if array.dtype.kind in "SU" and isinstance(label_image, list | tuple):
        array = np.array(label_image, object)  # or NaN would become "nan"
    if array.dtype.kind == "c":
        raise TypeError("label_image must not be complex.")
    hidden = carried_mask(label_image)
    known = np.ones(array.shape, bool) if hidden is None else ~hidden
    codes = np.full(array.shape, np.nan)
    if categories is None and array.dtype.kind in "biufSU":
        known &= array == array
        if array.dtype.kind == "f" and (count := np.isinf(array[known]).sum()):
            raise ValueError(f"label_image has {count} infinite values.")
        unique, codes[known] = np.unique(array[known], return_inverse=True)
        return codes, unique.tolist()
    labels = array[known].tolist()
    if categories is None:
        distinct = [x for x in set(labels) if not _is_missing(x)]
        categories = sorted(distinct, key=lambda x: (isinstance(x, str), x))
    numbers = {name: number for number, name in enumerate(categories)}
    codes[known] = [numbers.get(x, np.nan) for x in labels]
    return codes, list(categories)


def _legend_text(label: Any) -> str:
    """Return a label as a legend shows it."""
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def _palette(names: list[Any], colors: Any, cmap: Any) -> Array:
    """Return an RGBA colour for each label."""
    mpl, count = require("matplotlib", "plot"), len(names)
    if colors is not None and not isinstance(colors, Mapping):
        if len(rgba := mpl.colors.to_rgba_array(colors)) < count:
            raise ValueError(f"colors has {len(rgba)} colours for {count} labels.")
        return np.array(rgba[:count])
    if cmap is not None:
        cmap = mpl.colormaps.get_cmap(cmap)
        qualitative = count <= cmap.N <= 20  # such a map is taken in its order
        table = cmap(np.arange(count) if qualitative else np.linspace(0, 1, count))
    elif count <= 20:
        table = mpl.colormaps["tab20"](np.r_[0:20:2, 1:20:2][:count])
    else:
        spread = np.outer(np.arange(count), _COLOUR_STEPS) % 1
        hsv = spread * [1, 0.55, 0.4] + [0, 0.35, 0.6]
        table = mpl.colors.to_rgba_array(mpl.colors.hsv_to_rgb(hsv))
    for number, name in enumerate(names):
        if colors and name in colors:
            table[number] = mpl.colors.to_rgba(colors[name])
    return np.array(table)


def labels(
    label_image: ArrayLike,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    background: Any = None,
    colors: Any = None,
    legend: bool | None = None,
    labels: Sequence[str] | None = None,
    origin: str | None = None,
    ticks: bool | ArrayLike = False,
    zoom: bool = False,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw each label or category in a colour of its own, with a legend.

    Parameters
    ----------
    label_image : array_like
        Numbers, strings or a pandas categorical. NaN, None and nulls are left blank.
    %(lattice)s %(mask)s
    background : optional
        A label to leave blank, such as 0.
    colors : dict or sequence, optional
        Colours for some labels, or for all in order: a categorical's, or else sorted.
    legend : bool, optional
        Whether to put a legend beside the axes; by default, for up to 30 labels.
    labels, origin, ticks, zoom, ax : optional
        As in `image`.
    **style
        ``cmap``, ``alpha`` and other properties of the result.

    Returns
    -------
    matplotlib.collections.PolyCollection
        The cells. Their array holds each label's place in the order.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import plot
    >>> ax = Figure().subplots()
    >>> cells = plot.labels([["skin", "fat"], ["fat", None]], lattice="odd-r", ax=ax)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['fat', 'skin']
    """
    frame = Frame(lattice, origin, labels, ticks, zoom)
    codes, names = _encode(label_image)
    samples = Samples(codes, lattice, mask)
    shown, codes = present(samples), codes.ravel()
    if background in names:
        shown &= codes != names.index(background)
    codes, ax = codes[shown].astype(int), current_axes(ax)
    colours = _palette(names, colors, style.pop("cmap", None))
    if names:
        cmap = require("matplotlib.colors", "plot").ListedColormap(colours)
        style = {"cmap": cmap, "vmin": -0.5, "vmax": len(names) - 0.5} | style
    cells = place_cells(samples.lattice, shown, frame.xy)
    artist = draw_cells(ax, *cells, codes, **style)
    frame.draw(ax, artist)
    used = np.unique(codes)
    if len(used) and (len(used) <= _MAX_LEGEND if legend is None else legend):
        patch = require("matplotlib.patches", "plot").Patch
        ax.legend(
            [patch(facecolor=colour) for colour in artist.to_rgba(used)],
            [_legend_text(names[i]) for i in used],
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            ncols=-(-len(used) // _LEGEND_ROWS),
            frameon=False,
        )
    return artist


def boundaries(
    label_image: ArrayLike,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    rim: bool = False,
    labels: Sequence[str] | None = None,
    origin: str | None = None,
    ticks: bool | ArrayLike = False,
    zoom: bool = False,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw the edges between neighbouring cells whose labels differ.

    Parameters
    ----------
    label_image : array_like
        Numbers, strings or a pandas categorical. NaN, None and nulls are missing.
    %(lattice)s %(mask)s
    rim : bool, default False
        Also draw the edges along holes and the outside.
    labels, origin, ticks, zoom, ax : optional
        As in `image`. Axes that hold a picture already keep their direction.
    **style
        ``color``, ``linewidth`` and other properties of the result.

    Returns
    -------
    matplotlib.collections.LineCollection
        One segment for each edge.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import plot
    >>> plot.boundaries([[1, 2]], ax=Figure().subplots()).get_segments()[0].tolist()
    [[0.5, 0.5], [0.5, -0.5]]
    """
    frame = Frame(lattice, origin, labels, ticks, zoom)
    codes = _encode(label_image)[0]
    samples = Samples(codes, lattice, mask)
    shown, codes = present(samples), codes.ravel()
    # The neighbour beyond an edge is twice as far away as the edge's middle.
    corners = cell_corners(np.eye(2), samples.lattice.hexagonal)
    steps = np.rint(corners + np.roll(corners, -1, 0)).astype(int)
    table = samples.lattice.neighbours(steps)
    exists = (table >= 0) & shown[table]
    # An edge between two cells is drawn by one of them.
    first_half = np.arange(len(corners)) < len(corners) // 2
    differs = codes[table] != codes[:, None]
    drawn = np.where(exists, first_half & differs, bool(rim))[shown]
    centres, slides = place_cells(samples.lattice, shown, frame.xy)
    ax, segments = current_axes(ax), []
    overlay = ax.has_data()
    for rows, cell in slides:
        sample, edge = np.nonzero(drawn[rows])
        edges = np.stack([cell, np.roll(cell, -1, 0)], axis=1)
        segments.append(centres[rows[sample], None] + edges[edge])
    # The view holds all cells, wherever the boundaries are.
    ax.update_datalim(bounding_corners(centres, slides))
    artist = require("matplotlib.collections", "plot").LineCollection(
        np.concatenate(segments), colors="k", linewidths=0.8, capstyle="round"
    )
    artist.set(**style)
    ax.add_collection(artist, autolim=False)
    ax.autoscale_view()
    frame.draw(ax, artist, overlay)
    return artist

"""Values drawn as the cells of their lattice, as contours, or as marks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, ChannelAxis, as_masked, check_number
from ..lattice import locate
from ..lattice._internal import Lattice, LatticeLike, Samples
from . import _labels
from ._canvas import Frame, current_axes, draw_cells
from ._cells import place_cells, present

_MAX_LEVELS = 10**6  # Matplotlib needs gigabytes for so many, whatever the image


def image(
    image: ArrayLike,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    labels: Sequence[str] | None = None,
    origin: str | None = None,
    ticks: bool | ArrayLike = False,
    zoom: bool = False,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw samples as true hexagons or squares, leaving missing ones blank.

    Strings and categoricals are drawn by `labels`, with a legend.

    Parameters
    ----------
    %(image)s %(lattice)s %(mask)s
    channel_axis : int, optional
        The axis that holds RGB or RGBA colours, if any.
    labels : three str, optional
        The names of a ternary table's corners; by default, of its columns.
    origin : {"upper", "lower"}, optional
        With "upper", y points down, as on a slide. That is the default for arrays,
        and for lattices from indices.
    ticks : bool or array_like, default False
        Mark these fractions, from 0 to 1, on the sides of a ternary table; True
        marks round ones, such as every 20 percent.
    zoom : bool, default False
        Draw only the least triangle that holds a ternary table, as for one that covers
        a corner. Its names and ticks give the true percentages.
    %(ax)s
    **style
        ``cmap``, ``norm``, ``vmin``, ``vmax`` and other properties of the result.

    %(returns_cells)s

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import plot
    >>> cells = plot.image([[1, 2], [3, 4]], lattice="odd-r", ax=Figure().subplots())
    >>> len(cells.get_paths())
    4
    """
    frame = Frame(lattice, origin, labels, ticks, zoom)
    if channel_axis is None and _labels.is_categorical(image):
        options: Any = {"lattice": lattice, "mask": mask, "origin": origin}
        return _labels.labels(
            image, labels=labels, ticks=ticks, zoom=zoom, ax=ax, **options, **style
        )
    colour = channel_axis is not None
    samples = Samples(image, lattice, mask, channel_axis, preserve_range=not colour)
    values = samples.values
    if colour and len(values) not in (3, 4):
        raise ValueError(f"image must have 3 or 4 colours, got {len(values)} channels.")
    shown = present(samples)
    values = values.reshape(len(values), -1).T[shown]
    values = values.clip(0, 1) if colour else values[:, 0]
    ax = current_axes(ax)
    cells = place_cells(samples.lattice, shown, frame.xy)
    artist = draw_cells(ax, *cells, values, **style)
    frame.draw(ax, artist)
    return artist


def contour(
    image: ArrayLike,
    levels: int | ArrayLike | None = None,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    filled: bool = False,
    labels: Sequence[str] | None = None,
    origin: str | None = None,
    ticks: bool | ArrayLike = False,
    zoom: bool = False,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw lines of equal value between neighbouring samples, leaving holes empty.

    Parameters
    ----------
    %(image)s
    levels : int or array_like, optional
        About how many levels to draw, or their values in rising order.
    %(lattice)s %(mask)s
    filled : bool, default False
        Fill the bands between the levels.
    labels, origin, ticks, zoom, ax : optional
        As in `image`. Axes that hold a picture already keep their direction.
    **style
        ``colors``, ``cmap``, ``linewidths`` and the rest of ``tricontour``'s options.

    Returns
    -------
    matplotlib.tri.TriContourSet
        The contours, which ``colorbar`` and ``clabel`` take.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import plot
    >>> lines = plot.contour([[0, 4], [0, 4]], [1], ax=Figure().subplots())
    >>> lines.allsegs[0][0][:, 0].tolist()
    [0.25, 0.25, 0.25]
    """
    if isinstance(levels, int | np.integer):
        check_number(int(levels), "levels, as a count,", maximum=_MAX_LEVELS)
    frame = Frame(lattice, origin, labels, ticks, zoom)
    samples = Samples(image, lattice, mask, preserve_range=True)
    shown = present(samples)
    triangles = (shown.cumsum() - 1)[_triangles(samples.lattice, shown)]
    if not len(triangles):
        raise ValueError("image must have three neighbouring samples for a contour.")
    x, y = samples.lattice.positions[shown].T[frame.xy]
    ax = current_axes(ax)
    overlay, draw = ax.has_data(), ax.tricontourf if filled else ax.tricontour
    values = samples.values.ravel()[shown]
    artist = draw(x, y, triangles, values, levels=levels, **style)
    if overlay:  # or the view would stop at the centres of the outer cells
        artist.sticky_edges.x[:] = artist.sticky_edges.y[:] = []
        ax.autoscale_view()
    frame.draw(ax, artist, overlay)
    return artist


def points(
    at: ArrayLike,
    values: ArrayLike | None = None,
    *,
    lattice: LatticeLike,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Mark positions or compositions, such as measured blends over their map.

    Parameters
    ----------
    at : array_like of shape (n, d), DataFrame or Series
        Positions, or on a table compositions, as in `skorbit.lattice.locate`.
    values : array_like of shape (n,), optional
        They colour the marks: by default on the scale of the `image` beneath, so that
        a mark which agrees with the map blends into it.
    %(lattice)s %(ax)s
    **style
        ``s``, ``marker``, ``color``, ``cmap`` and the rest of ``scatter``'s options.

    Returns
    -------
    matplotlib.collections.PathCollection
        The marks, which ``colorbar`` and ``legend`` take.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import lattice, plot
    >>> grid = lattice.from_mixtures(lattice.compositions(3, 10))
    >>> marks = plot.points([[1, 1, 0]], lattice=grid, ax=Figure().subplots())
    >>> marks.get_offsets().data
    array([[0.5, 0. ]])
    """
    frame, xy = Frame(lattice, None), locate(at, lattice=lattice)
    if xy.shape[-1] != 2:
        raise ValueError(f"lattice must be planar to be drawn, got {lattice}.")
    x, y = xy.reshape(-1, 2).T[frame.xy]
    ax = current_axes(ax)
    if values is not None:
        style["c"] = as_masked(values, "values").astype(float).ravel()
        if len(style["c"]) != len(x):
            raise ValueError(
                f"values must hold {len(x)} numbers, got {len(style['c'])}."
            )
        maps = [drawn for drawn in ax.collections if drawn.get_array() is not None]
        if maps and not style.keys() & {"cmap", "norm", "vmin", "vmax"}:
            style |= {"cmap": maps[0].get_cmap(), "norm": maps[0].norm}
        if not style.keys() & {"edgecolor", "edgecolors", "ec"}:
            style["edgecolors"] = "black"
    overlay = ax.has_data()
    marks = ax.scatter(x, y, **{"zorder": 3, "clip_on": False} | style)
    frame.draw(ax, marks, overlay)
    return marks


def _triangles(lattice: Lattice, shown: Array) -> Array:
    """Return the triples of neighbours that exist, each once."""
    steps = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, -1], [-1, 1]])
    table = lattice.neighbours(steps)
    table[~shown[table]] = -1
    triples = [table[:, [0, 1, 2]], table[:, [0, 3, 4]]]
    if not lattice.hexagonal:  # a square that lacks a corner is cut the other way
        triples += [table[table[:, 5] < 0][:, [0, 1, 4]]]
        triples += [table[table[:, 6] < 0][:, [0, 2, 3]]]
    triangles = np.vstack(triples)
    return triangles[(triangles >= 0).all(axis=1)]

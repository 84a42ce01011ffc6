"""Drawing on the axes: the cells, and the frame around them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._shared import Array, as_numeric, check_choice, require
from ..lattice import MixtureLattice, PointLattice, TernaryLattice, positions
from ..lattice._internal import ROW_HEIGHT, LatticeLike, outline, picture_axes
from ..weyl import OrbitGrid, WeylGroup
from ._cells import Slides, polygons

_MAX_POLYGONS = 50_000  # so many are drawn in under half a second
_TRIANGLE = np.array([[0, 0], [1, 0], [0.5, ROW_HEIGHT]])
_TICK_LENGTH = 0.015  # of a side
_NAME_RISE = -10, -10, 9  # points by which each corner's name lies above it
_ROUND = [1, 2, 5, 10]  # steps between ticks, times a power of ten
_WALLS = "skorbit walls"


def current_axes(ax: Any) -> Any:
    """Return `ax`, or the current axes."""
    ax = require("matplotlib.pyplot", "plot").gca() if ax is None else ax
    if "ternary" in type(ax).__name__.lower():  # as mpltern's and python-ternary's
        raise TypeError(
            f"ax must be plain matplotlib axes, as plt.subplots() gives, and not "
            f"{type(ax).__name__}. skorbit draws the triangle and its ticks itself."
        )
    return ax


def draw_cells(
    ax: Any, centres: Array, slides: Slides, values: Array, **style: Any
) -> Any:
    """Fill the cell around each centre."""
    colours = {"array" if values.ndim == 1 else "facecolors": values}
    # Smoothed edges would leave pale seams between the cells.
    no_edges = {"antialiaseds": False, "linewidths": 0}
    if style.keys() & {"edgecolor", "edgecolors", "ec"}:
        no_edges = {}
    limits = style.pop("vmin", None), style.pop("vmax", None)
    if many := len(centres) > _MAX_POLYGONS and "transform" not in style:
        from ._many_cells import ManyCells

        artist: Any = ManyCells(centres, slides, **colours, **no_edges)
        ax.update_datalim(artist.bounds.get_points())
    else:
        collection = require("matplotlib.collections", "plot").PolyCollection
        artist = collection(polygons(centres, slides), **colours, **no_edges)
    artist.set(**style)
    artist.set_clim(*limits)
    ax.add_collection(artist, autolim=not many)
    ax.autoscale_view()
    ax.set_aspect("equal")
    return artist


def check_planar(group: WeylGroup) -> None:
    """Raise unless a group can be drawn."""
    if group.rank != 2:
        raise ValueError(f"Only groups of rank 2 can be drawn, got {group.name}.")


def _tick_fractions(ticks: Any) -> Array | None:
    """Return the fractions to mark, or None for round ones that suit the triangle."""
    if isinstance(ticks, bool | np.bool_):
        return None if ticks else np.empty(0)
    fractions = as_numeric(ticks, "ticks")
    if fractions.ndim != 1 or not ((fractions >= 0) & (fractions <= 1)).all():
        raise ValueError(f"ticks must list fractions from 0 to 1, got {ticks!r}.")
    return fractions


class Frame:
    """The way up, and a domain's walls, names and ticks; checked before any drawing."""

    def __init__(
        self,
        lattice: LatticeLike,
        origin: str | None,
        labels: Sequence[str] | None = None,
        ticks: Any = False,
        zoom: bool = False,
    ) -> None:
        if isinstance(lattice, MixtureLattice) and (count := len(lattice.columns)) != 3:
            raise ValueError(
                f"Only mixtures of 3 components can be drawn, got {count}. Plot two "
                "against lattice.positions; of more, pass from_mixtures three columns "
                "of the rows in which the others are fixed."
            )
        if isinstance(lattice, OrbitGrid):
            check_planar(lattice.group)
        check_choice(origin, "origin", (None, "upper", "lower"))
        if labels is not None and len(labels) != 3:
            raise ValueError(f"labels must be three names, got {labels!r}.")
        self.lattice, self.origin, self.labels = lattice, origin, labels
        self.xy, self.points_down = picture_axes(lattice)
        self.ticks = _tick_fractions(ticks)
        is_table = isinstance(lattice, TernaryLattice | MixtureLattice)
        if not is_table and (self.ticks is None or len(self.ticks)):
            raise ValueError("ticks are for ternary tables; others take ax.set_xticks.")
        if zoom and not is_table:
            raise ValueError("zoom is for ternary tables; others take ax.set_xlim.")
        self.corners = _TRIANGLE
        if zoom and len(at := positions(lattice)) > 1:
            least = _fractions(at).min(axis=0)
            self.corners = (least + (1 - least.sum()) * np.eye(3)) @ _TRIANGLE

    def orient(self, ax: Any, overlay: bool = False) -> None:
        """Point the y axis as asked; by default, down for arrays and indices."""
        if self.origin is not None or (self.points_down and not overlay):
            ax.yaxis.set_inverted(self.origin != "lower")

    def draw(self, ax: Any, artist: Any, overlay: bool = False) -> None:
        """Orient the axes, and draw any walls; an overlay keeps what is there."""
        ax.set_aspect("equal")
        self.orient(ax, overlay)
        if isinstance(self.lattice, str | PointLattice | None):
            return
        walls = [patch for patch in ax.patches if overlay and patch.get_gid() == _WALLS]
        if isinstance(self.lattice, OrbitGrid):
            corners = outline(self.lattice)
        else:
            corners = walls[-1].get_xy()[:3] if walls else self.corners
            if not walls:
                names = self.lattice.columns if self.labels is None else self.labels
                _draw_names(ax, corners, names)
            _draw_ticks(ax, corners, self.ticks)
        walls = walls or ax.fill(*corners.T, fill=False, linewidth=0.8, gid=_WALLS)
        artist.set_clip_path(walls[-1])
        ax.set_axis_off()


def _annotate(ax: Any, text: str, at: Array, offset: Any, **style: Any) -> None:
    placing = {"textcoords": "offset points", "ha": "center", "va": "center"}
    ax.annotate(text, at, offset, **placing, **style)


def _fractions(xy: Array) -> Array:
    """Return the composition at each position in the triangle."""
    others = xy @ np.linalg.inv(_TRIANGLE[1:])
    return np.column_stack([1 - others.sum(axis=1), others])


def _draw_names(ax: Any, corners: Array, names: Sequence[str]) -> None:
    """Name each corner, with its percentage if the triangle is not the whole."""
    up, tops = -1 if ax.yaxis_inverted() else 1, _fractions(corners).diagonal()
    for corner, name, top, rise in zip(corners, names, tops, _NAME_RISE, strict=True):
        text = name if np.allclose(tops, 1) else f"{name} {100 * top:.3g}%"
        _annotate(ax, text, corner, (0, rise * up))


def _draw_ticks(ax: Any, corners: Array, fractions: Array | None) -> None:
    """Mark each component's percentage on the side that runs up to its corner."""
    at_corners = _fractions(corners).round(9)
    for i, corner in enumerate(corners):
        start, low, high = corners[i - 1], at_corners[i - 1, i], at_corners[i, i]
        outward = start - corners[i - 2]  # along the lines on which it is constant
        offset = 9 * outward / (high - low) * [1, -1 if ax.yaxis_inverted() else 1]
        if fractions is None:
            locator = require("matplotlib.ticker", "plot").MaxNLocator(5, steps=_ROUND)
            marks = np.setdiff1d(locator.tick_values(low, high).round(9), [low, high])
        else:
            marks = fractions
        for fraction in marks[(low <= marks) & (marks <= high)]:
            foot = start + (fraction - low) / (high - low) * (corner - start)
            tip = foot + _TICK_LENGTH * outward
            ax.plot(*np.transpose([foot, tip]), color="k", linewidth=0.8)
            _annotate(ax, f"{100 * fraction:g}", tip, offset, size="x-small")

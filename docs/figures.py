"""The manual's diagrams, computed from the library so that they agree with it."""

from itertools import combinations, product

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import RegularPolygon

from skorbit import OrbitGrid, WeylGroup, filters
from skorbit.transform import orbit_functions

GROUPS = "A2", "C2", "G2"
GRID_M = 6  # few enough points to write a number in each
WALL_M = 12  # enough labels that no function has a symmetry by chance
SHADING_M = 48
WALL_STYLES = {
    "even": {"color": "black", "linewidth": 2.5},
    "odd": {"color": "black", "linewidth": 2.5, "linestyle": (0, (1, 1))},
    "glued": {"color": "#008a45", "linewidth": 2.5},
    "glued, with a change of sign": {
        "color": "#a020c0",
        "linewidth": 2.5,
        "linestyle": (0, (3, 1)),
    },
    "the mirror r, inside": {"color": "0.4", "linewidth": 0.7},
}


def grids() -> Figure:
    """Draw the points of each planar group with their ε, and its labels with h."""
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    for (top, bottom), name in zip(figure.subplots(2, 3).T, GROUPS, strict=True):
        grid = OrbitGrid(name, GRID_M)
        group = grid.group
        corners = group.coweights / group.marks[:, None]
        _numbered(top, grid.coordinates, grid.epsilon, corners, "#cfe3f5")
        _directions(top, corners, r"$\omega_%d^\vee$")
        top.set_title(f"{name}: {len(grid)} points in $F$, with ε")
        corners = grid.M * group.weights / group.dual_marks[:, None]
        _numbered(bottom, grid.frequencies, grid.h, corners, "#fde0c0")
        _directions(bottom, corners, r"$\omega_%d$")
        bottom.set_title(rf"{name}: {len(grid)} labels in ${grid.M}F^\vee$, with $h$")
    return figure


def walls() -> Figure:
    """Draw one function of each planar family, and what it does at each wall."""
    figure = Figure(figsize=(9, 10), layout="constrained")
    axes = figure.subplots(5, 5)
    for ax in axes.flat:
        ax.set_axis_off()
    for name, rows in zip(GROUPS, (axes[:1], axes[1:3], axes[3:]), strict=True):
        for ax, family in zip(rows.flat, WeylGroup(name).families, strict=False):
            _family(ax, OrbitGrid(name, WALL_M, family))
    keys = [Line2D([], [], label=kind, **style) for kind, style in WALL_STYLES.items()]
    figure.legend(handles=keys, loc="upper right", frameon=False, fontsize=12)
    return figure


def _numbered(
    ax: Axes, places: np.ndarray, numbers: np.ndarray, corners: np.ndarray, colour: str
) -> None:
    ax.fill(*np.vstack([[0, 0], corners]).T, facecolor="0.96", edgecolor="0.4")
    ax.scatter(*places.T, s=260, color=colour, edgecolor="0.4", zorder=2)
    for place, number in zip(places, numbers, strict=True):
        ax.text(*place, str(number), ha="center", va="center_baseline")
    ax.set_aspect("equal")
    ax.margins(0.1)
    ax.set_axis_off()


def _directions(ax: Axes, corners: np.ndarray, name: str) -> None:
    """Mark the origin, and name the basis vector along each edge that leaves it."""
    gap = 0.14 * np.linalg.norm(corners, axis=1).max()
    outward = corners / np.linalg.norm(corners, axis=1, keepdims=True)
    for i, (corner, unit) in enumerate(zip(corners, outward, strict=True), 1):
        ax.annotate(
            name % i,
            corner,
            corner + 1.4 * gap * unit,
            ha="center",
            va="center",
            size=12,
            arrowprops={"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 8},
        )
    ax.text(0, -0.8 * gap, "origin", ha="center", va="top")
    # Text does not count towards the limits.
    ax.update_datalim([*(corners + 1.4 * gap * outward), (-gap, -gap)])
    ax.set_anchor("N")


def _reflect(x: np.ndarray, wall: np.ndarray) -> np.ndarray:
    """Reflect points in the line through the two ends of a wall."""
    along = (wall[1] - wall[0]) / np.linalg.norm(wall[1] - wall[0])
    return 2 * (wall[0] + np.outer((x - wall[0]) @ along, along)) - x


def _kind(grid: OrbitGrid, wall: np.ndarray, mirror: np.ndarray | None) -> str:
    """Find out, from the values of all the grid's functions, what a wall does."""
    x = np.random.default_rng(0).random((3, 2))
    here, beyond = orbit_functions(grid, x), _reflect(x, wall)
    images = {("even", "odd"): beyond}
    if mirror is not None:
        images["glued", "glued, with a change of sign"] = _reflect(beyond, mirror)
    for kinds, image in images.items():
        for kind, sign in zip(kinds, (1, -1), strict=True):
            if np.allclose(orbit_functions(grid, image), sign * here):
                return kind
    raise ValueError(f"A wall of {grid} is neither even, odd nor glued.")


def _family(ax: Axes, grid: OrbitGrid) -> None:
    group = grid.group
    corners = np.vstack([[0, 0], group.coweights / group.marks[:, None]])
    sides = {pair: corners[list(pair)] for pair in combinations(range(3), 2)}
    mirror = None
    if grid.points.min() < 0:  # rF lies where one of the s_i is negative
        mirror = sides.pop((0, 2 - grid.points.min(axis=0).argmin()))
        ax.plot(*mirror.T, **WALL_STYLES["the mirror r, inside"])

    # The label (1, 1) lies on no wall, so every family has it.
    x = OrbitGrid(group, SHADING_M, grid.kernel_grid.family).coordinates
    wave = orbit_functions(grid, x)[:, grid.labels.tolist().index([1, 1])]
    wave = wave.real + wave.imag
    top = 1.5 * np.abs(wave).max()  # pale enough for the walls to stand out
    ax.tripcolor(*x.T, wave, shading="gouraud", cmap="RdBu_r", vmin=-top, vmax=top)

    heads = 0
    for wall in sides.values():
        kind = _kind(grid, wall, mirror)
        heads += kind.startswith("glued")
        for ends in [wall] if mirror is None else [wall, _reflect(wall, mirror)]:
            ax.plot(*ends.T, **WALL_STYLES[kind])
            if kind.startswith("glued"):
                _arrows(ax, ends, heads, WALL_STYLES[kind]["color"])
    ax.set_aspect("equal")
    ax.margins(0.08)
    ax.set_title(f"{group.name}, {grid.family}")


def _arrows(ax: Axes, ends: np.ndarray, count: int, colour: str) -> None:
    step = ends[1] - ends[0]
    style = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 20, "lw": 0}
    for i in range(count):
        tip = ends[0] + (0.65 + 0.25 * (i - (count - 1) / 2)) * step
        ax.annotate("", tip, tip - 0.2 * step, arrowprops=style)


def keys() -> Figure:
    """Write on each sample the key of `convolve` that brings it to the centre."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    columns = [("C2", None), ("G2", "axial"), ("A2", "axial")]
    cases = product("CE", columns)
    for ax, (family, (group, lattice)) in zip(
        figure.subplots(2, 3).flat, cases, strict=True
    ):
        _keys(ax, group, family, lattice)
        ax.set_title(f"{group}, {family}, on {'hexagons' if lattice else 'squares'}")
    return figure


def _keys(ax: Axes, group: str, family: str, lattice: str | None) -> None:
    side = 21  # so that no key reaches the border
    steps = np.argwhere(np.ones((side, side))) - side // 2
    impulse = np.pad([[1.0]], side // 2)
    xy = steps @ ([[0.5, -(0.75**0.5)], [1, 0]] if lattice else [[0, -1], [1, 0]])
    blank = np.hypot(*xy.T) < 2.9
    # Keys with no negative part come first, and the short ones among them.
    offsets = product(range(-3, 4), repeat=2)
    shape = (6, 3**-0.5, 0) if lattice else (4, 2**-0.5, np.pi / 4)
    colours = iter([*colormaps["Set3"].colors, *colormaps["Pastel2"].colors])
    for key in sorted(offsets, key=lambda s: (min(s) < 0, np.abs(s).sum())):
        on = {"group": group, "family": family, "lattice": lattice, "mode": "constant"}
        # The samples that a key reads lie opposite to those that an impulse lights.
        reached = blank & (filters.convolve(impulse, {key: 1}, **on).ravel()[::-1] > 0)
        colour = next(colours) if reached.any() else None
        for centre in xy[reached]:
            cell = RegularPolygon(
                centre, shape[0], radius=shape[1], orientation=shape[2]
            )
            ax.add_patch(cell).set(facecolor=colour, edgecolor="white")
            ax.text(*centre, "{}, {}".format(*key), ha="center", va="center", size=9)
        blank &= ~reached
    ax.set(xlim=(-3.2, 3.2), ylim=(-3.3, 3.3), aspect="equal")
    ax.set_axis_off()


FIGURES = {"grids": grids, "keys": keys, "walls": walls}

"""Discs and footprints as stacks of runs, which need no table however wide they are.

A *run* is a line of axial steps, ``(down, first, last)``. Filters slide runs along the
rows of a lattice's plain array.
"""

import operator
from typing import Any

import numpy as np

from .._shared import (
    Array,
    as_numeric,
    check_choice,
    check_number,
    check_periodic,
    extend,
    period,
    warn,
)
from ._lattice import BY_COLUMNS, Lattice, row_shift, unit_steps
from ._neighbours import MAX_ENTRIES, TOLERANCE, check_size, radius_reach


def read_footprints(radius: Any, footprint: Any) -> list[tuple[Any, int]]:
    """Return what to apply in turn, and how often: None, a radius, or booleans."""
    if footprint is None and (radius is None or np.isscalar(radius)):
        return [(None if radius is None else check_number(radius, "radius", 0), 1)]
    if footprint is not None and radius is not None:
        raise ValueError("Pass a radius or a footprint, not both.")
    pairs = radius if footprint is None else footprint
    # A sequence holds (array, repeats), and so differs from nested lists of cells.
    if not isinstance(pairs, tuple | list) or not all(
        isinstance(x, tuple | list) and len(x) == 2 and np.ndim(x[0]) > np.ndim(x[1])
        for x in pairs
    ):
        pairs = [(pairs, 1)]
    parts = [
        (as_numeric(x, "footprint") != 0, int(n))
        for x, n in pairs
        if operator.index(n) > 0
    ]
    if not parts or not all(x.ndim and x.any() for x, _ in parts):
        raise ValueError("A footprint must be an array with a cell that is not 0.")
    return parts


def footprint_reach(lattice: Any, radius: Any, footprint: Any, **_: Any) -> int:
    """Return how many rows or columns a radius or a footprint spans."""
    return sum(
        n * (sum(k // 2 for k in x.shape) if np.ndim(x) else radius_reach(lattice, x))
        for x, n in read_footprints(radius, footprint)
    )


def check_footprint(lattice: Lattice, footprint: Any, clip: bool = False) -> Array:
    """Return a footprint that suits a lattice; a radius becomes a ball of squares.

    `clip` cuts that ball off just beyond the array.
    """
    if not np.ndim(footprint):
        reach = int(footprint + TOLERANCE)
        sides = [2 * min(reach, n if clip else MAX_ENTRIES) + 1 for n in lattice.shape]
        places = np.minimum(lattice.shape, sides).prod(dtype=float)  # in SciPy's table
        check_size(np.prod(sides, dtype=float) * places, MAX_ENTRIES, footprint)
        steps = np.ix_(*(np.arange(side) - side // 2 for side in sides))
        return np.sqrt(sum(x * x for x in steps)) <= footprint + TOLERANCE
    if lattice.rank != 2 and not lattice.square_pixels:
        raise ValueError("A footprint needs a planar lattice. Pass a radius.")
    if footprint.ndim != lattice.rank:
        raise ValueError(f"footprint must be {lattice.rank}-D, got {footprint.shape}.")
    warn_if_sheared(lattice, footprint)
    return footprint


def warn_if_sheared(lattice: Lattice, cells: Array) -> None:
    """Warn of a square's symmetry on hexagons, which only a lone cell shares."""
    if lattice.hexagonal and np.count_nonzero(cells) > 1:
        box = cells[tuple(slice(x.min(), x.max() + 1) for x in cells.nonzero())] != 0
        if np.array_equal(box, box.T) and np.array_equal(box, box[::-1]):
            warn(
                "The footprint has a square's symmetry, but on hexagons its cells are "
                "axial steps, so it is sheared: a disk becomes an ellipse. Pass a "
                "radius in its place, or neither for the six nearest neighbours."
            )


def disc_runs(lattice: Lattice, radius: float, clip: bool, p: float = 2) -> Array:
    """Return a disc of a p-norm; `clip` cuts it off just beyond the plain array."""
    (row_height, skew), _ = unit_steps(lattice.row_layout)
    height, width = lattice.array_shape
    if not clip:
        check_size(4 * radius * radius, MAX_ENTRIES, radius)
    radius += TOLERANCE
    rows = int(min(radius / row_height, height if clip else np.inf))
    down = np.arange(-rows, rows + 1)
    half = radius * (1 - abs(down * row_height / radius) ** p).clip(0) ** (1 / p)
    ends = np.array([np.ceil(-half - skew * down), np.floor(half - skew * down)])
    if clip:
        shift = row_shift(lattice.row_layout, down)
        ends = (ends + shift).clip(-width - 1, width + 1) - shift
    return np.vstack([down, ends]).T[ends[0] <= ends[1]].astype(np.int64)


def footprint_runs(lattice: Lattice, footprint: Any, clip: bool = True) -> Array:
    """Return the runs of a radius, or of a footprint with its centre at shape // 2."""
    if not np.ndim(footprint):
        return disc_runs(lattice, footprint, clip)
    cells = check_footprint(lattice, footprint)
    cells = cells.T if lattice.layout in BY_COLUMNS else cells
    rows, edges = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    runs = np.column_stack([rows[::2], edges[::2], edges[1::2] - 1])
    return runs - np.repeat(cells.shape, [1, 2]) // 2


def runs_margins(lattice: Lattice, runs: Array) -> tuple[int, int]:
    """Return how many rows and columns runs reach; rows are even, to keep parity."""
    across = runs[:, 1:] + row_shift(lattice.row_layout, runs[:, :1])
    return int(abs(runs[:, 0]).max() + 1) // 2 * 2, int(abs(across).max()) + 1


def folded_runs(lattice: Lattice, runs: Array, mode: str) -> Array:
    """Return runs that see the same samples, and reach about as far as the array."""
    (height, width), layout = lattice.array_shape, lattice.row_layout
    down, ends = runs[:, :1], runs[:, 1:] + row_shift(layout, runs[:, :1])
    if (rows := period(height, mode)) and (columns := period(width, mode)):
        down = (down + rows // 2) % rows - rows // 2
        first = ends[:, :1] % columns - columns
        ends = first + (ends - ends[:, :1]).clip(0, columns - 1)
    else:
        down, ends = down.clip(-height, height), ends.clip(-width - 1, width + 1)
    return np.unique(np.hstack([down, ends - row_shift(layout, down)]), axis=0)


def check_mode(lattice: Lattice, mode: str, default: str, *fills: str) -> str:
    """Return a mode; "ignore" if what lies outside is missing, as off square pixels."""
    name, modes = "mode, on this lattice,", [default, "ignore"]
    if lattice.square_pixels or lattice.rank == 2:
        modes += ["constant", *fills]
    if lattice.square_pixels:
        name, modes = "mode", [*modes, "reflect", "nearest", "mirror", "wrap"]
    elif lattice.is_array:
        modes += ["wrap"]
    if check_choice(mode, f"unsupported mode: {name}", dict.fromkeys(modes)) == "wrap":
        check_periodic(lattice.layout, lattice.shape)
    return "ignore" if mode == default and not lattice.square_pixels else mode


def check_cval(cval: float, dtype: np.dtype[Any]) -> Any:
    """Return the value outside as a sample, which drops any fraction for integers."""
    limits = (np.iinfo(dtype).min, np.iinfo(dtype).max) if dtype.kind in "iu" else ()
    if limits or np.isnan(cval):
        check_number(cval + 0, "cval", *limits)
    return dtype.type(cval)


def framed(
    lattice: Lattice, values: Array, margins: tuple[int, int], mode: str, fill: Any
) -> Array:
    """Return the plain arrays inside margins, with `fill` wherever no sample is."""
    arrays = lattice.to_array(values)
    if not lattice.is_array:
        np.copyto(arrays, fill, where=~lattice.occupied())
    if mode in ("ignore", "constant"):
        widths = [(n, n) for n in (0, *margins)]
        return np.pad(arrays, widths, constant_values=np.array(fill, arrays.dtype))
    for axis, margin, size in zip((1, 2), margins, lattice.array_shape, strict=True):
        lines = extend(np.arange(-margin, size + margin), size, mode)
        arrays = arrays.take(lines, axis)
    return arrays


def write_out(result: Array, out: Array | None) -> Array:
    """Return a result, in the caller's `out` if there is one."""
    if out is None:
        return result
    if not isinstance(out, np.ndarray) or out.shape != result.shape:
        raise ValueError(f"out must be a NumPy array of shape {result.shape}.")
    out[...] = result
    return out

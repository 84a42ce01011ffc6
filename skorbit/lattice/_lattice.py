"""The geometry that every value of ``lattice=`` comes down to.

A *step* is a lattice vector in axial coordinates (row, column). The two unit steps
are 90° apart on a square lattice, and 60° apart on a hexagonal one.
"""

import hashlib
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from .._native import PLANS
from .._shared import Array, extend
from ..weyl import OrbitGrid
from ..weyl._internal import grid_key, locate_sums, pixel_matrix, point_domain

ROW_HEIGHT = math.sqrt(3) / 2
LAYOUTS = (None, "odd-r", "even-r", "odd-q", "even-q", "axial")
BY_COLUMNS = {"odd-q": "odd-r", "even-q": "even-r"}  # and what they are, transposed
T = TypeVar("T")
_MAX_STRETCH = 1.12  # of a lattice whose kind was detected, and not stated
_GAP = 4  # empty rows between parts, at least


def row_shift(layout: str | None, row: Any) -> Any:
    """Return how many cells the axial columns of a row start further right."""
    if layout is None or layout == "axial":
        return 0 * row
    return (row + layout.startswith("even")) // 2


def to_axial(layout: str | None, row: Any, column: Any) -> tuple[Any, Any]:
    """Return the axial coordinates of array cells."""
    if layout in BY_COLUMNS:
        row, column = column, row
    return row, column - row_shift(layout, row)


def to_cell(layout: str | None, row: Any, column: Any) -> tuple[Any, Any]:
    """Undo `to_axial`."""
    column = column + row_shift(layout, row)
    return (column, row) if layout in BY_COLUMNS else (row, column)


def unit_steps(layout: str | None) -> Array:
    """Return the two unit steps, one in each row, along the array's own axes."""
    basis = np.array([[1, 0] if layout is None else [ROW_HEIGHT, 0.5], [0, 1.0]])
    return basis[:, ::-1] if layout in BY_COLUMNS else basis


class Lattice:
    """Where samples sit, who their neighbours are, and their way into a plain array.

    It is immutable. Samples are numbered in the caller's order, and values come with
    one leading axis of channels.

    Attributes
    ----------
    layout : str or None
        The name of the caller's array, or else of the array that can hold the samples.
    shape : tuple of int
        The shape of one channel, as the caller holds it: 2-D, or a vector.
    basis : ndarray
        The unit steps, one in each row, in lattice steps along the caller's axes.
    grid : OrbitGrid or None
        The grid that holds the samples, whose walls reflect.
    grid_points : ndarray or None
        The number of each sample's point in `grid`, unless they are in its order.
    parts : tuple of (ndarray, Lattice)
        If there are several slides or scans, the samples and the lattice of each.
        They lie one below another in the plain array, and are never neighbours.
    mixture : bool
        Whether each unit step trades a part of the first component for one of another.
    step_length : float or ndarray
        The length of a step in the unit of `positions`; with parts, each sample's.
    """

    def __init__(
        self,
        layout: str | None,
        shape: tuple[int, ...],
        basis: Array,
        indices: Array | None = None,
        positions: Array | None = None,
        step_length: float | Array = 1,
        grid: OrbitGrid | None = None,
        grid_points: Array | None = None,
        parts: tuple[tuple[Array, "Lattice"], ...] = (),
        mixture: bool = False,
    ) -> None:
        self.layout, self.shape, self.basis = layout, shape, basis
        self._indices, self._positions = indices, positions
        self.step_length = step_length
        self.grid, self.grid_points = grid, grid_points
        self.parts, self.mixture = parts, mixture
        self.size, self.rank = math.prod(shape), len(basis)
        self.hexagonal, self.is_array = layout is not None, len(shape) == 2
        self.square_pixels = self.is_array and not self.hexagonal
        # Equal lattices share what is derived from them, also after pickling.
        digest = None if indices is None else hashlib.sha256(indices.tobytes()).digest()
        walls = None if grid is None else grid_key(grid)
        geometry = layout, shape, basis.tobytes(), digest, walls, mixture
        self._key: Hashable = (*geometry, *(part._key for _, part in parts))

    def derived(self, name: Hashable, build: Callable[[], T]) -> T:
        """Return arrays that depend on this lattice alone, building them once."""
        return PLANS.get((self._key, name), build)

    @property
    def indices(self) -> Array:
        """The (N, rank) whole steps to each sample."""
        if self._indices is not None:
            return self._indices
        if self.grid is not None:
            return self.grid.points @ self._grid_to_steps().T
        return self._array_steps(int)

    @property
    def positions(self) -> Array:
        """The (N, rank) position of each sample, in the caller's axes and unit."""
        if self._positions is not None:
            return self._positions
        if self.grid is not None:
            return self.grid.coordinates
        steps = self._array_steps(float) if self.is_array else 1.0 * self.indices
        steps[:, 1] += 0.5 * (self.row_layout == "even-r")  # its row 0 is indented
        return steps @ self.basis

    def _array_steps(self, dtype: type) -> Array:
        steps: Array = np.empty((*self.shape, 2), dtype)
        cells = np.indices(self.shape, sparse=True)
        steps[..., 0], steps[..., 1] = to_axial(self.layout, *cells)
        return steps.reshape(-1, 2)

    @property
    def slides(self) -> tuple[tuple[Any, "Lattice"], ...]:
        """The `parts`; or, without any, a slice of all samples and this lattice."""
        return self.parts or ((slice(None), self),)

    @property
    def step_vectors(self) -> Array:
        """The unit steps of one slide, one in each row, in the frame of `positions`."""
        return self.step_length * self.basis

    @property
    def regular_basis(self) -> Array:
        """The unit steps with any stretch taken out. Distances are measured in them."""
        return unit_steps(self.layout) if self.rank == 2 else self.basis

    @property
    def stretched(self) -> bool:
        """Whether the caller's axes distort it more than a measurement would."""
        stretch = np.linalg.solve(self.regular_basis, self.basis)
        return np.linalg.cond(stretch) > _MAX_STRETCH

    def _grid_to_steps(self) -> Array:
        if self.grid is None or self.rank != 2:
            return np.eye(self.rank, dtype=np.int64)
        return pixel_matrix(self.grid.group)

    def neighbours(self, steps: Array, of: Any = slice(None)) -> Array:
        """Return the table [sample, step] of the samples that far away, or -1."""
        if self.rank != 2:
            return self._search(steps, of)
        # With a margin between rows, each step is one offset in a flat array.
        height, width = self.array_shape
        across = abs(steps[:, 1] + row_shift(self.row_layout, steps[:, 0]))
        fits = (abs(steps[:, 0]) < height) & (across <= width)
        pitch = width + int(across[fits].max(initial=0)) + 2

        def build() -> tuple[Array, Array]:
            rows, columns = to_axial(self.row_layout, *self.cells())
            places = 1 + rows * pitch + columns
            numbers = np.full(height * pitch + 2, -1, np.int32)
            numbers[places] = np.arange(self.size)
            return places, numbers

        places, numbers = self.derived(("numbers", pitch), build)
        # Steps that leave the array are clipped to its last entry, which is -1.
        offsets = np.where(fits, steps @ [pitch, 1], len(numbers))
        table = numbers.take(np.add.outer(places[of], offsets), mode="clip")
        if self.parts:
            part = self.slide_numbers
            table[part[table] != part[of, None]] = -1
        return table

    @property
    def slide_numbers(self) -> Array:
        """The number of each sample's part."""
        numbers = np.zeros(self.size, np.int32)
        for number, (rows, _) in enumerate(self.parts):
            numbers[rows] = number
        return numbers

    def _search(self, steps: Array, of: Any) -> Array:
        """Find neighbours by a key that is linear in the indices; it may wrap round."""
        indices = self.indices
        radix = (np.ptp(indices, axis=0) + abs(steps).max(axis=0, initial=0) + 1) | 1
        strides = np.cumprod(np.append(1, radix[:0:-1]))[::-1]
        keys = indices @ strides
        order = np.argsort(keys).astype(np.int32)
        targets = np.add.outer(keys[of], steps @ strides)
        candidates = order.take(np.searchsorted(keys[order], targets), mode="clip")
        return np.where(keys[candidates] == targets, candidates, np.int32(-1))

    def extended(self, steps: Array, of: Any, mode: str) -> Array:
        """Return `neighbours` in an array that a mode of SciPy's extends."""
        height, width = self.shape
        cells = np.divmod(np.arange(self.size)[of, None], width)
        down, across = to_axial(self.layout, *cells)
        rows, columns = to_cell(self.layout, down + steps[:, 0], across + steps[:, 1])
        rows, columns = extend(rows, height, mode), extend(columns, width, mode)
        return np.where((rows < 0) | (columns < 0), -1, rows * width + columns)

    def mirrored(self, steps: Array, of: Any = slice(None)) -> tuple[Array, Array]:
        """Return `neighbours` with the walls of a grid reflecting, and their signs.

        The sign is 0 on a wall where all functions of the grid's family vanish.
        """
        if self.grid is None:
            table = self.neighbours(steps, of)
            return table, np.ones(table.shape, np.int8)
        grid, grid_points = self.grid, self.grid_points
        grid_steps = np.rint(steps @ np.linalg.inv(self._grid_to_steps()).T)
        points = grid.points[of if grid_points is None else grid_points[of]]
        images, sign = locate_sums(point_domain(grid), grid_steps[:, None], points)
        table = np.ascontiguousarray(images[..., 0].T, np.int32)
        if grid_points is not None:
            numbers = np.full(len(grid), -1, np.int32)
            numbers[grid_points] = np.arange(self.size)
            table = numbers[table]
        return table, np.ascontiguousarray(sign[..., 0].T)

    # The plain array has lattice lines as its rows. Stored files depend on it.

    @property
    def row_layout(self) -> str | None:
        """The layout of the plain array."""
        return BY_COLUMNS.get(self.layout or "", self.layout)

    @property
    def array_shape(self) -> tuple[int, ...]:
        """The shape of the plain array."""
        if self.is_array:
            return self.shape[::-1] if self.layout in BY_COLUMNS else self.shape
        return self.derived("places", self._lay_out)[0]

    @property
    def places(self) -> Array:
        """The flat place of each sample of a vector in the plain array."""
        return self.derived("places", self._lay_out)[1]

    def cells(self, of: Any = slice(None)) -> tuple[Array, Array]:
        """Return the rows and columns of samples in the plain array."""
        if not self.is_array:
            return np.divmod(self.places[of], self.array_shape[1])
        samples = np.arange(self.size)[of] if isinstance(of, slice) else of
        rows, columns = np.divmod(samples, self.shape[1])
        return (columns, rows) if self.layout in BY_COLUMNS else (rows, columns)

    def _lay_out(self) -> tuple[tuple[int, ...], Array]:
        indices = self.indices
        if self.rank == 2:
            cells = np.stack(to_cell(self.layout, *indices.T))
        else:  # each line along the last axis is a row, so slices lie one below another
            order = np.lexsort(indices.T[::-1])
            starts = np.diff(indices[order, :-1], axis=0).any(axis=1)
            cells = np.stack([np.empty_like(order), indices[:, -1]])
            cells[0, order] = np.append(0, starts.cumsum())
        cells -= cells.min(axis=1, keepdims=True)
        shape = tuple((cells.max(axis=1) + 1).tolist())
        return shape, np.ravel_multi_index(tuple(cells), shape)

    def to_array(self, values: Array) -> Array:
        """Return the plain array of each channel, with 0 in its empty cells."""
        if self.is_array:
            return values.swapaxes(1, 2) if self.layout in BY_COLUMNS else values
        arrays = np.zeros((len(values), *self.array_shape), values.dtype)
        arrays.reshape(len(values), -1)[:, self.places] = values
        return arrays

    def from_array(self, arrays: Array) -> Array:
        """Undo `to_array`."""
        if self.is_array:
            return self.to_array(arrays)
        return arrays.reshape(len(arrays), -1).take(self.places, axis=1)

    def occupied(self, valid: Array | None = None) -> Array:
        """Return the cells of the plain array that hold a sample which is `valid`."""
        flags = np.ones((1, *self.shape), bool) if valid is None else valid
        return self.to_array(flags)

    # Padded arrays, in which a step is the same offset in every row.

    @property
    def axial_shape(self) -> tuple[int, int]:
        """The shape of the least axial array that holds the plain one."""
        height, width = self.array_shape
        return height, width + row_shift(self.row_layout, height - 1)

    def _axial_cells(self, wrap: int) -> tuple[Any, Any]:
        height, width = self.array_shape
        if self.row_layout in (None, "axial"):
            return slice(height), slice(width)
        rows, columns = np.indices((height, width), sparse=True)
        rows, columns = to_axial(self.row_layout, rows, columns)
        return rows, (columns - columns[-1, 0]) % wrap

    def to_axial(self, array: Array, shape: tuple[int, ...]) -> Array:
        """Pad a plain array with zeros; rows that drift past its side wrap round."""
        padded = np.zeros(shape, array.dtype)
        padded[self._axial_cells(shape[1])] = array
        return padded

    def from_axial(self, padded: Array) -> Array:
        """Undo `to_axial`."""
        return padded[self._axial_cells(padded.shape[1])]

    def axial_places(self, width: int) -> Array:
        """Return the flat place of each sample in a `to_axial` array of that width."""
        rows, columns = self._axial_cells(width)
        if isinstance(rows, slice):
            rows, columns = np.indices(self.array_shape, sparse=True)
        return self.from_array((rows * width + columns)[None]).ravel()

    def row_starts(self, margin: int, pitch: int) -> Array:
        """Return where each row lies in a flat array, inside a margin of even width.

        Offset rows are each moved back by half a cell, so that none is wasted.
        """
        rows = np.arange(self.array_shape[0] + 2 * margin)
        return rows * pitch - row_shift(self.row_layout, rows)

    def to_flat(self, array: Array, starts: Array, out: Array) -> None:
        """Copy a plain array and its mirrored margin to the rows at `starts`."""
        # Mirroring about a row, not between two, keeps the parity of hexagonal rows.
        mode: Any = "reflect" if self.hexagonal else "symmetric"
        padded = np.pad(array, (len(starts) - len(array)) // 2, mode)
        for start, line in zip(starts, padded, strict=True):
            out[start : start + len(line)] = line

    def from_flat(self, flat: Array, starts: Array) -> Array:
        """Undo `to_flat`, for each channel."""
        height, width = self.array_shape
        margin = (len(starts) - height) // 2
        arrays = np.empty((len(flat), height, width), flat.dtype)
        for row, start in enumerate(starts[margin : margin + height] + margin):
            arrays[:, row] = flat[:, start : start + width]
        return arrays


def joined(parts: list[tuple[Array, Lattice]]) -> Lattice:
    """Return the lattice of several point sets of one layout, given each one's rows."""
    if len(parts) == 1:
        return parts[0][1]
    first, top = parts[0][1], 0
    indices = np.empty((sum(part.size for _, part in parts), 2), np.int64)
    positions, step_length = np.empty(indices.shape), np.empty(len(indices))
    for samples, part in parts:
        positions[samples], step_length[samples] = part.positions, part.step_length
        rows, columns = part.cells()
        indices[samples] = np.column_stack(to_axial(first.layout, rows + top, columns))
        top += (part.array_shape[0] + _GAP + 1) // 2 * 2  # even, to keep the parity
    geometry = first.basis, indices, positions, step_length
    return Lattice(first.layout, (len(indices),), *geometry, parts=tuple(parts))


def by_slides(
    lattice: Lattice, function: Callable[..., Array], *arrays: Array | None
) -> Array:
    """Return ``function(lattice, *arrays)``, taking each part of a lattice alone."""
    if not lattice.parts:
        return function(lattice, *arrays)
    results = [
        function(part, *(x if x is None else x[:, rows] for x in arrays))
        for rows, part in lattice.parts
    ]
    order = np.concatenate([rows for rows, _ in lattice.parts])
    return np.hstack(results)[:, np.argsort(order)]

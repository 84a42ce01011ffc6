"""A plane cut into pieces by a quadtree of tiles, and the way back to pixels."""

from typing import NamedTuple

import numpy as np

from ..._native import exact_jit, fused
from ..._shared import Array
from ._bases import matrix
from ._shapes import SIZES, SPLIT, Basis, pieces
from ._tables import bases

ABSENT = -1  # the mode of a tile with no samples, or inside a larger whole one
_ROUND_UP = 0.45  # the encoder's choice: under a half, as less takes fewer bits
_MAX_MAGNITUDE = 2**24 - 1  # that the symbols can code


class Run(NamedTuple):
    """The pieces that have one shape and place in their tiles."""

    size: int
    basis: Basis
    cells: Array  # [piece, pixel]: flat places in the plane
    coefficients: slice


def occupied(valid: Array) -> list[Array]:
    """Return which tiles of each size hold a sample."""
    pyramid = [valid]
    while len(pyramid) < SIZES[0].bit_length():
        rows = pyramid[-1][::2] | pyramid[-1][1::2]
        pyramid.append(rows[:, ::2] | rows[:, 1::2])
    return pyramid[: -len(SIZES) - 1 : -1]


def children(modes: Array) -> Array:
    """Return which tiles of the next size come of a split."""
    return (modes == SPLIT).repeat(2, axis=0).repeat(2, axis=1)


class Partition:
    """The pieces that hold samples, by size, mode, place in the tile, then tile.

    Attributes
    ----------
    basis, starts : ndarray
        Each piece's basis, and where its coefficients start. `starts` ends with their
        total number.
    owner : ndarray
        The piece of each sample, and -1 elsewhere.
    """

    def __init__(self, tree: list[Array], valid: Array) -> None:
        self.runs: list[Run] = []
        width, total, whole, corners = valid.shape[1], 0, valid.all(), []
        for size, modes in zip(SIZES, tree, strict=True):
            for mode in np.unique(modes[modes > SPLIT]).tolist():
                down, across = np.nonzero(modes == mode)
                origins = (size * (down * width + across)).astype(np.uint32)
                for basis, rows, columns in pieces(size, mode):
                    offsets = (rows * width + columns).astype(np.uint32)
                    cells = np.add.outer(origins, offsets)
                    if not whole:
                        cells = cells[valid.ravel()[cells].any(axis=1)]
                    span = slice(total, total := total + cells.size)
                    self.runs.append(Run(size, basis, cells, span))
                    corners.append(cells[:, offsets.argmin()])
        counts, lengths = np.array([run.cells.shape for run in self.runs]).T
        self.basis = np.repeat([bases()[run.basis] for run in self.runs], counts)
        self.starts = np.append(0, np.repeat(lengths, counts).cumsum())
        self._cells = np.concatenate([run.cells.ravel() for run in self.runs])
        self._order = np.argsort(np.concatenate(corners))
        self.owner = np.full(valid.shape, -1, np.int32)
        numbers = np.arange(len(self.basis), dtype=np.int32)
        self.owner.ravel()[self._cells] = numbers.repeat(np.diff(self.starts))
        self.owner[~valid] = -1

    def synthesise(self, coefficients: Array, original: Array | None = None) -> Array:
        """Return the plane; given the `original`, first set each piece's constant."""
        plane = np.zeros(self.owner.shape, np.float32)
        for _, basis, cells, span in self.runs:
            functions, buffer = matrix(basis), np.empty(cells.shape[1], np.float32)
            _add_details(coefficients[span], functions, cells, buffer, plane.ravel())
        target = np.empty(0, np.float32) if original is None else original.ravel()
        parts = self._cells, self.starts, self._order, self.owner
        done = np.zeros(len(self.starts), bool)  # done[-1] stays False
        _add_constants(*parts, done, coefficients, target, plane.ravel())
        return plane


@exact_jit
def _add_details(
    coefficients: Array, functions: Array, cells: Array, pixels: Array, plane: Array
) -> None:
    """Write each piece without its constant, skipping the many zero coefficients."""
    size = len(functions)
    for n in range(len(cells)):
        pixels[:] = 0
        row = coefficients[n * size : (n + 1) * size]
        for k in range(1, size):
            if row[k]:
                value = np.float32(row[k])
                for i in range(size):
                    pixels[i] = fused(value, functions[k, i], pixels[i])
        for i in range(size):
            plane[cells[n, i]] = pixels[i]


@exact_jit
def _add_constants(
    cells: Array,
    starts: Array,
    order: Array,
    owner: Array,
    done: Array,
    coefficients: Array,
    original: Array,
    plane: Array,
) -> None:
    """Predict each constant as the one that leaves no step to the earlier pieces."""
    width, owners, constant = owner.shape[1], owner.ravel(), 0.0
    for piece in order:
        piece_cells = cells[starts[piece] : starts[piece + 1]]
        jumps, contacts = 0.0, 0
        for cell in piece_cells:
            if owners[cell] == piece:
                for step in (-width, -1, 1, width):
                    near = np.int64(cell) + step
                    if 0 <= near < len(owners) and done[owners[near]]:
                        jumps = jumps + plane[near] - plane[cell]
                        contacts += 1
        if contacts:
            constant = jumps / contacts
        gain = np.sqrt(len(piece_cells))
        if len(original):  # encoding
            total, count = 0.0, 0
            for cell in piece_cells:
                if owners[cell] == piece:
                    total, count = total + original[cell] - plane[cell], count + 1
            residual = (total / count - constant) * gain
            size = min(int(abs(residual) + _ROUND_UP), _MAX_MAGNITUDE)
            coefficients[starts[piece]] = size if residual > 0 else -size
        constant += coefficients[starts[piece]] / gain
        for cell in piece_cells:
            plane[cell] += np.float32(constant)
        done[piece] = True

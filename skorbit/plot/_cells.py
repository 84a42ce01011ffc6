"""The shape and place of each sample's cell."""

from typing import TypeAlias

import numpy as np

from .._shared import Array
from ..lattice._internal import Lattice, Samples

# For each slide, the numbers of its samples and the corners of its cell.
Slides: TypeAlias = list[tuple[Array, Array]]


def cell_corners(steps: Array, hexagonal: bool) -> Array:
    """Return the corners of a cell, in order; a hexagon's two steps meet at 60°."""
    a, b = steps
    if hexagonal:
        half = np.array([a + b, 2 * b - a, b - 2 * a]) / 3
    else:
        half = np.array([a + b, b - a]) / 2
    return np.concatenate([half, -half])


def polygons(centres: Array, slides: Slides) -> Array:
    """Return the corners of every cell."""
    corners = np.empty((len(centres), *slides[0][1].shape))
    for rows, cell in slides:
        corners[rows] = centres[rows, None] + cell
    return corners


def bounding_corners(centres: Array, slides: Slides) -> list[Array]:
    """Return the least and the greatest (x, y) in the cells of each slide."""
    return [
        end(centres[rows], axis=0) + end(cell, axis=0)
        for rows, cell in slides
        for end in (np.min, np.max)
        if len(rows)
    ]


def present(samples: Samples) -> Array:
    """Return whether each sample exists, in all channels."""
    return samples.exists.all(axis=0).ravel()


def place_cells(lattice: Lattice, shown: Array, xy: list[int]) -> tuple[Array, Slides]:
    """Return the axes `xy` of the positions that are shown, and their slides."""
    numbers, slides = shown.cumsum() - 1, []
    for rows, slide in lattice.slides:
        cell = cell_corners(slide.step_vectors[:, xy], lattice.hexagonal)
        slides.append((numbers[rows][shown[rows]], cell))
    return lattice.positions[shown][:, xy], slides

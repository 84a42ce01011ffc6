"""Sample positions on every lattice, worked out without the package."""

import numpy as np

HEXAGONAL = ["odd-r", "even-r", "odd-q", "even-q", "axial"]


def positions(lattice, shape):
    """Return how far down and how far right each cell of an array is."""
    row, column = np.indices(shape)
    if lattice is None:
        return row, column
    if lattice.endswith("q"):
        right, down = positions(lattice[:-1] + "r", shape[::-1])
        return down.T, right.T
    shift = {"odd-r": row % 2, "even-r": 1 - row % 2, "axial": row}[lattice]
    return row * np.sqrt(0.75), column + shift / 2


def point_list(lattice, shape):
    down, right = positions(lattice, shape)
    return np.column_stack([right.ravel(), down.ravel()])


def weighted_mean(values, xy, sigma, at=None):
    """Return the Gaussian mean of the values that are not NaN."""
    at, known = xy if at is None else at, ~np.isnan(values)
    weights = np.exp(-np.square(at[:, None] - xy[known]).sum(axis=2) / (2 * sigma**2))
    return weights @ values[known] / weights.sum(axis=1)


def mirrored(counts, reach):
    """Return all positions near a ternary table, and the row that each mirrors."""
    M = counts[0].sum()
    b, c = np.indices((M + 2 * reach + 1,) * 2).reshape(2, -1) - reach
    folded = np.column_stack([M - b - c, b, c])
    while (folded < 0).any():
        for i in range(3):
            folded += np.minimum(folded[:, [i]], 0) * (1 - 3 * np.eye(3, dtype=int)[i])
    rows = {tuple(row): i for i, row in enumerate(counts.tolist())}
    index = np.array([rows.get(tuple(row), -1) for row in folded.tolist()])
    xy = np.column_stack([b + c / 2, c * np.sqrt(0.75)])
    return xy[index >= 0], index[index >= 0]

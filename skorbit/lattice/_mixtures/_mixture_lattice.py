"""Tables of mixtures: of any number of components, or of three on A2's triangle."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import frozen
from ...weyl import OrbitGrid
from ...weyl._internal import locate, point_domain
from .._lattice import ROW_HEIGHT, Lattice
from .._tables import column_names, default_names
from ._choose_grid import find_levels, is_too_fine, read_compositions

_CORNERS = np.array([[1, 0], [0.5, ROW_HEIGHT]])  # of the second and third column


class MixtureLattice:
    """Rows of a table of mixtures, to pass as ``lattice=``; see `from_mixtures`.

    Parameters
    ----------
    counts, columns, spacing, origin
        The attributes, as `from_mixtures` finds them.

    Attributes
    ----------
    counts : ndarray of shape (n, k)
        The rows as whole steps from `origin`. All have the same sum.
    columns : tuple of str
        The names of the components.
    spacing : float
        One step, as a fraction of the whole mixture.
    origin : ndarray of shape (k,)
        The rows as fractions are ``origin + spacing * counts``. It is 0 if the levels
        are multiples of the step, and otherwise each component's lowest level.
    positions : ndarray of shape (n, k - 1)
        The rows in a regular simplex of edge 1, with the pure components at the
        origin, (1, 0, ...), (1/2, √3/2, 0, ...) and so on. Gradients are along these
        axes.
    """

    def __init__(
        self,
        counts: ArrayLike,
        columns: Sequence[str],
        spacing: float,
        origin: ArrayLike,
    ) -> None:
        self.counts = frozen(np.array(counts, np.int64))
        self.columns, self.spacing = tuple(map(str, columns)), float(spacing)
        self.origin = frozen(np.array(origin, float))
        n, k = self.counts.shape
        # The edges from one corner have length 1, and meet at 60°.
        basis = np.linalg.cholesky((np.eye(k - 1) + 1) / 2)
        fractions = self.origin + self.spacing * self.counts
        self.positions = frozen(fractions[:, 1:] @ basis)
        layout = "axial" if k == 3 else None
        geometry = basis, self.counts[:, 1:], self.positions, self.spacing
        self._lattice = Lattice(layout, (n,), *geometry, mixture=True)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return MixtureLattice, (self.counts, self.columns, self.spacing, self.origin)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        k = len(self.columns)
        return f"<{len(self)} mixtures of {k} components, spacing={self.spacing:.4g}>"


def from_mixtures(table: ArrayLike | Mapping[Any, Any]) -> MixtureLattice:
    """Find the grid that the rows of a table of mixtures lie on.

    Neighbours trade one step of one component for one of another, so no component is
    special. The grid has no walls: what lies outside the table is missing. Errors and
    warnings count rows from 0, and give the call that mends the table.

    Parameters
    ----------
    table : array_like or DataFrame of shape (n, k), or dict
        Counts, fractions or percentages of k >= 2 components, in any order. Rows may
        be missing, and each may be rounded in its own way. Levels need not start at
        0, but all components have one step, and the coarsest grid is taken. A dict is
        python-ternary's: its keys, (i, j) or (i, j, k), are the rows.

    Returns
    -------
    MixtureLattice
        To pass as ``lattice=``, with one value for each row of `table`.

    Examples
    --------
    >>> from skorbit.lattice import from_mixtures
    >>> blends = from_mixtures([[5, 5, 90], [15, 5, 80], [5, 15, 80], [15, 15, 70]])
    >>> blends
    <4 mixtures of 3 components, spacing=0.1>
    >>> blends.counts.tolist()
    [[0, 0, 2], [1, 0, 1], [0, 1, 1], [1, 1, 0]]
    """
    rows = read_compositions(table, "table")
    counts, spacing, origin = find_levels(rows, ternary=False)
    columns = column_names(table) or default_names(rows.shape[1])
    return MixtureLattice(counts, columns, spacing, origin)


class TernaryLattice:
    """Rows of a ternary table, to pass as ``lattice=``; see `from_ternary`.

    Parameters
    ----------
    abc : array_like of shape (n, 3)
        The rows.
    columns : three str, optional
        The names of the components, if `abc` has none.
    M : int, optional
        What the rows sum to, if they are `counts` already, as in a pickle.

    Attributes
    ----------
    grid : OrbitGrid
        The A2 grid that holds the rows; its M is the number of steps on a side.
    counts : ndarray of shape (n, 3)
        The rows as integers that sum to M. The last two are the grid's s.
    places : ndarray of shape (n,)
        The number of each row's point in `grid`.
    columns : tuple of str
        The names of the three components.
    spacing : float
        One step as a fraction, 1 / M.
    positions : ndarray of shape (n, 2)
        The rows in a triangle with the pure components at (0, 0), (1, 0) and
        (1/2, √3/2). Gradients are along these two axes.
    """

    def __init__(
        self,
        abc: ArrayLike | Mapping[Any, Any],
        columns: Sequence[str] | None = None,
        M: int | None = None,
    ) -> None:
        rows = read_compositions(abc, "abc", 3)
        counts = find_levels(rows, ternary=True).counts if M is None else rows
        self.counts = frozen(counts.astype(np.int64))
        M = int(self.counts[0].sum()) if M is None else M
        if is_too_fine(self.counts):
            raise ValueError(f"M={M:,} is too fine a grid for {len(self):,} rows.")
        self.grid, self.spacing = OrbitGrid("A2", M), 1 / M
        self.columns = tuple(map(str, column_names(abc) or columns or "abc"))
        s = self.counts[:, 1:]
        self.positions = frozen(s @ _CORNERS / M)
        self.places = frozen(locate(point_domain(self.grid), s)[0])
        geometry = _CORNERS, s, self.positions, self.spacing
        self._lattice = Lattice("axial", (len(s),), *geometry, self.grid, self.places)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return TernaryLattice, (self.counts, self.columns, self.grid.M)

    def __setstate__(self, state: dict[str, Any]) -> None:
        M = state["grid"].M  # only the pickles of version 0.1.0 have a state
        TernaryLattice.__init__(self, state["counts"], state["columns"], M)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        return f"<{len(self)} ternary rows, M={self.grid.M}>"


def from_ternary(abc: ArrayLike | Mapping[Any, Any]) -> TernaryLattice:
    """Find the triangular grid that the rows of a ternary table lie on.

    Parameters
    ----------
    abc : array_like or DataFrame of shape (n, 3), or dict
        As in `from_mixtures`, but levels start at 0. The grid's walls reflect.

    Returns
    -------
    TernaryLattice
        To pass as ``lattice=``, with one value for each row of `abc`.

    Examples
    --------
    >>> from skorbit import data
    >>> from skorbit.lattice import from_ternary
    >>> from_ternary(data.ternary_surface(30)[0].round(2))
    <496 ternary rows, M=30>
    """
    return TernaryLattice(abc)

"""Tables of three-component mixtures, laid on the triangle of A2."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import frozen
from ...weyl import OrbitGrid
from ...weyl._internal import locate, point_domain
from .._lattice import Lattice
from .._layouts import ROW_HEIGHT
from .._tables import column_names
from ._choose_grid import find_levels, is_too_fine, read_compositions

_CORNERS = np.array([[1, 0], [0.5, ROW_HEIGHT]])  # of the second and third column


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
        self._lattice = Lattice(
            "axial",
            (len(s),),
            _CORNERS,
            s,
            self.grid,
            self.places,
            positions=self.positions,
            step_length=self.spacing,
        )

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
        Counts, fractions or percentages, in any order. Rows may be missing, and each
        may be rounded in its own way. The coarsest grid that holds them all is taken.
        A dict is python-ternary's: its keys, (i, j) or (i, j, k), are the rows.

    Returns
    -------
    TernaryLattice
        To pass as ``lattice=``, with one value for each row of `abc`.

    Raises
    ------
    ValueError
        For duplicates, rows with another sum, and rows off the grid. The message
        says what to do, and counts rows from 0.

    Warns
    -----
    UserWarning
        If most rows lack neighbours in some direction, with a call that mends it.

    See Also
    --------
    from_mixtures : Any number of components, and levels that do not start at 0.

    Examples
    --------
    >>> from skorbit import data
    >>> from skorbit.lattice import from_ternary
    >>> from_ternary(data.ternary_surface(30)[0].round(2))
    <496 ternary rows, M=30>
    """
    return TernaryLattice(abc)

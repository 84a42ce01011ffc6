"""Where a filter's neighbourhood ends: at the last sample, or at a region's border."""

from typing import NamedTuple

import numpy as np

from ..._shared import Array, check_choice, check_number, check_periodic
from ...lattice._internal import Lattice

OPEN = "open"  # the mode in which what lies outside is missing
SQUARE_MODES = {
    **{mode: mode for mode in ("reflect", "constant", "nearest", "mirror", "wrap")},
    "grid-constant": "constant",
    "grid-mirror": "reflect",
    "grid-wrap": "wrap",
}


class Boundary(NamedTuple):
    """A checked mode, and what goes with it."""

    mode: str
    cval: float = 0  # unless the mode is constant
    extrapolate: bool = False  # a plane stands in for what is missing, not a mean
    regions: Array | None = None  # [sample]: samples of other regions are missing
    strict: bool = False  # sums in an array raise FloatingPointError unless finite

    @property
    def key(self) -> tuple[str, bool, bytes | None]:
        """What a kept matrix depends on."""
        regions = None if self.regions is None else self.regions.tobytes()
        return self.mode, self.extrapolate, regions


def region_numbers(labels: Array) -> Array:
    """Return a number for each label, whatever their type, in a flat array."""
    labels = labels.astype(str) if labels.dtype == object else labels
    return np.unique(labels.ravel(), return_inverse=True)[1].astype(np.int32)


def check_boundary(
    lattice: Lattice,
    mode: str | None,
    cval: float,
    on_squares: str = "reflect",
    can_extrapolate: bool = True,
) -> Boundary:
    """Return the boundary that a mode means on this lattice."""
    cval = check_number(cval, "cval")
    if lattice.grid is not None:
        name, modes = "mode, on a simplex,", {None: "reflect", "reflect": "reflect"}
    elif lattice.mixture:
        name, modes = "mode, on mixtures,", {None: OPEN}
    elif lattice.hexagonal or not lattice.is_array:
        name = "mode, on hexagonal arrays and point sets,"
        modes = {None: OPEN, "constant": "constant"}
        if lattice.is_array:
            modes |= {"wrap": "wrap", "grid-wrap": "wrap"}
    else:
        name, modes = "mode", {None: on_squares}
        modes.update(SQUARE_MODES.items())
    choices = [*modes, "extrapolate"] if can_extrapolate else list(modes)
    if check_choice(mode, name, choices) == "extrapolate":
        return Boundary(OPEN, extrapolate=True)
    if modes[mode] == "wrap":
        check_periodic(lattice.layout, lattice.shape)
    return Boundary(modes[mode], cval if modes[mode] == "constant" else 0)

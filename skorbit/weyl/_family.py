"""Families of orbit functions: a subgroup H of W and a sign character χ on it."""

from typing import NamedTuple

import numpy as np

from .._shared import Array

# A character of W is given by its values on (short, long) reflections.
_ONE, _DET, _SHORT, _LONG = (1, 1), (-1, -1), (-1, 1), (1, -1)

# name: (the character whose kernel is H, χ)
_FAMILIES = {
    "C": (_ONE, _ONE),
    "S": (_ONE, _DET),
    "E": (_DET, _ONE),
    "Ss": (_ONE, _SHORT),
    "Sl": (_ONE, _LONG),
    "E-": (_DET, _SHORT),
    "Es+": (_SHORT, _ONE),
    "Es-": (_SHORT, _LONG),
    "El+": (_LONG, _ONE),
    "El-": (_LONG, _SHORT),
}


class Family(NamedTuple):
    """A family, by what it says of each simple reflection."""

    outside: tuple[bool, ...]  # it is not in H
    odd: tuple[bool, ...]  # χ is -1 on it
    mirror: int | None  # the r of F ∪ rF, or None where H is W

    @property
    def signed(self) -> bool:
        """Whether χ takes the value -1."""
        return any(self.odd)

    @property
    def halves(self) -> int:
        """The index of H in W, which is the number of copies of F in the grid."""
        return 1 if self.mirror is None else 2

    def unsigned(self) -> "Family":
        """Return the family of the same H with χ = 1."""
        return self._replace(odd=(False,) * len(self.odd))


def family_names(long: Array) -> tuple[str, ...]:
    """Return the families of a group, given which simple roots are long."""
    return tuple(
        name
        for name, characters in _FAMILIES.items()
        if not long.all() or set(characters) <= {_ONE, _DET}
    )


def unsigned_name(name: str) -> str:
    """Return the name of the family with the same H and χ = 1."""
    wanted = _FAMILIES[name][0], _ONE
    return next(other for other, value in _FAMILIES.items() if value == wanted)


def make_family(name: str, long: Array) -> Family:
    """Return a family, whose r is the first root outside H, long ones first."""
    outside, odd = np.array(_FAMILIES[name])[:, long.astype(int)] < 0
    mirror = int(np.argmax(outside * (1 + long))) if outside.any() else None
    return Family(tuple(outside.tolist()), tuple(odd.tolist()), mirror)

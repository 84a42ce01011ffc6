"""X on its way through an estimator's steps, and the one rule for the way back."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import OneToOneFeatureMixin
from sklearn.exceptions import NotFittedError

from .._shared import Array, as_masked, listed_images, unequal_shapes, warn
from ._experiment import with_nan
from ._steps import has_inverse, knows_images, learns_from_pairs, steps_of

_COUNT = 2**12  # values that are looked at
# Steps of the golden ratio follow no row or tile.
_SPREAD = np.arange(_COUNT + 1) * ((math.sqrt(5) - 1) / 2) % 1
_NEAR = 0.5  # of the values' own size; a change of units or of basis moves them further
_CORRELATED = 0.3  # coefficients and pixels stay well below
_STRAYS = 0.01  # the share of a crop's values that may lie outside a glimpse's range
_CLEARLY = 0.5  # of one distance, for another to be clearly the shorter
_GUIDE = 'See "Your own transform or step" in the manual.'


class Glimpse(NamedTuple):
    """The shape of each item, and values from places that depend only on the sizes."""

    shapes: list[tuple[int, ...]]
    values: Array

    @classmethod
    def of(cls, X: Any) -> "Glimpse":
        """Look at X, which need not hold numbers."""
        stacks = [[x] for x in X] if unequal_shapes(X := listed_images(X)) else [X]
        shapes, values = [], []
        try:
            for stack in (np.atleast_1d(as_masked(x, "X")) for x in stacks):
                count = min(_COUNT // len(stacks) + 1, stack.size)
                places = np.arange(count)
                if count < stack.size:
                    places = (_SPREAD[:count] * stack.size).astype(int)
                shapes += [stack.shape[1:]] * len(stack)
                values.append(with_nan(stack.flat[places]))
        except (TypeError, ValueError):  # names of files, say, or a sparse matrix
            return cls([], np.empty(0))
        return cls(shapes, np.concatenate(values))

    def fits(self, other: "Glimpse") -> bool:
        """Return whether both hold items of the same shapes, or those as flat rows."""
        return 0 < len(self.shapes) == len(other.shapes) and all(
            a == b or (math.prod(a) == math.prod(b) and min(len(a), len(b)) == 1)
            for a, b in set(zip(self.shapes, other.shapes, strict=True))
        )

    def _paired(self, other: "Glimpse") -> Array:
        if not self.fits(other):
            return np.empty((2, 0))
        pairs = np.array([self.values, other.values])
        pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
        return pairs / (abs(pairs).max(initial=0) or 1)

    def distance(self, other: "Glimpse") -> float:
        """Return how far it lies from `other`, in units of that one's size."""
        a, b = self._paired(other)
        size = max(np.linalg.norm(b), np.finfo(float).eps)
        return float(np.linalg.norm(a - b) / size) if len(a) else math.inf

    def is_near(self, other: "Glimpse") -> bool:
        """Return whether both show the same thing in the same units."""
        return self.distance(other) < _NEAR

    def resembles(self, other: "Glimpse") -> bool:
        """Return whether both show the same thing, in any units."""
        a, b = (x - x.sum() / max(len(x), 1) for x in self._paired(other))
        return bool(abs(a @ b) > _CORRELATED * np.linalg.norm(a) * np.linalg.norm(b))

    def is_pointwise(self, source: "Glimpse") -> bool:
        """Return whether each value rises with the one in its place in `source`."""
        values, sources = self._paired(source)
        return bool((np.diff(values[np.argsort(sources)]) >= 0).all())

    def may_be_coefficients(self, images: "Glimpse") -> bool:
        """Return whether it is neither `images` in other units, nor pieces of them."""
        known = images.values[np.isfinite(images.values)]
        if not (len(known) and len(self.values)) or self.resembles(images):
            return False
        strays = (self.values < min(known.min(), 0)) | (self.values > known.max())
        is_resized_stack = not self.fits(images) and len(self.shapes[0]) > 1
        return not is_resized_stack and strays.mean() > _STRAYS


class Run:
    """The input of each step, which is computed when it is asked for.

    Transforms are undone from the last to the first. One is left alone only if the
    values are clearly images already. That is judged by its input, and never by y.

    With `makes_maps`, the results are not in the units of X, as edge maps are not. Then
    steps that only rescale X are not undone across the step that makes the maps. With
    `keeps_last`, the last step is never undone.
    """

    def __init__(
        self, estimator: Any, X: Any, makes_maps: bool = False, keeps_last: bool = False
    ) -> None:
        self.steps, self._makes_maps = steps_of(estimator, to_run=True), makes_maps
        self._values = [listed_images(X)]
        self._glimpses = [Glimpse.of(self._values[0])]
        self._invertible = list(map(has_inverse, self.steps))
        if keeps_last:
            self._invertible[-1] = False
        self._not_undone: dict[int, Glimpse] = {}  # filtered, but in a step's units

    def input_of(self, number: int) -> Any:
        """Return what a step is given; past the last step, the estimator's output."""
        for step in self.steps[len(self._values) - 1 : number]:
            self._values.append(step.transform(self._values[-1]))
            self._glimpses.append(Glimpse.of(self._values[-1]))
        return self._values[number]

    def glimpse(self, number: int) -> Glimpse:
        """Return a glimpse of `input_of`."""
        self.input_of(number)
        return self._glimpses[number]

    def _name(self, number: int) -> str:
        return f"Step {number + 1}, {type(self.steps[number]).__name__},"

    def _is_function(self, number: int) -> bool:
        """Return whether a step says nothing of itself."""
        return not (self._invertible[number] or knows_images(self.steps[number]))

    def _inverse(self, number: int, values: Any) -> Any:
        try:
            return self.steps[number].inverse_transform(values)
        except NotFittedError:
            raise
        except (ValueError, NotImplementedError) as error:  # as an imputer's raises
            if not any(map(Glimpse.of(values).fits, self._glimpses[: number + 1])):
                warn(f"{self._name(number)} could not be undone: {error} {_GUIDE}")
            return None

    def _nearness(self, number: int, values: Any, undone: Any) -> float:
        """Return how far values lie from a step's input, over how far once undone."""
        given = self.glimpse(number)
        kept, back = (Glimpse.of(x).distance(given) for x in (values, undone))
        return 1 if kept == back else kept / back if back else math.inf

    def _returns_images(self, number: int) -> bool:
        """Return whether a step's inverse leads away from its input, or fails."""
        output = self.input_of(number + 1)
        return self._nearness(number, output, self._inverse(number, output)) < _CLEARLY

    def _only_rescales(self, number: int) -> bool:
        is_one_to_one = isinstance(self.steps[number], OneToOneFeatureMixin)
        return is_one_to_one or self.glimpse(number + 1).resembles(self.glimpse(number))

    @property
    def images(self) -> Any:
        """The estimator's output, with its transforms undone."""
        return self._way_back[0]

    @property
    def undone(self) -> list[int]:
        """The numbers of the steps whose inverse changed the values, the last first."""
        return self._way_back[1]

    @cached_property
    def _way_back(self) -> tuple[Any, list[int]]:
        values, numbers = self.input_of(len(self.steps)), []
        is_filtered = is_open = False  # the latter, if any step may have gone back
        for number, step in reversed(list(enumerate(self.steps))):
            if not self._invertible[number]:
                is_filtered = True
                is_open |= self._is_function(number) or learns_from_pairs(step)
                continue
            if self._makes_maps and is_filtered and self._only_rescales(number):
                continue
            undone = self._inverse(number, values)
            nearness = 0 if undone is None else self._nearness(number, values, undone)
            if nearness < _CLEARLY:
                self._invertible[number] = not self._returns_images(number)
                if undone is None or is_open or not self._invertible[number]:
                    continue
            elif nearness < 1 and is_open and not self._makes_maps:
                warn(
                    f"{self._name(number)} is undone, but a later step may have done "
                    "that already. Give each later step an inverse_transform, or leave "
                    f"the way back to the scorer. {_GUIDE}"
                )
            if (before := Glimpse.of(values)).distance(Glimpse.of(undone)):
                if is_filtered:
                    self._not_undone[number] = before
                numbers.append(number)
                is_filtered = is_open = False
            values = undone
        return values, numbers

    def again(self, first: int, X: Any) -> Any:
        """Return the `images` of another input to step `first`, by the same way."""
        for step in self.steps[first:]:
            X = step.transform(X)
        for number in self.undone:
            X = self.steps[number].inverse_transform(X)
        return X

    def _leading(self) -> int:
        """Return how many steps come first, and say nothing of themselves."""
        last = max(len(self.steps) - 1, 0)
        return next((i for i in range(last) if not self._is_function(i)), last)

    def _hides_coefficients(self, number: int) -> bool:
        later = self.steps[number + 1 :]
        return (
            not isinstance(self.steps[number], OneToOneFeatureMixin)
            and not any(map(knows_images, later))
            and self.glimpse(number + 1).may_be_coefficients(self.glimpse(number))
        )

    def resized(self) -> int:
        """Return how many steps prepare X, if that changes its shape; else 0."""
        count = self._leading()
        is_same = self.glimpse(count).shapes == self.glimpse(0).shapes
        is_doubtful = any(map(self._hides_coefficients, range(count)))
        return 0 if is_same or is_doubtful else count

    @cached_property
    def prepared(self) -> int:
        """How many steps only prepare X, so that their output is the reference."""
        result, count = Glimpse.of(self.images), self._leading()
        fitting = [i for i in range(count + 1) if result.fits(self.glimpse(i))]
        if len(fitting) < 2:
            return fitting[0] if fitting else count
        first, last = fitting[0], fitting[-1]
        if self._is_function(count):  # as all are, so only a change of units prepares
            return next((i for i in fitting if result.is_near(self.glimpse(i))), first)
        if self._is_function(len(self.steps) - 1):  # which may undo the preparation
            return min((last, first), key=lambda i: result.distance(self.glimpse(i)))
        return last

    def warn_of_doubts(self, y: Any) -> None:
        """Warn if `images` may not be what y, which may be None, is an image of."""
        result, clean = Glimpse.of(self.images), Glimpse.of([] if y is None else y)
        for number, filtered in self._not_undone.items():
            if filtered.distance(clean) < _CLEARLY * result.distance(clean):
                warn(
                    f"{self._name(number)} is undone, but y seems to be in its units. "
                    f"Give y in the units of X, or run that step beforehand. {_GUIDE}"
                )
        if not self.undone and result.resembles(clean):
            return
        # Up to the first true transform, all values are taken for pixels.
        transforms = (x for x in self.undone if not self._only_rescales(x))
        end = min(transforms, default=len(self.steps))
        for number in range(end):
            comes_back = self.glimpse(end).resembles(self.glimpse(number))
            if not comes_back and self._hides_coefficients(number):
                warn(
                    f"{self._name(number)} seems to return coefficients, which are "
                    f"scored as pixels. Give it an inverse_transform. {_GUIDE}"
                )
                return

"""X on its way through an estimator's steps, and the one rule for the way back."""

import math
from functools import cached_property
from typing import Any

from sklearn.base import OneToOneFeatureMixin
from sklearn.exceptions import NotFittedError

from .._shared import listed_images, warn
from ._glimpse import Glimpse
from ._steps import has_inverse, knows_images, learns_from_pairs, steps_of

_CLEARLY = 0.5  # of one distance, for another to be clearly the shorter
_GUIDE = 'See "Your own transform or step" in the manual.'


class Run:
    """The input of each step, which is computed when it is asked for.

    Transforms are undone from the last to the first. One is left alone only if the
    values are clearly images already. That is judged by its input, and never by y.

    With `makes_maps`, the results are not in the units of X, as edge maps are not. Then
    steps that only rescale X are not undone across the step that makes the maps. With
    `keeps_last`, the last step is never undone.
    """

    def __init__(
        self,
        estimator: Any,
        X: Any,
        *,
        makes_maps: bool = False,
        keeps_last: bool = False,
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
        kept, back = (
            Glimpse.of(x).distance(self.glimpse(number)) for x in (values, undone)
        )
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

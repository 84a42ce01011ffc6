"""The steps between a transform and its inverse: thresholds and rounding."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils.validation import check_array, check_is_fitted

from .._shared import (
    Array,
    as_float,
    check_choice,
    check_keep,
    check_number,
    largest,
    refuse_nonfinite,
    warn,
)
from ..restoration._internal import (
    channel_of_each,
    compact_channels,
    entropy_bits,
    multiples_of,
    noise_bands,
    noise_levels,
    threshold_in_place,
)
from ._base import StackTransformer, with_parameters

_AUTO_SIGMAS = {"hard": 2.7, "soft": 1.2}  # the automatic threshold, by rule
_HIDDEN_NOISE = 0.5  # of the finest columns' deviation; less cuts almost nothing
_EVIDENT = 256  # columns of a channel; with fewer, a level that low may be chance


class CoefficientStep(OneToOneFeatureMixin, StackTransformer):
    """A transformer that changes each row of coefficients, and learns nothing."""

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters, and note the shape of the rows. `y` is ignored."""
        self._apply(self._rows(X, reset=True)[0][:1])
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the new coefficients of each row, in the shape of `X`."""
        check_is_fitted(self)
        rows, shape = self._rows(X, reset=False)
        return self._apply(rows).reshape(len(rows), *shape)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return a copy of `X`, so that a Pipeline can rebuild its images."""
        check_is_fitted(self)
        array = as_float(check_array(X, allow_nd=True, copy=True, input_name="X"), "X")
        if array.shape[1:] not in ((self.n_features_in_,), self._fitted_shape):
            self._check_other_shape(len(array), array.shape[1:])
        return array

    def _apply(self, rows: Array) -> Array:
        raise NotImplementedError


def _per_column(value: Any, name: str, rows: Array) -> Any:
    """Return one number from 0 up, or one for each column."""
    if np.ndim(value) == 0:
        return check_number(value, name, 0)
    values = as_float(value, name).astype(rows.dtype).ravel()
    refuse_nonfinite(values, name)
    if len(values) != rows.shape[1] or (values < 0).any():
        raise ValueError(
            f"{name} must be a number from 0 up, or one for each of {rows.shape[1]} "
            f"columns; got {len(values)}, the least being {values.min(initial=0):g}."
        )
    return values


@with_parameters
class CoefficientThreshold(CoefficientStep):
    """Set the small coefficients of each row to zero.

    Parameters
    ----------
    threshold : float, array_like or "auto", optional
        Drop magnitudes below this: one number, or one for each column. ``"auto"``
        measures the noise in the last quarter of each row, and takes 2.7 deviations,
        or 1.2 for the soft rule; fewer where the spectrum is still falling, as a
        texture's does. It needs all the columns of a transformer with
        ``norm="white"``, or of the DCT. If `fit` is given their table, as inside a
        `TransformDomainFilter`, it measures each channel apart and spares the means.
    keep : int or float, optional
        Instead, keep this many of the largest, or this fraction of them. With
        neither, rows pass unchanged.
    rule : {"hard", "soft"}, default "hard"
        ``"soft"`` also moves what is kept towards zero: by `threshold`, or by
        the largest magnitude dropped.
    spare_mean : bool, optional
        Leave the columns of frequency 0 as they are, so that dim tiles keep their
        brightness. They count towards `keep`. True needs the table of columns. By
        default only ``"auto"`` spares them, if it has that table.

        .. versionadded:: 0.4

    Attributes
    ----------
    n_features_in_ : int
        The number of coefficients in a row.
    feature_names_in_ : ndarray of str
        The names of the columns, if `fit` was given any.

    Examples
    --------
    >>> from skorbit import CoefficientThreshold
    >>> CoefficientThreshold(keep=2).fit_transform([[5, -1, 2, -4]])
    array([[ 5.,  0.,  0., -4.]])
    >>> CoefficientThreshold(3, rule="soft").fit_transform([[5, -1, 2, -4]])
    array([[ 2.,  0.,  0., -1.]])
    """

    threshold: ArrayLike | str | None = None
    _: KW_ONLY
    keep: float | None = None
    rule: str = "hard"
    spare_mean: bool | None = None

    # What `fit` takes from a table. Pickles of version 0.3.0 have only the first.
    _channels: Any = 1  # each column's; or how many take turns
    _means: Array | None = None
    _bands: Any = None

    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """Check the parameters, and note what the columns are.

        Parameters
        ----------
        X : array_like of shape (n, features)
            Coefficients.
        y : ignored
            Present for Pipelines.
        columns : dict of array_like, optional
            A transformer's ``columns_``. Its ``"frequency"``, ``"channel"`` and
            ``"domain"`` are read, where it has them.

            .. versionadded:: 0.4

        Returns
        -------
        self
        """
        rows = self._rows(X, reset=True)[0]
        given: Any = {} if columns is None else columns
        names = {"frequency", "channel", "domain"} & set(given)
        table = {name: np.asarray(given[name]) for name in names}
        if wrong := {x.shape for x in table.values()} - {rows.shape[1:]}:
            raise ValueError(
                f"columns must have a row for each of {rows.shape[1]} columns; got "
                f"shape {wrong.pop()}."
            )
        self._channels, self._means, self._bands = 1, None, None
        if "frequency" in table:
            self._means = np.flatnonzero(table["frequency"] == 0)
        if isinstance(self.threshold, str):
            self._channels = compact_channels(table.get("channel", np.zeros(1, int)))
            self._bands = noise_bands(rows.shape[1], self._channels, table)
        self._apply(rows[:0])  # so that bad parameters fail here
        return self

    def _spared(self) -> Array:
        """Return the columns that are left as they are."""
        if not isinstance(self.spare_mean, bool | np.bool_ | None):
            raise TypeError(
                f"spare_mean must be True, False or None, got {self.spare_mean!r}."
            )
        if self.spare_mean and self._means is None:
            raise ValueError(
                "spare_mean=True needs the frequency of each column. Pass a "
                "transformer's columns_ to fit, as TransformDomainFilter does."
            )
        is_auto = isinstance(self.threshold, str)
        spares = is_auto if self.spare_mean is None else self.spare_mean
        return self._means if spares and self._means is not None else np.empty(0, int)

    def _apply(self, rows: Array) -> Array:
        soft = check_choice(self.rule, "rule", _AUTO_SIGMAS) == "soft"
        spared = self._spared()
        if self.keep is None:
            result, levels = rows.copy(), self._levels(rows)
        elif self.threshold is None:
            magnitudes = np.abs(rows)
            magnitudes[:, spared] = np.inf
            count = max(check_keep(self.keep, rows.shape[1]), len(spared))
            kept = largest(magnitudes, count)
            levels = magnitudes.max(axis=1, keepdims=True, where=~kept, initial=0)
            result = np.multiply(rows, kept, order="C")
        else:
            raise ValueError(
                f"Give threshold or keep, not both; got {self.threshold} and "
                f"{self.keep}."
            )
        shape = np.broadcast_shapes(np.shape(levels), rows.shape[1:])
        threshold_in_place(result, np.full(shape, levels, rows.dtype), soft)
        result[:, spared] = rows[:, spared]
        return result

    def _levels(self, rows: Array) -> Any:
        if not isinstance(self.threshold, str):
            threshold = 0 if self.threshold is None else self.threshold
            return _per_column(threshold, "threshold", rows)
        check_choice(self.threshold, "threshold, unless it is a number,", ["auto"])
        levels = automatic_levels(self, rows)
        if levels.shape[1] == 1 or not len(rows):
            return levels[:, :1]
        return levels[:, channel_of_each(rows.shape[1], self._channels)]


def automatic_levels(step: CoefficientThreshold, rows: Array) -> Array:
    """Return the thresholds [row, channel] that ``"auto"`` stands for."""
    bands = step._bands or noise_bands(rows.shape[1], step._channels, {})
    noise, finest = noise_levels(rows, bands)
    has_odd_walls = step._means is not None and not len(step._means)
    is_evident = rows.shape[1] >= _EVIDENT * len(bands)
    if has_odd_walls and is_evident and (noise < _HIDDEN_NOISE * finest).any():
        warn(
            "threshold='auto' finds almost no noise. These functions vanish on the "
            "walls and the image does not, which hides it. State a threshold, or "
            "use a family with a constant, such as C or E."
        )
    return (_AUTO_SIGMAS[step.rule] * noise).astype(rows.dtype)


@with_parameters
class CoefficientQuantizer(CoefficientStep):
    """Round coefficients to the nearest multiple of a step, as a codec does.

    Parameters
    ----------
    step : float or array_like, default 1.0
        The distance between levels, above 0: one number, or one for each column.
    dead_zone : float, default 0.0
        Magnitudes below ``(0.5 + dead_zone) * step`` become 0. About 0.15 saves more
        bits than it costs in quality.

    Attributes
    ----------
    n_features_in_ : int
        The number of coefficients in a row.
    feature_names_in_ : ndarray of str
        The names of the columns, if `fit` was given any.

    Examples
    --------
    >>> from skorbit import CoefficientQuantizer
    >>> X = [[5.2, -0.4, 0.7, 6.1]]
    >>> quantizer = CoefficientQuantizer(2).fit(X)
    >>> quantizer.transform(X), quantizer.bits(X)
    (array([[6., 0., 0., 6.]]), array([4.]))
    """

    step: ArrayLike = 1.0
    _: KW_ONLY
    dead_zone: float = 0.0

    def _multiples(self, rows: Array) -> tuple[Array, Any]:
        """Return the number of steps that each value rounds to, and the step."""
        step = _per_column(self.step, "step", rows)
        if not np.all(step):
            raise ValueError("step must be above 0.")
        dead_zone = check_number(self.dead_zone, "dead_zone", 0)
        return multiples_of(rows, step, dead_zone), step

    def _apply(self, rows: Array) -> Array:
        multiples, step = self._multiples(rows)
        return multiples * step

    def bits(self, X: ArrayLike, *, where: ArrayLike = True) -> Array:
        """Return the entropy of each row, once it is rounded.

        That is the size of an ideal code with one table of probabilities for the row.
        The table is not counted, and a real codec gains more from context.

        Parameters
        ----------
        X : array_like of shape (n, features)
            Coefficients.
        where : array_like of bool, optional
            Which of them are coded; by default all.

            .. versionadded:: 0.4

        Returns
        -------
        ndarray of shape (n,)
            The bits of each whole row.
        """
        check_is_fitted(self)
        multiples = self._multiples(self._rows(X, reset=False)[0])[0]
        multiples, coded = np.broadcast_arrays(multiples, np.asarray(where, bool))
        return np.array([entropy_bits(x[coded[i]]) for i, x in enumerate(multiples)])

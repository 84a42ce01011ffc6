"""The contract: what a step says of itself, whoever wrote it.

Pipelines, searches and frozen estimators are opened here, and nowhere else.
"""

import inspect
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

LAYOUT = "image_shape", "lattice", "channel_axis"


def _is_plain_pipeline(estimator: Any) -> bool:
    method = inspect.getattr_static(estimator, "transform", None)
    return method is inspect.getattr_static(Pipeline, "transform")


def steps_of(estimator: Any, *, to_run: bool = False) -> list[Any]:
    """Return the estimators that X passes through.

    If they are `to_run`, a Pipeline that has a `transform` of its own stays whole.
    """
    if isinstance(estimator, FrozenEstimator):
        inner = [estimator.estimator]
    elif hasattr(estimator, "best_estimator_"):
        inner = [estimator.best_estimator_]
    elif not to_run and hasattr(estimator, "refit") and hasattr(estimator, "estimator"):
        inner = [estimator.estimator]  # of a search that is yet to be fitted
    elif _is_plain_pipeline(estimator) if to_run else isinstance(estimator, Pipeline):
        inner = [step for _, step in estimator.steps]
    else:
        return [] if isinstance(estimator, str | None) else [estimator]
    return [step for part in inner for step in steps_of(part, to_run=to_run)]


def knows_images(step: Any) -> bool:
    """Return whether a fitted step says what its images are."""
    return any(hasattr(step, f"{name}_") for name in LAYOUT)


def stated(step: Any, name: str, default: Any = None) -> Any:
    """Return a fitted attribute or, as in older pickles, the parameter behind it."""
    return getattr(step, f"{name}_", getattr(step, name, default))


def has_inverse(step: Any) -> bool:
    """Return whether a step offers an inverse; a FunctionTransformer only feigns it."""
    is_feigned = getattr(step, "inverse_func", True) is None
    return hasattr(step, "inverse_transform") and not is_feigned


def names_columns(step: Any) -> bool:
    """Return whether a step has `columns_`, without building that table."""
    return inspect.getattr_static(step, "columns_", None) is not None


def parameters_of(step: Any, method: str) -> Any:
    """Return the parameters of a step's method, by name; none if it has no such."""
    function = getattr(step, method, None)
    return inspect.signature(function).parameters if function else {}


def learns_from_pairs(estimator: Any) -> bool:
    """Return whether any part of an estimator requires y, by signature or by tags."""
    for step in (estimator, *steps_of(estimator)):
        for y in list(parameters_of(step, "fit").values())[1:2]:
            is_required = y.default is y.empty and y.kind is y.POSITIONAL_OR_KEYWORD
            if is_required and y.name != "columns":
                return True
    estimators = (x for x in steps_of(estimator) if hasattr(x, "get_params"))
    tagged = (x for x in estimators if hasattr(x, "__sklearn_tags__"))
    return any(get_tags(x).target_tags.required for x in tagged)


def fit_step(step: Any, X: Any, y: Any, columns: Any = None) -> None:
    """Fit an estimator, and give `y` and `columns` to the parts that ask for them."""
    if columns is not None and _is_plain_pipeline(step):
        parts = [x for _, x in step.steps if not isinstance(x, str | None)]
        for part in parts:
            fits = np.shape(X)[1] == len(columns[next(iter(columns))])
            fit_step(part, X, y, columns if fits else None)
            X = X if part is parts[-1] else part.transform(X)
        return
    takes_table = columns is not None and "columns" in parameters_of(step, "fit")
    options = {"columns": columns} if takes_table else {}
    if not learns_from_pairs(step):
        step.fit(X, **options)
        return
    try:
        step.fit(X, y, **options)
    except (TypeError, ValueError, AttributeError) as error:
        if y is not None:
            raise
        raise ValueError(
            f"{type(step).__name__} learns from pairs, so fit needs the clean images "
            f"as y. With none, it failed: {error}"
        ) from error

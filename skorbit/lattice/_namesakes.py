"""The one way in which whole square arrays go to scikit-image, or to SciPy."""

import inspect
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np

from .._shared import as_float, check_choice, full_scale
from ._footprints import write_out
from ._samples import Volume, read_samples

F = TypeVar("F", bound=Callable[..., Any])


def namesake(
    module: str,
    *,
    scales: bool = False,
    their_mask: bool = False,
    unless: Callable[..., Any] = lambda *_, **__: False,
) -> Callable[[F], F]:
    """Send square arrays that lack no sample to the function of that name in `module`.

    It gets the arguments that the caller gave, unless they are None. If it `scales`
    integers, wide ones go as floats. With `their_mask`, that argument is passed on, and
    does not mark missing samples. An image stays here if ``unless(samples, **given)``.
    """

    def decorate(ours: F) -> F:
        name = ours.__name__

        @wraps(ours)
        def dispatch(*args: Any, **kwargs: Any) -> Any:
            given = inspect.signature(ours).bind(*args, **kwargs).arguments
            image = given.pop(next(iter(given)))
            if given.get("lattice") is not None:
                return ours(*args, **kwargs)
            mask = None if their_mask else given.pop("mask", None)
            default = (ours.__kwdefaults__ or {}).get("channel_axis")
            axis = given.pop("channel_axis", default)
            samples = read_samples(image, None, mask, axis)
            values, is_whole = samples.values, samples.valid is None
            if scales and full_scale(values.dtype) == 1:
                values = as_float(values, "image")
            if isinstance(samples, Volume):
                if not is_whole:
                    raise ValueError(f"{name} takes missing samples only in 2-D.")
            elif not is_whole or unless(samples, **given):
                return ours(*args, **kwargs)
            theirs = getattr(import_module(module), name)
            names = inspect.signature(theirs).parameters
            out = given.pop("output" if "output" in given else "out", None)
            options = {k: v for k, v in given.items() if k in names and v is not None}
            if isinstance(options.get("spacing"), str):  # a pixel's own unit is 1
                check_choice(options.pop("spacing"), "spacing, as a name,", ["lattice"])
            values = np.require(values, None, ["C", "W"])  # as Cython needs them
            if "channel_axis" not in names:
                result = np.stack([theirs(x, **options) for x in values])
            elif samples.channels:
                result = theirs(values, channel_axis=0, **options)
            else:
                result = theirs(values[0], channel_axis=None, **options)
            if result.ndim == values.ndim:
                result = samples.restore_channels(result)
            return write_out(result, out)

        return cast(F, dispatch)

    return decorate

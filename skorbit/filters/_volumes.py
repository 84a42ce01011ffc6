"""Linear filters of square samples that are not 2-D, by SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._shared import Array, ChannelAxis, check_choice, check_number
from ..lattice._internal import Volume
from ._linear._boundary import SQUARE_MODES


def float_volume(
    image: Any, mask: Any, channel_axis: ChannelAxis, preserve_range: bool
) -> Volume:
    """Return a volume whose values are floats, scaled as those of an image are."""
    return Volume(image, mask, channel_axis, preserve_range, as_floats=True)


def volume_sums(
    volume: Volume, function: Callable[..., Any], mode: str, cval: float, **options: Any
) -> tuple[Array, Array | None]:
    """Return a SciPy filter's sums of the values, and of the mask if there is one."""
    options["mode"] = SQUARE_MODES[check_choice(mode, "mode", SQUARE_MODES)]

    def run(channels: Array, outside: float) -> Array:
        sums = np.empty(channels.shape, channels.dtype)
        for channel, output in zip(channels, sums, strict=True):
            function(channel, output=output, cval=outside, **options)
        return sums

    sums = run(volume.zero_filled(), check_number(cval, "cval"))
    if volume.valid is None:
        return sums, None
    return sums, run(volume.valid.astype(sums.dtype), 1)

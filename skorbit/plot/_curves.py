"""Rate-distortion curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._shared import check_choice
from ._canvas import current_axes

_LABELS = {"psnr": "PSNR, dB", "ssim": "SSIM"}


def rate_distortion(
    table: Mapping[str, Any], metric: str = "psnr", *, ax: Any = None
) -> Any:
    """Draw one curve for each codec.

    Parameters
    ----------
    table : dict or DataFrame
        What `skorbit.compression.rate_distortion` returns.
    metric : {"psnr", "ssim"}, default "psnr"
        The column to draw against the rate.
    %(ax)s

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import plot
    >>> table = {"codec": ["C2", "C2"], "bpp": [0.5, 1], "psnr": [31, 35]}
    >>> len(plot.rate_distortion(table, ax=Figure().subplots()).lines)
    1
    """
    check_choice(metric, "metric", _LABELS)
    codecs, rates, scores = (np.asarray(table[x]) for x in ("codec", "bpp", metric))
    ax = current_axes(ax)
    for codec in dict.fromkeys(codecs.tolist()):
        rows = [row for row in np.argsort(rates) if codecs[row] == codec]
        ax.plot(rates[rows], scores[rows], ".-", label=codec)
    ax.set(xlabel="bits per pixel", ylabel=_LABELS[metric], aspect="auto")
    ax.legend()
    return ax

"""Rows of a transform's coefficients: their noise, thresholds and rounding."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._native import jit
from .._shared import Array

MEDIAN_MAGNITUDE = 0.6745  # of Gaussian noise, in deviations
_MAX_MEASURED = 2**14  # columns, which give a deviation to about 1%
_SPARSE = 0.05  # of the columns; if no more differ from 0, they are signal
_ROUNDINGS = 16  # of a domain's values; a smaller coefficient counts as 0
_TYPICAL = 0.99  # the quantile of a row that stands for those values, with no table


def _thinned(columns: Array) -> Array:
    stride = len(columns) // _MAX_MEASURED + 1
    while np.gcd(stride, 6) > 1:  # so that it meets all of 2, 3 or 4 channels
        stride += 1
    return columns[::stride].copy()


def compact_channels(channels: Array) -> Any:
    """Return how many channels take turns; or, if they do not, each column's number."""
    count = int(channels.max()) + 1
    takes_turns = np.array_equal(channels[:count], np.arange(count))
    if takes_turns and np.array_equal(channels[count:], channels[:-count]):
        return count
    return np.unique(channels, return_inverse=True)[1]


def channel_of_each(count: int, channels: Any) -> Array:
    """Undo `compact_channels`, for this many columns."""
    return channels if np.ndim(channels) else np.arange(count) % channels


def noise_bands(count: int, channels: Any, table: Mapping[str, Array]) -> list[Any]:
    """Return the two bands of each of the `compact_channels`."""
    if np.ndim(channels):
        columns = (np.flatnonzero(channels == x) for x in range(channels.max() + 1))
    else:
        columns = (np.arange(x, count, channels) for x in range(channels))
    return [_bands_of(x, table) for x in columns]


def _bands_of(columns: Array, table: Mapping[str, Array]) -> list[tuple[Any, ...]]:
    """Choose where one channel's noise is measured: in its second and last quarters.

    Each band holds some of the `columns`; then, if the table tells them, the lowest
    column of each one's domain, and what turns that into a value of the image.
    """
    if "frequency" in table:
        frequencies = table["frequency"][columns]
        if (frequencies[1:] < frequencies[:-1]).any():
            columns = columns[np.argsort(frequencies, kind="stable")]
    bands = [_thinned(x) for x in np.array_split(columns, 4)[1::2]]
    if "domain" not in table or not len(columns):
        return [(band, None, 1) for band in bands]
    domains = table["domain"]
    lowest = np.full(domains.max() + 1, -1)
    lowest[domains[columns[::-1]]] = columns[::-1]
    scale = (np.count_nonzero(lowest >= 0) / len(columns)) ** 0.5
    return [(band, lowest[domains[band]], scale) for band in bands]


def _deviation(row: Array, band: Array, lowest: Array | None, scale: float) -> float:
    """Return a row's deviation in a band, from the median magnitude."""
    is_known = lowest is not None
    values = row[lowest] if is_known else np.quantile(abs(_thinned(row)), _TYPICAL)
    floors = _ROUNDINGS * np.finfo(row.dtype).eps * scale * abs(values)
    # Flat tiles, as in padding and saturated areas, say nothing of the noise.
    magnitudes = abs(row[band])
    varied = magnitudes[magnitudes > floors]
    if len(varied) <= _SPARSE * len(band):
        return 0
    middle = len(varied) // 2
    return float(np.partition(varied, middle)[middle]) / MEDIAN_MAGNITUDE


def noise_levels(
    rows: Array, bands: list[list[tuple[Any, ...]]]
) -> tuple[Array, Array]:
    """Return the deviations [row, channel] of the noise, and of the finest columns.

    Noise is as strong in the finest columns as in coarser ones, but a scene fades
    towards them. To be cautious, it is taken to have as much power left in the finest
    quarter as it lost since the second.
    """
    deviations = [_deviation(row, *x) for row in rows for pair in bands for x in pair]
    coarser, finest = np.moveaxis(np.reshape(deviations, (-1, len(bands), 2)), -1, 0)
    excess = np.maximum(coarser**2 - finest**2, 0)
    return np.sqrt(np.maximum(finest**2 - excess, 0)), finest


@jit
def threshold_in_place(values: Array, levels: Array, soft: bool) -> Array:
    """Set contiguous values below their `levels`, which may repeat, to 0."""
    flat, flat_levels = values.reshape(-1), levels.reshape(-1)
    for start in range(0, len(flat), max(levels.size, 1)):
        part = flat[start:]
        for i in range(levels.size):
            value, level = part[i], flat_levels[i]
            kept = value - np.copysign(level, value) if soft else value
            part[i] = kept if abs(value) >= level else 0
    return values


def multiples_of(rows: Array, step: Any, dead_zone: float) -> Array:
    """Return the number of steps that each value rounds to."""
    with np.errstate(all="ignore"):
        multiples = rows / step
    if not np.isfinite(multiples).all():
        raise ValueError(f"step is too small for these values in {rows.dtype}.")
    return np.where(abs(multiples) < 0.5 + dead_zone, 0, np.rint(multiples) + 0)


def entropy_bits(symbols: Array) -> float:
    """Return the bits of an ideal code with one table of probabilities."""
    counts = np.unique(symbols, return_counts=True)[1]
    return float(counts @ np.log2(len(symbols) / counts))

"""Some outputs of a DFT of any length, on packs, from one FFT of a smooth length.

This is the non-uniform FFT of "Rows and columns" in docs/mathematics.md. Bluestein's
convolution would take two longer FFTs.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.special import i0e

from .butterflies import fft
from .compiler import jit
from .passes import Passes, plan_fft, radices
from .simd import WIDTH, load, store
from .tables import item

_MIN_PADDING = 1.65  # the FFT's length over the inputs'; less would amplify rounding
_WINDOW = {4: 10, 8: 18}  # its width in cells of the FFT, by the bytes of a float
_CLASHING_LENGTH = 2048  # its multiples shuffle neighbours into one set of the cache


class PartialDFT(NamedTuple):
    """The tables of the three steps."""

    cells: NDArray  # where the FFT wants each input, and then each zero
    before: NDArray  # [input]: its factor
    passes: Passes
    # Outputs go in pairs, whose windows overlap, so that each cell is loaded once.
    starts: NDArray  # [pair]: the first cell under its windows
    taps: NDArray  # [pair, tap, 2]
    after: NDArray  # [output]: its factor


def _padded_length(count: int) -> int:
    """Return the length of the FFT for `count` inputs that moves the fewest packs."""
    minimum = max(round(_MIN_PADDING * count), *_WINDOW.values())
    lengths = [scipy.fft.next_fast_len(minimum, real=True)]
    while lengths[-1] < 2 * minimum:
        lengths.append(scipy.fft.next_fast_len(lengths[-1] + 1, real=True))
    lengths = [n for n in lengths if n % _CLASHING_LENGTH]
    return int(min(lengths, key=lambda n: n * (len(radices(n)) + 1)))


def plan_partial_dft(
    weights: NDArray, frequencies: range, period: int, scale: complex, dtype: Any
) -> PartialDFT:
    """Plan ``scale Σ_j weights_j z_j exp(-2πi j k / period)`` for these k.

    If their number is odd, there is one more output.
    """
    count, width = len(weights), _WINDOW[np.dtype(dtype).itemsize]
    length, centre = _padded_length(count), count // 2
    passes, order, _ = plan_fft((length,), dtype, natural_output=True)
    beta = np.pi * width * (1 - count / (2 * length))

    # The window and its spectrum are both over exp(β), in forms that do not cancel.
    angles = np.pi * width / length * (np.arange(count) - centre)
    roots = np.sqrt(beta**2 - angles**2)
    spectrum = np.exp(-(angles**2) / (beta + roots)) * -np.expm1(-2 * roots) / roots
    before = 2 / width * weights / spectrum

    k = frequencies.start + np.arange(len(frequencies) + len(frequencies) % 2)
    positions = k.reshape(-1, 1, 2) * length  # in cells, times the period
    starts = positions[:, 0, 0] // period + 1 - width // 2
    cells = starts[:, None] + np.arange(width + math.ceil(length / period))
    offsets = (cells[..., None] * period - positions) / (period * width / 2)
    squares = np.minimum(offsets**2, 1)
    roots = np.sqrt(1 - squares)
    taps = i0e(beta * roots) * np.exp(-beta * squares / (1 + roots)) * (squares < 1)
    after = scale * np.exp(-2j * np.pi / period * (k * centre % period))
    return PartialDFT(
        np.roll(np.argsort(order[:, 0]), centre),
        before.astype(dtype),
        passes,
        starts % length,
        taps.astype(dtype),
        after.astype(passes.roots.dtype),
    )


def partial_dft(z: NDArray, plan: PartialDFT, out: NDArray) -> None:
    """Transform each padded line of `z` into `out`."""
    fft(z, *plan.passes, None)
    _interpolate(z, plan.passes.size, plan.starts, plan.taps, plan.after, out)


@jit
def pad_lines(source: NDArray, cells: NDArray, before: NDArray, z: NDArray) -> None:
    """Lay the lines of `source` in `z`, as `partial_dft` wants them."""
    for line in range(len(source) * source.shape[1]):
        origin, first = line * source.shape[2] // WIDTH, line * len(cells)
        for j in range(len(before)):
            store(z, first + item(cells, j), load(source, origin + j) * item(before, j))
        zero = load(source, origin) * 0.0
        for j in range(len(before), len(cells)):
            store(z, first + item(cells, j), zero)


@jit
def _interpolate(
    z: NDArray,
    length: int,
    starts: NDArray,
    taps: NDArray,
    after: NDArray,
    out: NDArray,
) -> None:
    for line in range(len(z) // (length * WIDTH)):
        first = line * length
        for pair in range(len(starts)):
            cell, k = item(starts, pair), 2 * pair
            lower = upper = load(z, first) * 0.0
            for tap in range(taps.shape[1]):
                pack = load(z, first + cell)
                lower = lower + pack * item(taps, pair, tap, 0)
                upper = upper + pack * item(taps, pair, tap, 1)
                cell = cell + 1 if cell + 1 < length else 0
            store(out, line * len(after) + k, lower * item(after, k))
            store(out, line * len(after) + k + 1, upper * item(after, k + 1))

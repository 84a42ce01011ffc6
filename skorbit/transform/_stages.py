"""The two compiled stages of the symmetry-reduced route; `_reduced` plans them."""

from typing import NamedTuple

from .._shared.arrays import Array
from .._shared.jit import jit
from .._shared.simd import LANES, WIDTH, conj, load, over_i, store, transpose
from ._fft import Passes, fft


class Side(NamedTuple):
    """One stage's FFT, and the sample or label behind each float of each block."""

    passes: Passes
    places: Array  # [block, float]
    sign: Array  # the same, or empty where χ = 1


class Exchange(NamedTuple):
    """Where stage two finds its input among the spectra of stage one.

    A tile is a block of 16 cosets a, moved by one element w of H.
    """

    tiles: Array  # [tile]: the first pack of its spectra, and its w
    sources: Array  # [block, half, w, lane]: the places of w⁻¹b and of -w⁻¹b
    targets: Array  # [tile, coset]: the places of wa and -wa, and two twiddle rows
    twiddles: Array  # [block, half]: packs, over the classes b


@jit
def transform_cosets(
    rows: Array, spectra: Array, side: Side, spare: Array, start: int, stop: int
) -> None:
    """Gather blocks of 16 real cosets as 8 complex ones, and take their FFT."""
    passes, index, sign = side
    blocks, floats = index.shape
    for task in range(start, stop):
        values, block = rows[task // blocks], task % blocks
        z, where = spectra[task * floats : (task + 1) * floats], index[block]
        for i in range(floats):
            z[i] = values[where[i]]
        if len(sign):
            for i in range(floats):
                z[i] *= sign[block, i]
        fft(spectra, task * passes.size, passes, spare)


@jit
def transform_classes(
    spectra: Array,
    rows: Array,
    exchange: Exchange,
    side: Side,
    z: Array,
    spare: Array,
    start: int,
    stop: int,
) -> None:
    """Gather and twiddle blocks of frequency classes, and take their FFT."""
    tiles, sources, targets, twiddles = exchange
    passes, index, sign = side
    blocks, floats = index.shape
    halves = sources.shape[1]
    for task in range(start, stop):
        row, block = task // blocks, task % blocks
        origin = row * (len(spectra) // (WIDTH * len(rows)))
        for half in range(halves):
            factors = twiddles[block, half]
            for tile in range(len(tiles)):
                first, w = origin + tiles[tile, 0], tiles[tile, 1]
                for lane in range(LANES):  # part the two real cosets in each lane
                    plus = load(spectra, first + sources[block, half, w, lane, 0])
                    minus = load(spectra, first + sources[block, half, w, lane, 1])
                    store(spare, lane, plus + conj(minus))
                    store(spare, LANES + lane, over_i(plus - conj(minus)))
                transpose(spare, 0)
                transpose(spare, LANES)
                for coset in range(WIDTH):
                    place, opposite = targets[tile, coset, 0], targets[tile, coset, 1]
                    if place < 0:
                        continue
                    value = load(spare, coset) * load(factors, targets[tile, coset, 2])
                    value = value * load(factors, targets[tile, coset, 3])
                    if half == 0:
                        store(z, place, value)
                        if opposite >= 0:
                            store(z, opposite, conj(value))
                    else:
                        store(z, place, load(z, place) + value)
                        if opposite >= 0:
                            store(z, opposite, load(z, opposite) - conj(value))
        fft(z, 0, passes, spare)
        values, where = rows[row], index[block]
        if len(sign):
            for i in range(floats):
                z[i] *= sign[block, i]
            for i in range(floats):
                if sign[block, i]:
                    values[where[i]] = z[i]
        else:
            for i in range(floats):
                values[where[i]] = z[i]

"""The patches that noise is measured on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._native import jit
from ..._shared import Array, Chunked
from ...lattice._internal import LatticeLike, Samples, row_shift

MIN_PATCHES = 100  # for an estimate
_TIE = 1e-3  # of a large difference between neighbours: less is what resampling leaves
_FEW_COUNTS = 4  # in one sample of a sparse patch
_PROBES = 1000  # patches that show how large those differences are
_BLOCK = 1024  # patches that are gathered at a time, and so stay in cache


def sample_chunks(lattice: LatticeLike, **arguments: Any) -> Samples:
    """Return enough of a dask image to measure its noise on, in the input's units."""
    from dask import compute

    chunked = Chunked(lattice=lattice, **arguments)
    values, mask, _ = compute(*chunked.sample())
    samples = Samples(values, lattice, mask, 0, preserve_range=True)
    samples.channels = chunked.channels
    return samples


@dataclass
class Patches:
    """The patches of a plain array, as rows that are gathered only when indexed.

    Patches overlap, so all at once could take fifty times the array's memory.
    """

    flat: Array  # the array's values
    corners: Array  # [patch]: its first cell
    parities: Array  # [patch]: of its first row
    offsets: Array  # [parity, sample]: from the first cell

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, chosen: Any) -> Array:
        cells = self.offsets.take(self.parities[chosen], axis=0)
        cells += self.corners[chosen, None]
        return self.flat.take(cells).astype(float, copy=False)

    def subset(self, chosen: Array) -> "Patches":
        """Return some of the patches, still not gathered."""
        return replace(
            self, corners=self.corners[chosen], parities=self.parities[chosen]
        )

    def of(self, array: Array) -> "Patches":
        """Return the patches at the same places of another array."""
        return replace(self, flat=array.ravel())


def blocks(patches: Patches | Array) -> Iterator[tuple[slice, Array]]:
    """Yield slices that cover all patches, each with its rows."""
    for start in range(0, len(patches), _BLOCK):
        block = slice(start, start + _BLOCK)
        yield block, patches[block]


def complete_patches(
    valid: Array, shape: tuple[int, int], layout: str | None, count: int
) -> Patches:
    """Return about `count` of the patches with no hole."""
    (down, across), parities = np.indices(shape).reshape(2, -1), np.array([[0], [1]])
    across = across + row_shift(layout, parities + down) - row_shift(layout, parities)
    width = shape[1] + (layout not in (None, "axial")) * (shape[0] // 2)
    stride = max(int(np.sqrt(np.count_nonzero(valid) / count) + 0.5), 1)
    if stride % 2 == 0 and shape[0] == shape[1] >= 8:
        stride += 1  # out of step with the blocks of JPEG
    last_row, last_column = np.maximum(
        np.subtract(valid.shape, (shape[0], width)) + 1, 0
    )
    rows, columns = np.nonzero(valid[:last_row:stride, :last_column:stride])
    corners, pitch = stride * (rows * valid.shape[1] + columns), valid.shape[1]
    patches = Patches(valid.ravel(), corners, stride * rows % 2, down * pitch + across)
    if valid.all():
        return patches
    is_complete = np.empty(len(patches), bool)
    for block, present in blocks(patches):
        is_complete[block] = present.all(axis=1)
    return patches.subset(is_complete)


@jit
def _mark_repeats(patches: Array, tie: float, repeats: Array, speckled: Array) -> None:
    """Mark the patches that repeat themselves, and those that have a lone peak.

    A patch repeats if a line equals the next, an edge is constant, or it has no peak
    and most neighbours are equal. Values within `tie` count as equal.
    """
    side = patches.shape[1]
    for n, p in enumerate(patches):
        ties = 0
        for i in range(1, side):
            down = across = 0
            for j in range(side):
                down += abs(p[i, j] - p[i - 1, j]) <= tie
                across += abs(p[j, i] - p[j, i - 1]) <= tie
            repeats[n] |= max(down, across) == side
            ties += down + across
        top = bottom = left = right = 0
        for j in range(1, side):
            top += abs(p[0, j] - p[0, 0]) <= tie
            bottom += abs(p[-1, j] - p[-1, 0]) <= tie
            left += abs(p[j, 0] - p[0, 0]) <= tie
            right += abs(p[j, -1] - p[0, -1]) <= tie
        repeats[n] |= max(top, bottom, left, right) == side - 1
        for i in range(1, side - 1):
            for j in range(1, side - 1):
                around = p[i - 1, j], p[i + 1, j], p[i, j - 1], p[i, j + 1]
                if not min(around) - tie <= p[i, j] <= max(around) + tie:
                    speckled[n] = True
        repeats[n] |= ties > side * (side - 1) and not speckled[n]


def shows_noise(
    samples: Patches | Array, shape: tuple[int, int], zeros: bool = False
) -> Array:
    """Return which patches, one in each row, can show the noise.

    Padding, no-data values and drawn shapes repeat themselves, and clipping cuts the
    noise short. Sparse counts repeat too, but unlike those they have lone peaks.
    With `zeros`, the least value may be no counts, and is not taken for clipping.
    """
    if not len(samples):
        return np.zeros(0, bool)
    low, high = np.empty((2, len(samples)))
    repeats, speckled = np.zeros((2, len(samples)), bool)
    if can_repeat := min(shape) > 3:
        probes = samples[:: len(samples) // _PROBES + 1]
        tie = _TIE * np.quantile(np.median(abs(np.diff(probes)), axis=1), 0.95)
    for block, rows in blocks(samples):
        low[block], high[block] = rows.min(axis=1), rows.max(axis=1)
        if can_repeat:
            _mark_repeats(
                rows.reshape(-1, *shape), tie, repeats[block], speckled[block]
            )
    usable = low < high
    if can_repeat and usable.any():
        # A dark patch whose peaks are a few steps high holds sparse counts.
        dark = np.flatnonzero(repeats & speckled & (low == low.min()))
        steps = abs(np.diff(samples[dark]))
        least = steps.min(axis=1, where=steps > 0, initial=np.inf)
        repeats[dark] = (high - low)[dark] / _FEW_COUNTS > least
        if np.sum(~repeats) >= min(MIN_PATCHES, usable.sum() / 2):
            usable &= ~repeats
        elif speckled[usable].mean() < 1 / 4:
            return np.zeros_like(usable)
    unclipped = usable & ((low > low.min()) | zeros) & (high < high.max())
    return unclipped if unclipped.sum() >= MIN_PATCHES else usable

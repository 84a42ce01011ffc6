"""One pass of the denoiser over flat arrays, in bands of rows.

A patch is placed by one cell, its anchor. Its samples lie at fixed offsets from that.
"""

from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._native import WIDTH, parallel_map
from ..._shared import Array
from ...lattice._internal import Lattice
from .._patches import patches, responses
from ._matching import match
from ._recipes import Pass
from ._shrinkage import FlatPatch, regress_stacks, shrink_runs, shrink_stacks

_BAND_SAMPLES = 2**16  # a tenth of a second, which is how long Ctrl-C waits
_MIN_ROWS = 12  # in a band, whose sums also span the rows that it searches
RADIUS = 14  # no patch reaches further from its anchor, along either axis
_MAX_SEARCH = 24  # no search looks at more rows above or below
_OVERHANG = 3  # patches are also anchored this far outside the samples
_MARGIN = 16  # of mirrored samples; even, to keep the parity of hexagonal rows
_MIN_VARIANCE = 1e-6  # of a coefficient, which is divided by its root

Shapes = list[list[FlatPatch]]  # [shape][spectrum]
Strip = tuple[range, int, Array]  # a band's rows, the first cell of its sums, and those


class Anchors(NamedTuple):
    """Where patches may sit in a flat array of samples, their margin and then zeros.

    The zeros let compiled kernels search and read with no test of bounds.
    """

    hexagonal: bool
    pitch: int  # the offset of one step down
    padding: int  # the number of zeros at each end
    starts: Array  # [row]: its first cell
    allowed: Array  # [row, column]
    barred: Array  # flat, added to distances: 0 where allowed, and else infinite


class Images(NamedTuple):
    """What a pass reads. Each is flat, [axis, cell], with noise of variance 1."""

    noisy: Array
    pilot: Array  # the estimate of the signal so far
    guide: Array  # the strongest axes, in which similar patches are sought
    removed: Array | None  # what "relax" passes have already taken out of `noisy`


def place_anchors(lattice: Lattice, occupied: Array) -> Anchors:
    """Return the anchors on and around the occupied cells of a lattice's array."""
    allowed = ndimage.maximum_filter(np.pad(occupied, _MARGIN), 2 * _OVERHANG + 1)
    pitch = (allowed.shape[1] + 16) // 32 * 32 + 17  # spreads rows over cache sets
    padding = (_MAX_SEARCH + RADIUS + 2) * pitch + 8 * WIDTH
    starts = padding + lattice.row_starts(_MARGIN, pitch)
    barred = np.full(starts[-1] + pitch + padding, np.inf, np.float32)
    for start, line in zip(starts, allowed, strict=True):
        barred[start : start + len(line)][line] = 0
    return Anchors(lattice.hexagonal, pitch, padding, starts, allowed, barred)


def _flat_patches(anchors: Anchors, pass_: Pass, spectra: Array) -> Shapes:
    """Return the patches, with unit noise in every coefficient."""

    def padded(matrix: Array) -> Array:
        matrix = matrix.T if pass_.depth == 1 else matrix  # as `shrink_runs` takes it
        return np.pad(matrix.astype(np.float32, order="C"), (0, -len(matrix) % WIDTH))

    shapes: Shapes = []
    for name, size in pass_.patches:
        rotations = patches(name, size, anchors.hexagonal)
        gains = responses(name, size, anchors.hexagonal, spectra.shape[1:])
        for patch, gain in zip(rotations, gains, strict=True):
            offsets = patch.steps @ [anchors.pitch, 1]
            window = patch.window.astype(np.float32)
            variances = spectra.reshape(len(spectra), -1) @ gain
            shapes.append([])
            for sigmas in np.sqrt(np.maximum(variances, _MIN_VARIANCE)):
                forward = padded(patch.forward / sigmas)
                inverse = padded(patch.inverse * patch.window * sigmas[:, None])
                shapes[-1].append(FlatPatch(offsets, forward, inverse, window))
    return shapes


def _shrink_single_patches(
    anchors: Anchors, pass_: Pass, shapes: Shapes, images: Images, strip: Strip
) -> None:
    """Shrink the patch at every anchor; the shapes alternate, row by row."""
    band, first, sums = strip
    columns = np.arange(0, anchors.allowed.shape[1], WIDTH)
    rows, runs = np.nonzero(np.logical_or.reduceat(anchors.allowed[band], columns, 1))
    rows += band.start
    level, wiener = float(pass_.level), pass_.rule == "wiener"
    for i, shape in enumerate(shapes):
        cells = (anchors.starts[rows] + columns[runs])[(rows + i) % pass_.stride == 0]
        for axis, (out, patch) in enumerate(zip(sums, cycle(shape))):
            noisy, pilot = images.noisy[axis], images.pilot[axis]
            shrink_runs(noisy, pilot, cells, patch, level, wiener, out, first)


def _shrink_similar_patches(
    anchors: Anchors, pass_: Pass, shapes: Shapes, images: Images, strip: Strip
) -> None:
    """Match and shrink stacks around a sparse grid of anchors, each with one shape."""
    band, first, sums = strip
    stride, phase = pass_.stride, pass_.phase
    rows = np.array([row for row in band if row % stride == phase], int)
    i, j = np.nonzero(anchors.allowed[rows, phase::stride])
    cells = anchors.starts[rows[i]] + phase + j * stride
    shape_at = (j + rows[i] // stride * max(len(shapes) // 2, 1)) % len(shapes)

    # The search window, nearest rows first. Axial rows shift by half a step each.
    down = np.array(sorted(range(-pass_.search, pass_.search + 1), key=abs))
    width = 2 * WIDTH * -(-pass_.search // WIDTH)  # rounded up to whole vectors
    left = -(down // 2) * anchors.hexagonal - width // 2
    window = np.column_stack([down, left]) @ [anchors.pitch, 1]

    guide, barred, depth = images.guide.ravel(), anchors.barred, pass_.depth
    axis_starts = len(barred) * np.arange(len(images.guide))
    level, target = float(pass_.level), float(pass_.target)
    wiener = pass_.rule == "wiener"
    for n, shape in enumerate(shapes):
        centres = cells[shape_at == n]
        offsets = np.add.outer(axis_starts, shape[0].offsets).ravel()
        stacks, distances = match(guide, barred, centres, offsets, window, width, depth)
        n_similar = (distances < pass_.max_distance * len(offsets)).sum(axis=1)
        sizes = 2 ** np.log2(n_similar).astype(np.int64)  # as the Haar transform needs
        for axis, (out, patch) in enumerate(zip(sums, cycle(shape))):
            noisy, pilot = images.noisy[axis], images.pilot[axis]
            removed = None if images.removed is None else images.removed[axis]
            if pass_.rule in ("ridge", "relax"):
                regress_stacks(
                    noisy, pilot, removed, stacks, patch, level, target, out, first
                )
            else:
                shrink_stacks(
                    noisy, pilot, stacks, sizes, patch, level, wiener, out, first
                )


def run_pass(
    anchors: Anchors,
    pass_: Pass,
    images: Images,
    spectra: Array,
    workers: int,
    progress: Callable[[float], object],
) -> Array:
    """Return sums over the patches that cover each cell, as [axis, sum, cell].

    The sums are of the weighted noise, of the weights, and in a "relax" pass of the
    weighted noise to remove now.
    """
    n_axes, n_sums = len(images.noisy), 2 if images.removed is None else 3
    shapes = _flat_patches(anchors, pass_, spectra)
    height, width = anchors.allowed.shape
    rows = max(_BAND_SAMPLES // (width * n_axes), _MIN_ROWS)  # whatever the threads
    bands = [range(height)[i : i + rows] for i in range(0, height, rows)]
    shrink = _shrink_single_patches if pass_.depth == 1 else _shrink_similar_patches

    def run_band(band: range) -> tuple[int, Array]:
        first = int(anchors.starts[band[0]]) - anchors.padding
        last = int(anchors.starts[band[-1]]) + anchors.pitch + anchors.padding
        sums = np.zeros((n_axes, n_sums, last - first), np.float32)
        shrink(anchors, pass_, shapes, images, (band, first, sums))
        return first, sums

    total = np.zeros((n_axes, n_sums, len(anchors.barred)), np.float32)
    for first, sums in parallel_map(run_band, bands, workers):
        total[..., first : first + sums.shape[-1]] += sums
        progress(n_axes / len(bands))
    return total

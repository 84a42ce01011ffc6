"""The symmetry-reduced route, for M = M1 M2; docs/mathematics.md derives it.

A point is ``a + M1 C q``, with a in the grid for M1, and a label is ``b + M2 u``.
Stage one sums over q, for one coset a from each H-orbit. Stage two sums over all
cosets, for one class b from each orbit of H and -1.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._native import (
    LANES,
    NOWHERE,
    WIDTH,
    Passes,
    conj,
    empty_packs,
    fft,
    fft_workspace,
    item,
    jit,
    load,
    parallel_for,
    plan_fft,
    prefetch,
    store,
    times_minus_i,
    transpose,
)
from ..._shared import Array
from ...weyl._internal import Domain, locate_sums
from ._buffers import (
    IndexTable,
    gather,
    group_and_prefetch,
    index_table,
    scatter,
)
from ._torus import Box, flat_index, integer_inverse, smith_box

_TILES_AHEAD = 3
_PATCH_SIDE = 4  # of a block of 16 vectors
_MATRICES_AT_ONCE = 64  # to bound the memory of planning


class Stage(NamedTuple):
    """One stage's FFT, and the samples or labels of its blocks."""

    passes: Passes
    table: IndexTable


class Exchange(NamedTuple):
    """Where stage two finds its input among the spectra of stage one.

    A tile is a block of 16 cosets a, moved by one element w of H.
    """

    tiles: Array  # [tile]: its block, and its w
    sources: Array  # [block, half, w, lane]: the cells of w⁻¹b and of -w⁻¹b
    targets: Array  # [tile, coset]: the cells of wa and -wa, and two twiddle rows
    twiddles: Array  # [block, half, row]: a pack, over the classes b


class ReducedPlan(NamedTuple):
    """The tables of one direction of one grid."""

    cosets: Stage
    exchange: Exchange
    classes: Stage

    @property
    def floats(self) -> int:
        """The workspace that one row of a batch needs."""
        return self.cosets.table.where.size

    def run(self, rows: Array, workers: int) -> None:
        """Replace each row by its Hartley sums."""
        buffer = empty_packs(len(rows) * self.floats // WIDTH, rows.dtype)
        spectra = buffer.reshape(-1, len(rows), self.cosets.passes.size, WIDTH)
        run = partial(parallel_for, workers=workers, size=rows.size)
        run(partial(self._stage_one, rows, spectra), len(spectra))
        run(partial(self._stage_two, spectra, rows), len(self.classes.table.where))

    # Python joins the kernels, since Numba compiles a callee anew in each caller.
    def _stage_one(self, rows: Array, spectra: Array, start: int, stop: int) -> None:
        passes, (where, sign) = self.cosets
        workspace = fft_workspace(passes, rows.dtype)
        group, ahead = group_and_prefetch(rows, passes)
        for low in range(start, stop, group):
            high = min(low + group, stop)
            z = spectra[low:high].reshape(-1)
            gather(rows, where[low:high], sign[low:high], z, ahead)
            fft(z, *passes, workspace)

    def _stage_two(self, spectra: Array, out: Array, start: int, stop: int) -> None:
        passes, (where, sign) = self.classes
        tiles, sources, targets, twiddles = self.exchange
        workspace = fft_workspace(passes, out.dtype)
        group, ahead = group_and_prefetch(out, passes)
        boxes = empty_packs(group * len(out) * passes.size, out.dtype)
        boxes = boxes.reshape(group, len(out), passes.size, WIDTH)
        scratch = empty_packs(WIDTH, out.dtype)
        for low in range(start, stop, group):
            high = min(low + group, stop)
            tables = tiles, sources[low:high], targets, twiddles[low:high]
            _exchange(spectra, *tables, boxes, scratch, _TILES_AHEAD if ahead else 0)
            z = boxes[: high - low].reshape(-1)
            fft(z, *passes, workspace)
            scatter(z, where[low:high], sign[low:high], out, ahead)


@jit
def _exchange(
    spectra: Array,
    tiles: Array,
    sources: Array,
    targets: Array,
    twiddles: Array,
    boxes: Array,
    scratch: Array,
    ahead: int,
) -> None:
    """Gather and twiddle blocks of classes, prefetching `ahead` tiles unless 0.

    Both `spectra` and `boxes` are ``[block, row, pack, float]``.
    """
    count, halves = spectra.shape[1], sources.shape[1]
    # That is WIDTH, but loops of a known length are unrolled and slow to compile.
    cosets = targets.shape[1]
    stride = count * spectra.shape[2]
    for task in range(len(sources) * count * halves):
        box, half = task // halves, task % halves
        block, row = box // count, box % count
        origin, box_start = row * spectra.shape[2], box * boxes.shape[2]
        twiddle_row = (block * halves + half) * twiddles.shape[2]
        source_row = (block * halves + half) * sources.shape[2]
        for tile in range(len(tiles)):
            if ahead and tile + ahead < len(tiles):
                first = origin + item(tiles, tile + ahead, 0) * stride
                w = (source_row + item(tiles, tile + ahead, 1)) * WIDTH
                for i in range(cosets):
                    at = (first + item(sources, w + i)) * WIDTH
                    prefetch(spectra, at)
                    prefetch(spectra, at + LANES)
            # Split the spectra of 8 complex lanes into those of 16 real cosets.
            first = origin + item(tiles, tile, 0) * stride
            w = (source_row + item(tiles, tile, 1)) * WIDTH
            for lane in range(cosets // 2):
                plus = load(spectra, first + item(sources, w + 2 * lane))
                minus = conj(load(spectra, first + item(sources, w + 2 * lane + 1)))
                store(scratch, lane, plus + minus)
                store(scratch, LANES + lane, times_minus_i(plus - minus))
            for square in range(0, cosets, LANES):
                transpose(scratch, square)
            for coset in range(cosets):
                cell = item(targets, tile, coset, 0)
                if cell < 0:
                    continue
                front = load(twiddles, twiddle_row + item(targets, tile, coset, 2))
                back = load(twiddles, twiddle_row + item(targets, tile, coset, 3))
                value = front * back * load(scratch, coset)
                opposite = item(targets, tile, coset, 1)
                cell += box_start
                if half == 0:
                    store(boxes, cell, value)
                    if opposite >= 0:
                        store(boxes, box_start + opposite, conj(value))
                else:
                    store(boxes, cell, load(boxes, cell) + value)
                    if opposite >= 0:
                        opposite += box_start
                        store(boxes, opposite, load(boxes, opposite) - conj(value))


def plan_reduced(
    source: Domain, target: Domain, scale: float, dtype: Any, M1: int
) -> ReducedPlan:
    """Plan the Hartley sums from `source` to `target`, times `scale`."""
    alcove, M2 = source.alcove, source.M // M1
    matrices, chi = source.subgroup()
    # -1 in H makes stage two's output real, so that a lane can hold two classes.
    inversion = (matrices == -np.eye(alcove.rank)).all(axis=(1, 2))
    paired = bool(inversion.any())

    coarse = Domain(alcove, source.family.unsigned(), M1)
    cosets = _in_blocks(source, coarse.vectors(), WIDTH)
    passes, q, frequencies = plan_fft((M2,) * alcove.rank, dtype)
    index, sign = locate_sums(source, cosets, M1 * q @ alcove.cartan.T)
    first = Stage(passes, index_table(source, index, sign))

    box = smith_box(alcove.cartan)
    passes, y, z = plan_fft(tuple((M1 * box.sides).tolist()), dtype)
    classes = _in_blocks(target, _classes(target, M2), WIDTH if paired else LANES)
    steps = M2 * z @ integer_inverse(box.to_frequency).T
    index, sign = locate_sums(target, classes, steps)
    if not paired:  # the imaginary parts are then the sums at -λ
        opposite = locate_sums(target, -classes, -steps)
        index, sign = map(np.dstack, zip((index, sign), opposite, strict=True))
    index[sign == 0] = NOWHERE  # these labels are not in the grid
    second = Stage(passes, index_table(target, index, sign))

    # These factors take each Fourier sum to the Hartley sum Re - Im.
    phases = np.array([1, 1j] if paired else [1 + 1j])
    phases = phases * (1j if (chi[inversion] < 0).any() else 1) * scale / 2
    classes = classes.reshape(len(classes), -1, LANES, alcove.rank)
    tiles, used, targets, parts = _tiles(cosets, matrices, chi, box, M1, paired)
    packs = np.append(np.argsort(flat_index(y, M1 * box.sides)), -1)
    targets[..., :2] = packs[targets[..., :2]]  # from the box's order to the FFT's
    sources = _sources(source, classes, matrices[used], frequencies, M2)
    twiddles = _twiddles(source, classes, parts, phases, dtype)
    return ReducedPlan(first, Exchange(tiles, sources, targets, twiddles), second)


def _in_blocks(domain: Domain, vectors: Array, size: int) -> Array:
    """Group vectors into square patches, whose images under H share cache lines."""
    matrices = domain.subgroup()[0]
    metric = np.einsum("wki,wkj->ij", matrices, matrices)  # lengths that H keeps
    stretch = metric[-1, -1] / np.linalg.det(metric) ** (1 / len(metric))
    strips = (vectors[:, :-1] // round(_PATCH_SIDE * np.sqrt(stretch))).T[::-1]
    vectors = vectors[np.lexsort((vectors @ metric[-1], *strips))]
    padded = np.pad(vectors, ((0, -len(vectors) % size), (0, 0)), mode="edge")
    return padded.reshape(-1, size, vectors.shape[1])


def _classes(target: Domain, M2: int) -> Array:
    """Return one label from each orbit of H and -1 on the labels modulo M2."""
    labels = Domain(target.alcove, target.family.unsigned(), M2).vectors()
    matrices = target.subgroup()[0].transpose(0, 2, 1)
    keys = np.full(len(labels), M2**target.alcove.rank)
    for chunk in np.array_split(matrices, -(-len(matrices) // _MATRICES_AT_ONCE)):
        images = labels @ chunk
        for image in (images, -images):
            keys = np.minimum(keys, flat_index(image, M2).min(axis=0))
    return labels[np.unique(keys, return_index=True)[1]]


def _tiles(
    cosets: Array, matrices: Array, chi: Array, box: Box, M1: int, paired: bool
) -> tuple[Array, Array, Array, list[Array]]:
    """Write each coset of the torus once as wa, and group those into tiles.

    Returns the tiles, the elements w that they use, their targets, and the
    distinct halves of the vectors wa, from which the twiddles are made.
    """
    flat = cosets.reshape(-1, cosets.shape[-1])
    y = flat @ (box.to_cell @ matrices).transpose(0, 2, 1)
    cells = flat_index(y, M1 * box.sides).ravel()
    opposites = flat_index(-y, M1 * box.sides).ravel() if paired else cells
    chosen = np.unique(np.minimum(cells, opposites), return_index=True)[1]
    cells, opposites = cells[chosen], opposites[chosen]
    w, a = np.divmod(chosen, len(flat))

    images = np.einsum("kij,kj->ki", matrices[w], flat[a])
    # A twiddle is the product of those of two halves of wa, of which there are few.
    front = np.arange(images.shape[1]) < images.shape[1] // 2
    parts: list[Array] = []
    rows = []
    for part, factor in ((images * front, chi[w]), (images * ~front, np.ones_like(w))):
        signed = np.column_stack([part, factor])
        keys = flat_index(signed, np.ptp(signed, axis=0) + 1)
        _, distinct, row = np.unique(keys, return_index=True, return_inverse=True)
        rows.append(row + sum(len(earlier) for earlier in parts))
        parts.append(signed[distinct])

    used, w = np.unique(w, return_inverse=True)
    keys, tile = np.unique(a // WIDTH * len(used) + w, return_inverse=True)
    targets = np.full((len(keys), WIDTH, 4), -1, dtype=np.int32)  # -1 is skipped
    opposites = np.where(opposites == cells, -1, opposites)
    targets[tile, a % WIDTH] = np.column_stack([cells, opposites, *rows])
    return np.column_stack(np.divmod(keys, len(used))), used, targets, parts


def _sources(
    source: Domain, classes: Array, matrices: Array, frequencies: Array, M2: int
) -> Array:
    """Return the cells of ±w⁻¹b in a spectrum of stage one."""
    alcove = source.alcove
    # <b, wa> = <w⁻¹b, a>, so w⁻¹b is the row vector b C⁻¹ w C.
    backwards = alcove.adjugate @ matrices @ alcove.cartan // alcove.determinant
    images = classes[:, :, None] @ backwards
    cells = np.argsort(flat_index(frequencies, M2)).astype(np.int32)
    plus, minus = cells[flat_index(images, M2)], cells[flat_index(-images, M2)]
    return np.stack([plus, minus], axis=-1)


def _twiddles(
    source: Domain, classes: Array, parts: list[Array], phases: Array, dtype: Any
) -> Array:
    """Return the two factors of ``χ(w) exp(-2πi <b, wa> / M)``, as packs over b."""
    period = source.alcove.determinant * source.M
    table = np.concatenate(parts)
    angles = table[:, :-1] @ source.alcove.adjugate.T @ classes.swapaxes(2, 3) % period
    factors = np.exp(-2j * np.pi / period * angles) * table[:, -1:]
    factors[:, :, : len(parts[0])] *= phases[:, None, None]
    packs = empty_packs(factors.size // LANES, dtype).reshape(*factors.shape[:3], WIDTH)
    return np.concatenate([factors.real, factors.imag], axis=-1, out=packs)

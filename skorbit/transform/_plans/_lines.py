"""The route for planar grids whose M has no good factors: rows, then columns.

A point is ``i d + j e``, and the rows run along d. See docs/mathematics.md.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ..._native import (
    LANES,
    WIDTH,
    PartialDFT,
    conj,
    empty_packs,
    item,
    jit,
    load,
    pad_lines,
    parallel_for,
    partial_dft,
    plan_partial_dft,
    store,
    times_minus_i,
    transpose,
)
from ..._shared import Array
from ...weyl._internal import Domain, locate_sums
from ._buffers import IndexTable, gather, group_and_prefetch, index_table


class LabelTerms(NamedTuple):
    """The terms of each label's sum, by block of eight columns."""

    ends: Array  # [block + 1]: where each block's labels start
    labels: Array
    floats: Array  # [label, term]: a float of the block
    sign: Array  # [label, term]


class LinesPlan(NamedTuple):
    """The tables of one direction of one grid."""

    samples: IndexTable
    rows: PartialDFT
    columns: PartialDFT
    terms: LabelTerms

    @property
    def floats(self) -> int:
        """The workspace that one row of a batch needs."""
        return self.samples.where.size

    def run(self, rows: Array, workers: int) -> None:
        """Replace each row by its Hartley sums."""
        blocks, columns = len(self.samples.where), len(self.terms.ends) - 1
        buffer = empty_packs(len(rows) * blocks * WIDTH * columns, rows.dtype)
        spectra = buffer.reshape(columns, len(rows), -1)
        run = partial(parallel_for, workers=workers, size=rows.size)
        run(partial(self._by_row, rows, spectra), blocks)
        run(partial(self._by_column, spectra, rows), columns)

    def _by_row(self, rows: Array, spectra: Array, start: int, stop: int) -> None:
        (where, sign), passes = self.samples, self.rows.passes
        group, ahead = group_and_prefetch(rows, passes)
        samples = empty_packs(group * len(rows) * len(self.rows.before), rows.dtype)
        samples = samples.reshape(group, len(rows), -1)
        z = empty_packs(group * len(rows) * passes.size, rows.dtype)
        lines = empty_packs(group * len(rows) * len(self.rows.after), rows.dtype)
        scratch = empty_packs(WIDTH, rows.dtype)
        for low in range(start, stop, group):
            high = min(low + group, stop)
            padded = z[: (high - low) * len(rows) * passes.size * WIDTH]
            gather(rows, where[low:high], sign[low:high], samples.ravel(), ahead)
            pad_lines(samples[: high - low], self.rows.cells, self.rows.before, padded)
            partial_dft(padded, self.rows, lines)
            _to_columns(lines, low, high, spectra, scratch)

    def _by_column(self, spectra: Array, out: Array, start: int, stop: int) -> None:
        plan, (ends, *terms) = self.columns, self.terms
        group = group_and_prefetch(out, plan.passes)[0]
        z = empty_packs(group * len(out) * plan.passes.size, out.dtype)
        sums = empty_packs(group * len(out) * len(plan.after), out.dtype)
        sums = sums.reshape(group, len(out), -1)
        for low in range(start, stop, group):
            high = min(low + group, stop)
            padded = z[: (high - low) * len(out) * plan.passes.size * WIDTH]
            pad_lines(spectra[low:high], plan.cells, plan.before, padded)
            partial_dft(padded, plan, sums.ravel())
            _add_terms(sums, ends[low : high + 1], *terms, out)


@jit
def _to_columns(z: Array, low: int, high: int, spectra: Array, square: Array) -> None:
    """Split the spectra of 8 complex rows into 16 real rows', and store by column."""
    count, half = spectra.shape[1], len(spectra) * LANES
    for line in range((high - low) * count):
        block, row = low + line // count, line % count
        zero = (2 * line + 1) * half
        for columns in range(len(spectra)):
            for lane in range(LANES):
                k = columns * LANES + lane
                plus, minus = load(z, zero + k), conj(load(z, zero - k))
                store(square, lane, plus + minus)
                store(square, LANES + lane, times_minus_i(plus - minus))
            transpose(square, 0)
            transpose(square, LANES)
            first = (columns * count + row) * spectra.shape[2] // WIDTH + block * WIDTH
            for j in range(WIDTH):
                store(spectra, first + j, load(square, j))


@jit
def _add_terms(
    sums: Array, ends: Array, labels: Array, floats: Array, sign: Array, out: Array
) -> None:
    for line in range((len(ends) - 1) * len(out)):
        block, row = line // len(out), line % len(out)
        for i in range(item(ends, block), item(ends, block + 1)):
            first = item(sums, block, row, item(floats, i, 0)) * sign[i, 0]
            second = item(sums, block, row, item(floats, i, 1)) * sign[i, 1]
            out[np.uint64(row), labels[i]] = first + second


def _axes(domain: Domain) -> tuple[Array, Array, Array]:
    """Return d and e, their periods over M, and which w take row j to row -j."""
    alcove, matrices = domain.alcove, domain.subgroup()[0]
    choices = []
    for along, across in ((0, 1), (1, 0)):
        d, other = np.eye(2, dtype=np.int64)[[along, across]]
        mirrors = np.flatnonzero((matrices[:, across] == -other).all(axis=1))
        for shear in range(alcove.determinant):
            axes = np.stack([d, other + shear * d])
            common = np.gcd.reduce(axes @ alcove.adjugate.T, axis=1)
            sides = alcove.determinant // np.gcd(common, alcove.determinant)
            if sides.prod() == alcove.determinant:  # the torus is then their box
                choices.append((axes, sides, mirrors[:1]))
    # Prefer axes with a mirror, and then the longer rows.
    return max(choices, key=lambda choice: (len(choice[2]), choice[1][0]))


def plan_lines(source: Domain, target: Domain, scale: float, dtype: Any) -> LinesPlan:
    """Plan the Hartley sums from `source` to `target`, times `scale`."""
    (d, e), sides, mirror = _axes(source)
    length, height = periods = (source.M * sides).tolist()
    j = np.arange(height // 2 + 1 if len(mirror) else height)
    on_mirror = len(mirror) * (2 * j % height == 0)  # these rows are their own image
    weights = 1 / (1 + on_mirror)
    starts = np.outer(np.pad(j, (0, -len(j) % WIDTH), "edge"), e).reshape(-1, WIDTH, 2)
    index, sign = locate_sums(source, starts, np.outer(np.arange(length), d))

    terms = _label_terms(source, target, np.stack([d, e]).T * sides, periods, mirror)
    blocks = len(terms.ends) - 1
    k = range(-blocks * LANES, blocks * LANES)
    return LinesPlan(
        index_table(source, index, sign),
        plan_partial_dft(np.ones(length), k, length, 0.5, dtype),
        # Times 1 + i, a sum's two parts are the Hartley sums at λ and at -λ.
        plan_partial_dft(weights, range(height), height, scale * (1 + 1j), dtype),
        terms,
    )


def _label_terms(
    source: Domain, target: Domain, axes: Array, periods: list[int], mirror: Array
) -> LabelTerms:
    """Find each label's lowest image, and that image's mirror image."""
    alcove, (matrices, chi) = source.alcove, source.subgroup()
    t, (length, height) = target.vectors().T.astype(np.int32, order="C"), periods

    def frequencies(images: Array, which: Any, axis: int, low: int) -> Array:
        """Return those of ``images[which]`` of the labels, in the period from `low`."""
        pairing = alcove.adjugate @ images @ axes[:, axis] // alcove.determinant
        first, second = pairing.T.astype(np.int32)
        k = t[0] * first.take(which) + t[1] * second.take(which)
        return k - (k - low) // periods[axis] * periods[axis]  # quicker than %

    order, low = len(matrices), -(length // 2)
    keys = (abs(frequencies(matrices, w, 0, low)) * order + w for w in range(order))
    lowest, element = np.divmod(reduce(np.minimum, keys), order)
    blocks = (lowest // LANES).astype(np.uint16)  # which NumPy sorts by counting
    labels = np.argsort(blocks, kind="stable")
    t, element = t.take(labels, axis=1), element[labels].astype(np.intp)

    shape = len(labels), 2
    floats, sign = np.zeros(shape, np.uint32), np.zeros(shape, np.int8)
    terms = [(matrices, chi), *((matrices @ matrices[m], chi * chi[m]) for m in mirror)]
    for term, (images, signs) in enumerate(terms):
        k, m = frequencies(images, element, 0, low), frequencies(images, element, 1, 0)
        row = np.where((k < 0) & (m > 0), height - m, m)
        floats[:, term] = row * WIDTH + (k < 0) * LANES + np.abs(k) % LANES
        sign[:, term] = signs[element]
    ends = np.append(0, np.bincount(blocks).cumsum())
    return LabelTerms(ends, labels.astype(np.uint32), floats, sign)

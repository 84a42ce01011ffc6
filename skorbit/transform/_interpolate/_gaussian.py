"""The non-uniform FFT of the plane, with a Gaussian window.

A Gaussian needs four times the taps of Kaiser and Bessel's window, but its weights are
a table times powers of two numbers, so that none has to be evaluated (Greengard and
Lee; see docs/mathematics.md). Points are folded into the domain, and the fine grid is
unfolded into a box around it, whose axes are two short roots.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._native import (
    WIDTH,
    empty_packs,
    jit,
    lanewise,
    load,
    load_at,
    parallel_for,
    store,
)
from ..._shared import Array
from ...weyl import OrbitGrid
from ...weyl._internal import label_domain, locate, locate_sums, point_domain
from .._plans._plan import cached_per_grid
from .._plans._torus import integer_inverse
from .._transforms import inverse_orbit_transform

_RADIUS = 14  # steps; at twofold oversampling, errors are exp(-2π/3 times this)
_ROWS, _COLUMNS = 2 * _RADIUS, 2 * WIDTH  # of the window
_TILES = 64  # along each side of the box; points are visited by tile, for the cache
_BOX_FLOATS = 2**20  # of a batch, worked on at once
_THREAD_POINTS = 2**12  # the fewest that are worth a thread
_ON_WALL = 1e-6  # steps; without it, rounding could reflect a point for ever
_CORNER_M = 6  # a grid that holds the corners of every planar domain


class _Plan(NamedTuple):
    labels: Array  # where each label is among the fine grid's
    correction: Array  # 1 over the window's gain at each label
    sources: Array  # [row, column] of the box, into the fine grid
    sign: Array
    frame: Array  # from a point's s and 1 to its position in the box
    form: Array  # the window is exp(-k form k)
    table: Array  # its values at whole steps k


@cached_per_grid
def _get_plan(grid: OrbitGrid, M: int) -> _Plan:
    group, fine = grid.group, OrbitGrid(grid.group, M, grid.family)
    lengths = np.linalg.norm(group.simple_roots, axis=1)
    root, axes = lengths.min(), np.eye(2, dtype=np.int64)
    axes[~np.isclose(lengths, root)] = 1  # a long and a short root sum to a short one
    box_steps = integer_inverse(axes.T)
    steps = box_steps @ group.coweights

    # This width makes the aliases as small as the tails that are cut off.
    squares = np.square(grid.frequencies / M).sum(axis=1)
    a = math.pi * root * (root - math.sqrt(squares.max())) / _RADIUS
    cell_area = abs(np.linalg.det(steps))
    correction = np.exp(math.pi**2 / a * squares) * a / math.pi * cell_area
    form, shape = a * steps @ steps.T, np.array([_ROWS, _COLUMNS])
    k = np.indices((_ROWS, _COLUMNS)).reshape(2, -1).T - (shape // 2 - 1)
    table = empty_packs(len(k) // WIDTH, float)
    table[:] = np.exp(-(k @ form * k).sum(axis=1))

    domain, corners = point_domain(fine), OrbitGrid(group, _CORNER_M).points
    if domain.family.mirror is not None:
        mirrored = corners @ domain.alcove.reflection(domain.family.mirror).T
        corners = np.concatenate([corners, mirrored])
    corners = corners @ axes.T * M // _CORNER_M
    low, high = corners.min(axis=0) - shape // 2, corners.max(axis=0) + shape // 2 + 2
    rows = np.outer(np.arange(low[0], high[0]), box_steps[0])
    columns = np.outer(np.arange(low[1], high[1]), box_steps[1])
    index, sign = locate_sums(domain, rows[:, None], columns)
    labels = locate(label_domain(fine), grid.labels)[0]
    frame = np.column_stack([axes, -low - (shape // 2 - 1)]).astype(float)
    return _Plan(labels, correction, index[..., 0], sign[..., 0], frame, form, table)


def by_gaussian(
    spectra: Array, grid: OrbitGrid, x: Array, M: int, workers: int
) -> Array:
    """Sum rows of orbit functions at x, through the grid of density M.

    Real rows are coefficients in the real basis.
    """
    plan = _get_plan(grid, M)
    fine = OrbitGrid(grid.group, M, grid.family)
    domain, threads = point_domain(fine), min(workers, len(x) // _THREAD_POINTS)
    alcove, mirror = domain.alcove, domain.family.mirror
    heights = x @ (M * alcove.normals @ grid.group.simple_roots).T + M * alcove.far
    diagram = alcove.diagram.astype(float)
    positions, signs = np.empty(x.shape), np.empty(len(x))
    fold = partial(_fold, heights, diagram, domain.flags, mirror or 0, plan.frame)
    parallel_for(partial(fold, positions, signs), len(x), threads, x.size)
    tiles = (positions * (_TILES / max(plan.sources.shape))).astype(np.uint16)
    order = np.argsort(tiles[:, 0] * _TILES + tiles[:, 1], kind="stable")
    positions = positions.take(order, axis=0)

    result = np.empty((len(spectra), len(x)), spectra.dtype)
    step = max(_BOX_FLOATS // plan.sources.size, 1)
    real = spectra.dtype.kind != "c"
    for i in range(0, len(spectra), step):
        batch = spectra[i : i + step]
        padded = np.zeros((len(batch), len(fine)), batch.dtype)
        padded[:, plan.labels] = batch * plan.correction
        samples = inverse_orbit_transform(padded, fine, real=real, workers=workers)
        out = np.empty((len(batch), len(x)))
        for part in (np.real,) if real else (np.real, np.imag):
            boxes = part(samples).take(plan.sources, axis=1)
            boxes *= plan.sign
            sums = partial(
                _convolve, boxes, plan.form, plan.table, positions, order, out
            )
            parallel_for(sums, len(x), threads, out.size * _COLUMNS)
            np.multiply(out, signs, out=part(result[i : i + step]))
    return result


@jit
def _fold(
    heights: Array,
    diagram: Array,
    flags: Array,
    mirror: int,
    frame: Array,
    positions: Array,
    signs: Array,
    start: int,
    stop: int,
) -> None:
    """Reflect points into the domain. `word` is the XOR of the walls' `flags`."""
    for n in range(start, stop):
        word, moved = 0, True
        while moved:
            moved = False
            for k in range(len(flags)):
                below = heights[n, k] < -_ON_WALL
                height = heights[n, k] * below
                for j in range(len(flags)):
                    heights[n, j] -= height * diagram[j, k]
                word ^= flags[k] * below
                moved |= below
        across = heights[n, mirror] * (word & 1)  # to come back into H
        signs[n] = 1 - (word ^ flags[mirror] * (word & 1))
        s = heights[n, 0] - across * diagram[0, mirror]
        t = heights[n, 1] - across * diagram[1, mirror]
        for i in range(2):
            positions[n, i] = frame[i, 0] * s + frame[i, 1] * t + frame[i, 2]


@jit
def _convolve(
    boxes: Array,
    form: Array,
    table: Array,
    positions: Array,
    order: Array,
    out: Array,
    start: int,
    stop: int,
) -> None:
    # At an offset d, the weight of step k is table[k] exp(2 k form d - d form d).
    flat, sums, zeros = boxes.reshape(-1), np.empty(_COLUMNS), np.zeros(WIDTH)
    height, width = boxes.shape[1:]
    for row in range(len(boxes)):
        for n in range(start, stop):
            top, left = int(positions[n, 0]), int(positions[n, 1])
            d, e = positions[n, 0] - top, positions[n, 1] - left
            u, v = form[0, 0] * d + form[0, 1] * e, form[1, 0] * d + form[1, 1] * e
            power = math.exp(-u * (d + _ROWS - 2) - v * (e + _COLUMNS - 2))
            down, right = math.exp(2 * u), math.exp(2 * v)
            at = (row * height + top) * width + left
            a = b = load(zeros, 0)
            for i in range(_ROWS):
                first, second = load_at(flat, at), load_at(flat, at + WIDTH)
                a = a + lanewise(first, load(table, 2 * i)) * power
                b = b + lanewise(second, load(table, 2 * i + 1)) * power
                at += width
                power *= down
            store(sums, 0, a)
            store(sums, 1, b)
            # Horner's rule in four independent parts, which the CPU can overlap.
            square = right * right
            fourth, p, q, r, s = square * square, 0.0, 0.0, 0.0, 0.0
            for j in range(_COLUMNS - 4, -1, -4):
                p, q = p * fourth + sums[j], q * fourth + sums[j + 1]
                r, s = r * fourth + sums[j + 2], s * fourth + sums[j + 3]
            out[row, order[n]] = p + right * q + square * (r + right * s)

"""The routes' buffers of packs, and moving values between them and a grid's order.

The packs lie as ``[block, row, pack]``. Both kernels prefetch `ahead` packs, unless 0.
"""

from typing import NamedTuple

import numpy as np

from ..._native import (
    WIDTH,
    Passes,
    jit,
    lanewise,
    load,
    pick,
    place,
    prefetch_pack,
    store,
    widen,
)
from ..._shared import Array
from ...weyl._internal import Domain

_GROUP_BYTES = 2**18  # of the blocks that go through a stage together
# Past this size, the kernels wait for memory unless told what comes next.
_CACHED_BYTES = 2**20
_PACKS_AHEAD = 8


def group_and_prefetch(rows: Array, passes: Passes) -> tuple[int, int]:
    """Return how many blocks to take together, and how far ahead to prefetch."""
    group = max(1, _GROUP_BYTES // (len(rows) * passes.size * WIDTH * rows.itemsize))
    return group, _PACKS_AHEAD if rows.nbytes > _CACHED_BYTES else 0


class IndexTable(NamedTuple):
    """The sample or label behind each float of each block."""

    where: Array  # [block, float]
    sign: Array  # the same, or empty where χ = 1


def index_table(domain: Domain, index: Array, sign: Array) -> IndexTable:
    """Return the result of `locate_sums` as a table for the kernels below."""
    sign = sign.reshape(len(sign), -1) if domain.family.signed else np.empty((0, 0))
    return IndexTable(index.reshape(len(index), -1), sign.astype(np.int8, copy=False))


@jit
def gather(rows: Array, where: Array, sign: Array, z: Array, ahead: int) -> None:
    """Fill the start of `z` from `rows`."""
    packs = where.shape[1] // WIDTH
    for task in range(len(where) * len(rows)):
        first, origin = task // len(rows) * packs, task % len(rows) * rows.shape[1]
        for i in range(first, first + packs):
            if ahead and i + ahead < first + packs:
                prefetch_pack(rows, origin, where, i + ahead)
            pack = pick(rows, origin, where, i)
            if len(sign):
                pack = lanewise(pack, widen(sign, i, pack))
            store(z, task * packs + i - first, pack)


@jit
def scatter(z: Array, where: Array, sign: Array, rows: Array, ahead: int) -> None:
    """Write the start of `z` to `rows`, except where the index is `NOWHERE`."""
    packs = where.shape[1] // WIDTH
    for task in range(len(where) * len(rows)):
        first, origin = task // len(rows) * packs, task % len(rows) * rows.shape[1]
        for i in range(first, first + packs):
            if ahead and i + ahead < first + packs:
                prefetch_pack(rows, origin, where, i + ahead)
            pack = load(z, task * packs + i - first)
            if len(sign):
                pack = lanewise(pack, widen(sign, i, pack))
            place(rows, origin, where, i, pack)

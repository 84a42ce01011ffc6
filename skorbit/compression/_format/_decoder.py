"""A file opened for decoding."""

import math
import re
from itertools import chain
from typing import Any

import numpy as np

from ..._shared import Array, channels_back, check_integer
from ...lattice import PointLattice
from ...lattice._internal import (
    LAYOUTS,
    Lattice,
    LatticeLike,
    former_readings,
    resolve,
    sample_ndim,
)
from ...weyl import OrbitGrid, WeylGroup
from ...weyl._internal import group_alcove
from . import _planes
from ._container import Header, Masks, damaged, unpack
from ._deblock import STRENGTH_BITS, STRENGTH_UNIT, block_artefacts
from ._exact import LABELS, PLANE, PLANE_AND_STEPS, from_integers, read_channel
from ._integers import IntegerStream
from ._partition import Partition
from ._shapes import allowed_modes
from ._stream import Stream
from ._syntax import FileCoder


def _stored_lattice(name: str, max_pixels: int) -> LatticeLike:
    if (name or None) in LAYOUTS:
        return name or None
    if name.startswith("#"):
        raise ValueError(
            "data holds a point set or ternary table, whose positions are not stored; "
            "pass the lattice that encode was given."
        )
    grid = re.fullmatch(r"(\S+) ([0-9]+) (\S+)", name)
    size = group_alcove(WeylGroup(grid[1])).estimate_size(int(grid[2])) if grid else 0
    if not grid or size > max_pixels:
        raise damaged("its lattice is unknown, or larger than max_pixels")
    return OrbitGrid(grid[1], int(grid[2]), grid[3])


def _file_lattice(header: Header, lattice: LatticeLike, max_pixels: int) -> Lattice:
    """Return the lattice of a file, if `lattice` is the file's own or None."""
    max_values = 4 * max_pixels + 2**22
    if lattice is None:
        lattice = _stored_lattice(header.lattice, max_values)
    ndim, shape = sample_ndim(lattice), (header.height, header.width)
    match = None
    if ndim == 2 or shape == (len(lattice), 1):  # type: ignore[arg-type]
        # An earlier release may have given the same points other cells.
        former = former_readings(lattice) if isinstance(lattice, PointLattice) else ()
        readings = chain([resolve(lattice, shape[:ndim])], former)
        matches = (x for x in readings if _planes.lattice_name(x) == header.lattice)
        match = next(matches, None)
    if match is None:
        known = "another" if "#" in header.lattice else repr(header.lattice or None)
        raise ValueError(
            f"lattice must be the one that encode was given ({known}, with "
            f"{math.prod(shape):,} samples); got a different one, {lattice!r}."
        )
    if max(header.channel_axes, default=0) >= ndim + len(header.channel_axes):
        raise damaged("its channel axis is out of range")
    values = header.channels * math.prod(_planes.plane_shape(match))
    if values > max_values:
        raise ValueError(
            f"data claims {values:,} values with its channels and padding, over four "
            f"times max_pixels, {max_pixels:,}. Raise it if you trust the file."
        )
    return match


class Decoder:
    """A checked file, read as far as its first plane."""

    def __init__(self, data: Any, lattice: LatticeLike, max_pixels: int) -> None:
        max_pixels = check_integer(max_pixels, "max_pixels", 1)
        header, body, exact = unpack(data, max_pixels)
        self.header, self.lattice = header, _file_lattice(header, lattice, max_pixels)
        self._exact = IntegerStream(exact) if exact else None
        self._read_channels()
        self.blocks = _planes.mixing_blocks(len(self.planar))
        sides = [block.stop - block.start for block in self.blocks]
        sizes = [side**2 if side > 1 else 0 for side in sides]  # of the mixing matrices
        length = sum(sizes)
        if len(body) < length or (len(body) - length) % 4:
            raise damaged("its range code has the wrong length")
        entries = np.frombuffer(body[:length], np.int8)
        self.mixings = np.split(entries, np.cumsum(sizes[:-1], dtype=int))
        words = np.frombuffer(body[length:], "<u4").astype(np.uint32)
        self.coder = FileCoder(Stream(words), allowed_modes(header.groups))

        self.valid = exists = self.lattice.occupied()
        if header.masks >= Masks.SHARED:
            count = header.channels if header.masks == Masks.PER_CHANNEL else 1
            masks = [self.coder.mask(exists[0], exists[0]) for _ in range(count)]
            self.valid = np.array(masks)
        self.plane_valid = _planes.to_plane(self.lattice, self.valid.max(axis=0))
        if len(self.planar) and not self.plane_valid.any():
            raise damaged("its mask leaves no sample")

    def _read_channels(self) -> None:
        """Read how each channel is coded, and which of them have a plane."""
        count, dtype = self.header.channels, self.header.limits.dtype
        self.kinds = np.full(count, PLANE)
        self.limits = np.broadcast_to(self.header.limits, (count, 2))
        if self._exact is not None:
            self.kinds = self._exact.vector(None, count)
            ends = [self._exact.vector(None, count, "limits") for _ in range(2)]
            self.limits = from_integers(np.transpose(ends), dtype)
            step_dtype = np.dtype(np.float64 if dtype.kind == "f" else np.int64)
            self.step = from_integers(self._exact.vector(None, 1), step_dtype)
            known = (self.kinds >= PLANE) & (self.kinds <= LABELS)
            if not (known.all() and np.isfinite(self.limits).all()):
                raise damaged("a channel's kind or range is unknown")
        low, high = self.limits.astype(float).T
        self.planar = np.flatnonzero((self.kinds <= PLANE_AND_STEPS) & (low < high))

    def partition(self) -> Partition:
        """Read the tiles of the next plane."""
        return Partition(self.coder.tree(self.plane_valid), self.plane_valid)

    def _read_plane(self) -> Array:
        partition = self.partition()
        plane = partition.synthesise(self.coder.coefficients(partition))
        if strength := self.coder.number(STRENGTH_BITS):
            plane -= strength / STRENGTH_UNIT * block_artefacts(plane, self.plane_valid)
        return self.lattice.from_axial(plane) * _planes.step_of(self.header.fineness)

    def image(self) -> Array:
        """Read all planes, and return the image as it was given."""
        header, lattice = self.header, self.lattice
        arrays = np.empty((header.channels, *lattice.array_shape), self.limits.dtype)
        arrays[...] = self.limits[:, :1, None]
        for block, mixing in zip(self.blocks, self.mixings, strict=False):
            channels = self.planar[block]
            planes = np.array([self._read_plane() for _ in channels])
            for c, unit in zip(channels, _planes.unmix(planes, mixing), strict=True):
                arrays[c] = _planes.from_unit(unit, self.limits[c])
        self.coder.stream.finish()
        valid = np.broadcast_to(self.valid, arrays.shape)
        if self._exact is not None:
            for c, kind in enumerate(self.kinds):
                limits = self.limits[c]
                read_channel(self._exact, kind, valid[c], self.step, limits, arrays[c])
            self._exact.finish()
        if header.masks >= Masks.SHARED:
            arrays[~valid] = 0
        image = self._in_original_shape(arrays)
        if header.masks == Masks.PLAIN:
            return image
        return np.ma.array(image, mask=~self._in_original_shape(valid))

    def _in_original_shape(self, arrays: Array) -> Array:
        axes, shape = self.header.channel_axes, self.header.channel_shape
        values = channels_back(self.lattice.from_array(arrays), axes, shape)
        return np.ascontiguousarray(values)

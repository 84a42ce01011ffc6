"""The encoder, from an image to a file.

1. Each channel is given a kind and a range (`_channel_kinds`).
2. The channels that may lose detail become planes (`_make_planes`).
3. Each plane is cut into pieces and quantised (`_tile_search`), then range-coded.
4. What the planes do not hold goes into the exact part (`_error_bound`).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import (
    Array,
    ChannelAxis,
    as_masked,
    as_numeric,
    channel_axes,
    channel_shape,
    channels_first,
    refuse_infinite,
    warn,
)
from ...lattice._internal import Lattice, LatticeLike, lattice_of
from .._format import _exact, _planes
from .._format._container import Header, Masks, pack
from .._format._deblock import STRENGTH_BITS, STRENGTH_UNIT, block_artefacts
from .._format._exact import PLANE, PLANE_AND_STEPS, STEPS, to_integers
from .._format._integers import IntegerStream
from .._format._partition import Partition
from .._format._planes import COARSEST, OCTAVE, mixing_blocks, step_of
from .._format._shapes import ALL_GROUPS, allowed_modes
from .._format._stream import Stream
from .._format._syntax import FileCoder
from ._channel_kinds import choose_kinds
from ._error_bound import count_steps, too_far, widest_step
from ._make_planes import decorrelate, filled_plane
from ._tile_search import choose_tree, quantise

MAX_VALUES = 2**30
_FINEST = 24 * OCTAVE  # a step of 2⁻¹⁶ of the range keeps all coefficients below 2²⁴
_QUALITIES, _STEPS = [0, 25, 50, 75, 90, 100], [200, 45, 24, 14, 7, 0.7]  # for uint8
_STEP_PER_ERROR = 2.3  # the planes' step over `max_error`; tuned on photographs
_RATE_AIM, _RATE_TOLERANCE, _MAX_TRIES = 0.005, 0.03, 24
# Half the step about doubles the rate. Tries overshoot ever more, to bracket it.
_OVERSHOOT, _OVERSHOOT_GROWTH = 1.15, 1.6


def _split_channels(
    image: Array, lattice: Lattice, channel_axis: ChannelAxis
) -> tuple[Array, Array, Masks]:
    """Return the arrays [channel, row, column], and the masks and their kind."""
    ndim, values = len(lattice.shape), np.ma.getdata(image)
    dtype = image.dtype.newbyteorder("=") if image.itemsize <= 8 else np.dtype(float)
    values = channels_first(values.astype(dtype, copy=False), ndim, channel_axis)
    arrays = lattice.to_array(values)
    if not np.ma.is_masked(image):
        kind = Masks.NONE_MISSING if np.ma.isMaskedArray(image) else Masks.PLAIN
        return arrays, lattice.occupied(), kind
    unmasked = channels_first(~np.ma.getmaskarray(image), ndim, channel_axis)
    valid = lattice.to_array(unmasked)
    if (valid == valid[:1]).all():
        return arrays, valid[:1], Masks.SHARED
    return arrays, valid, Masks.PER_CHANNEL


class Encoder:
    """An image made ready to be coded at a quality, at a rate, or within a bound.

    With `needs_plane`, even labels become a plane, for a rate or group to act on.
    Under a bound, no sample turns into the `marker` of missing data, or out of it.
    """

    def __init__(
        self,
        image: ArrayLike,
        lattice: LatticeLike,
        channel_axis: ChannelAxis,
        max_error: float | None = None,
        groups: int = ALL_GROUPS,
        needs_plane: bool = False,
        allow_infinite: bool = False,
        marker: float | None = None,
    ) -> None:
        array = as_numeric(image, "image")
        self.lattice = lattice_of(array, lattice, channel_axis)
        n_channels = array.size // self.lattice.size
        n_values = n_channels * math.prod(_planes.plane_shape(self.lattice))
        if n_values > MAX_VALUES:
            raise ValueError(
                f"image has {n_values:,} values, padded; the limit is {MAX_VALUES:,}."
            )
        if array.itemsize > 8 and max_error is not None:
            raise TypeError(f"max_error takes at most 64 bits, got {array.dtype}.")
        self.arrays, self.masks, mask_kind = _split_channels(
            as_masked(image, "image"), self.lattice, channel_axis
        )
        self.valid = np.broadcast_to(self.masks, self.arrays.shape)
        if self.arrays.dtype.kind == "f" and not allow_infinite:
            refuse_infinite(self.arrays[self.valid], "image")

        self.max_error = max_error
        self.kinds, self.limits, self.exceptions = choose_kinds(
            self.arrays, self.valid, max_error, needs_plane
        )
        self.planar = np.flatnonzero(self.kinds == PLANE)
        if max_error and marker is not None:  # those near enough are stored exactly
            for c in self.planar:
                distance = abs(self.arrays[c].astype(float) - float(marker))
                self.exceptions[c] |= self.valid[c] & (distance <= max_error)
        self.planes, self.mixings = self._make_planes()
        limits = self.limits[self.planar] if self.planes else self.limits
        height, width = [*self.lattice.shape, 1][:2]
        self.header = Header(
            height,
            width,
            channel_shape=channel_shape(array.shape, channel_axis),
            channel_axes=channel_axes(channel_axis, array.ndim),
            masks=mask_kind,
            groups=groups,
            fineness=0,
            lattice=_planes.lattice_name(self.lattice),
            limits=np.array([limits.min(), limits.max()], limits.dtype),
        )

    def at_quality(self, quality: float) -> bytes:
        """Return the file of a quality from 0 to 100."""
        log_step = np.interp(quality, _QUALITIES, np.log2(_STEPS))
        low, high = self.header.limits.tolist()
        span = max(high - low, 1) if self.arrays.dtype == np.uint8 else 255
        fineness = round(OCTAVE * (COARSEST - log_step + math.log2(span)))
        coded, _ = self._code_planes(fineness)
        return self._file(fineness, coded, self._exact_part(self.kinds, {}))

    def at_rate(self, bpp: float) -> bytes:
        """Return the file nearest to a rate, warning if it is not within 3%."""
        target, best = bpp * self.lattice.size / 8, b""
        exact = self._exact_part(self.kinds, {})
        excess: dict[int, float] = {}  # of each fineness tried, in octaves of size
        low, high, fineness = -1, _FINEST + 1, _FINEST // 2  # the search's bracket
        while high - low > 1 and len(excess) < _MAX_TRIES:
            data = self._file(fineness, self._code_planes(fineness)[0], exact)
            if not best or abs(len(data) - target) < abs(len(best) - target):
                best = data
            if abs(len(data) / target - 1) < _RATE_AIM or not self.planes:
                break
            excess[fineness] = math.log2(len(data) / target)
            low, high = (fineness, high) if len(data) < target else (low, fineness)
            if low in excess and high in excess:  # a secant, kept off the ends
                fraction = excess[low] / (excess[low] - excess[high])
                guess = low + (high - low) * min(max(fraction, 0.1), 0.9)
            else:
                growth = _OVERSHOOT_GROWTH ** (len(excess) - 1)
                guess = fineness - OCTAVE * excess[fineness] * growth * _OVERSHOOT
            fineness = min(max(round(guess), low + 1), high - 1)
        if abs(len(best) / target - 1) > _RATE_TOLERANCE:
            warn(
                f"bpp={bpp:g} cannot be reached on this image; the nearest rate is "
                f"{8 * len(best) / self.lattice.size:.4g}."
            )
        return best

    def within_bound(self) -> bytes:
        """Return the smaller file that keeps `max_error`: with planes or without."""
        planar = self.kinds == PLANE
        exact = self._exact_part(np.where(planar, STEPS, self.kinds), {})
        without_planes = self._file(0, self._start_coder().stream.finish(), exact)
        if not self.planes:
            return without_planes
        # Span and bound are both halved, which keeps the range of huge floats finite.
        span = float(np.diff(self.limits[planar].astype(float) / 2).max())
        bound = float(widest_step(self.max_error or 0, self.arrays.dtype)[0]) / 4
        octaves = math.log2(span or 1) - math.log2(_STEP_PER_ERROR * bound or 1e-320)
        fineness = min(max(round(OCTAVE * (COARSEST + octaves)), 0), _FINEST)
        coded, decoded = self._code_planes(fineness)
        units: dict[int, Array] = {}  # each channel as decoded, from -1/2 to 1/2
        for i, block in enumerate(mixing_blocks(len(decoded))):
            channels = _planes.unmix(np.array(decoded[block]), self.mixings[i])
            units.update(zip(self.planar[block], channels, strict=True))
        exact = self._exact_part(np.where(planar, PLANE_AND_STEPS, self.kinds), units)
        return min(without_planes, self._file(fineness, coded, exact), key=len)

    def _make_planes(self) -> tuple[list[Array], list[Array]]:
        """Return the planes, and the mixing matrix of each block of them."""
        planes, mixings, regular = [], [], self.valid & ~self.exceptions
        for block in mixing_blocks(len(self.planar)):
            channels = [
                filled_plane(self.lattice, self.arrays[c], regular[c], self.limits[c])
                for c in self.planar[block]
            ]
            components, mixing = decorrelate(np.array(channels))
            planes += list(components)
            mixings.append(mixing)
        return planes, mixings

    def _start_coder(self) -> FileCoder:
        """Return a coder that has written the masks."""
        coder = FileCoder(Stream(), allowed_modes(self.header.groups))
        if self.header.masks >= Masks.SHARED:
            for mask in self.masks:
                coder.mask(self.lattice.occupied()[0], mask)
        return coder

    def _code_planes(self, fineness: int) -> tuple[bytes, list[Array]]:
        """Return the planes' bytes, and under a bound what they decode to."""
        coder, step, decoded_planes = self._start_coder(), step_of(fineness), []
        modes = allowed_modes(self.header.groups)
        valid = _planes.to_plane(self.lattice, self.masks.max(axis=0))
        for plane in self.planes:
            plane = plane / np.float32(step)
            tree = coder.tree(valid, choose_tree(plane, valid, modes))
            partition = Partition(tree, valid)
            coefficients = quantise(plane, partition)
            decoded = partition.synthesise(coefficients, plane)  # sets the constants
            coder.coefficients(partition, coefficients)
            # The strength of deblocking is fitted by least squares.
            artefacts = block_artefacts(decoded, valid)
            overlap = np.sum(artefacts * (decoded - plane), dtype=float)
            fit = overlap / (np.sum(artefacts**2, dtype=float) or 1)
            strength = round(min(max(STRENGTH_UNIT * fit, 0), 2**STRENGTH_BITS - 1))
            coder.number(STRENGTH_BITS, strength)
            if self.max_error is not None:
                decoded -= strength / STRENGTH_UNIT * artefacts
                decoded_planes.append(self.lattice.from_axial(decoded) * step)
        matrices = b"".join(mixing.tobytes() for mixing in self.mixings)
        return matrices + coder.stream.finish(), decoded_planes

    def _exact_part(self, kinds: Array, units: dict[int, Array]) -> bytes:
        """Return what planes do not hold, given each channel's decoded `units`."""
        one_range = (self.limits == self.header.limits).all()
        if one_range and (kinds == PLANE).all() and not self.exceptions.any():
            return b""
        stream, bound = IntegerStream(), self.max_error or 0
        step = widest_step(bound, self.arrays.dtype)
        stream.vector(kinds, len(kinds))
        for ends in to_integers(self.limits).T:
            stream.vector(ends, len(kinds), "limits")
        stream.vector(to_integers(step), 1)
        for c, values in enumerate(self.arrays):
            valid, limits = self.valid[c], self.limits[c]
            integers, exceptions = to_integers(values), self.exceptions[c]
            if kinds[c] in (PLANE_AND_STEPS, STEPS):
                base = np.full_like(values, limits[0])
                if c in units:
                    base = _planes.from_unit(units[c], limits)
                integers = count_steps(values, base, step)
                decoded = _exact.take_steps(integers, base, step, limits)
                exceptions = exceptions | (valid & too_far(decoded, values, bound))
            _exact.write_channel(stream, kinds[c], integers, valid, exceptions, values)
        return stream.finish()

    def _file(self, fineness: int, planes: bytes, exact: bytes) -> bytes:
        return pack(self.header._replace(fineness=fineness), planes, exact)

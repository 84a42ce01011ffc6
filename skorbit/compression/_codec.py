"""The codec's public functions."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, ChannelAxis, check_choice, check_number
from ..lattice._internal import LatticeLike
from ..weyl import WeylGroup
from ._encode._encoder import Encoder
from ._format._decoder import Decoder
from ._format._shapes import ALL_GROUPS, GROUPS

MAX_PIXELS = 2**27


def check_groups(group: str | WeylGroup | None) -> int:
    """Return a bit for each group that tiles may use."""
    if group is None:
        return ALL_GROUPS
    return 1 << GROUPS.index(check_choice(WeylGroup(group).name, "group", GROUPS))


def check_rate(bpp: float) -> float:
    """Return a positive rate."""
    if check_number(bpp, "bpp") <= 0:
        raise ValueError(f"bpp must be above 0, got {bpp}.")
    return float(bpp)


def check_bound(max_error: float | None, bpp: float | None = None) -> float | None:
    """Return a bound on the error, which leaves no rate to choose."""
    if max_error is not None and bpp is not None:
        raise ValueError("Give bpp or max_error, not both: each decides the other.")
    return None if max_error is None else check_number(max_error, "max_error", 0)


def encode(
    image: ArrayLike,
    quality: float = 75,
    *,
    bpp: float | None = None,
    max_error: float | None = None,
    group: str | WeylGroup | None = None,
    lattice: LatticeLike = None,
    channel_axis: ChannelAxis = None,
) -> bytes:
    """Compress an image: by a quality, to a rate, within a bound, or without loss.

    Masks, NaN, far outliers and channels of few values are always kept exactly.
    The rest is cut into rectangles and triangles, and expanded in orbit functions [1]_.

    Parameters
    ----------
    image : array_like
        Booleans, integers or floats: a 2-D array, or a vector on a grid or point
        set; with `channel_axis`, one more axis. Missing cells are NaN, or masked.
    quality : float, default 75
        From 0 to 100. It sets the quantiser's step, as a fraction of 255 for
        uint8, or else of each channel's range less outliers. Even 100 is not lossless.
    bpp : float, optional
        Bits for each pixel, in place of `quality`. It counts the whole file, and
        all channels together. If no file is within 3%, the nearest comes with a
        warning.
    max_error : float, optional
        In place of `quality`: no sample is further off than this, in the image's own
        units. With 0, every bit is kept.
    group : {"A2", "C2", "G2", "A1xA1"} or WeylGroup, optional
        The pieces that tiles are cut into: that group's triangles, or for
        ``"A1xA1"`` rectangles with the DCT-II. By default each tile takes its best.
    %(lattice)s %(channel_axis)s

    Returns
    -------
    bytes
        The file, which `decode` opens.

    %(references_to_paper)s

    Examples
    --------
    >>> from skimage import data
    >>> from skorbit.compression import encode
    >>> round(8 * len(encode(data.coins(), bpp=0.5)) / data.coins().size, 1)
    0.5
    """
    quality = check_number(quality, "quality", 0, 100)
    rate = None if bpp is None else check_rate(bpp)
    bound = check_bound(max_error, bpp)
    needs_plane = bound is None and (bpp is not None or group is not None)
    group_bits = check_groups(group)
    encoder = Encoder(image, lattice, channel_axis, bound, group_bits, needs_plane)
    if bound is not None:
        return encoder.within_bound()
    return encoder.at_quality(quality) if rate is None else encoder.at_rate(rate)


def decode(
    data: bytes, *, lattice: LatticeLike = None, max_pixels: int = MAX_PIXELS
) -> Array:
    """Return the image in a file from `encode`.

    Parameters
    ----------
    data : bytes
        The file.
    lattice : str, OrbitGrid, PointLattice or TernaryLattice, optional
        The one that `encode` was given. Only point sets and ternary tables need
        it, since their positions are not stored.
    max_pixels : int, default 2**27
        Refuse a file that claims more pixels, or over four times as many values
        with its channels and padding, before any memory is asked for.

    Returns
    -------
    ndarray
        The original shape and dtype, within the original range. It is a masked
        array if the original was, with 0 under the mask.

    Raises
    ------
    ValueError
        If the file is truncated, altered, foreign, too large or of a newer
        version, or if `lattice` is a different one.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit.compression import decode, encode
    >>> decode(encode(np.array([[10, 20], [30, 40]], "uint8"), 100))
    array([[10, 20],
           [30, 40]], dtype=uint8)
    """
    return Decoder(data, lattice, max_pixels).image()


def tile_map(
    data: bytes, *, lattice: LatticeLike = None, max_pixels: int = MAX_PIXELS
) -> dict[str, Array]:
    """Return the pieces that `encode` chose; with channels, for their main axis.

    Parameters
    ----------
    data : bytes
        The file.
    lattice, max_pixels : optional
        As in `decode`.

    Returns
    -------
    dict of ndarray
        For each sample, the number of its ``"piece"``, that piece's ``"group"``
        and the ``"size"`` of its tile. Missing samples, and all of an image that
        is stored without planes, have -1, ``""`` and 0.

    Examples
    --------
    >>> from skorbit import data
    >>> from skorbit.compression import encode, tile_map
    >>> str(tile_map(encode(data.hexagon(), group="C2"))["group"][0, 0])
    'C2'
    """
    decoder = Decoder(data, lattice, max_pixels)
    owner, runs = np.full(decoder.plane_valid.shape, -1), []
    if len(decoder.planar):
        partition = decoder.partition()
        owner, runs = partition.owner, partition.runs
    piece = decoder.lattice.from_array(decoder.lattice.from_axial(owner)[None])[0]
    # A last entry serves the missing samples, whose piece is -1.
    counts = [len(run.cells) for run in runs] + [1]
    return {
        "piece": piece,
        "group": np.repeat([run.basis.group for run in runs] + [""], counts)[piece],
        "size": np.repeat([run.size for run in runs] + [0], counts)[piece],
    }

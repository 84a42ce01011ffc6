"""Where one label meets another: the samples, and the edges between them."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._shared import (
    Array,
    ChannelAxis,
    check_choice,
    check_integer,
    check_number,
    chunked,
    is_lazy,
    is_volume,
    warn,
)
from ..lattice._internal import (
    LatticeLike,
    Samples,
    Spacing,
    Volume,
    cell_sides,
    check_spacing,
    cut_cells,
    radius_reach,
    read_labels,
    warn_of_unequal_steps,
)
from ..morphology._internal import local_extreme, touching


def _differ_in_array(labels: Array, connectivity: int, valid: Array | None) -> Array:
    """Do as `_labels_differ`, in a square array of any number of dimensions."""
    footprint = ndimage.generate_binary_structure(labels.ndim - 1, connectivity)[None]
    ranks = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    greatest, negated_least = (
        ndimage.maximum_filter(
            x if valid is None else np.where(valid, x, -labels.size),
            footprint=footprint,
        )
        for x in (ranks, -ranks)
    )
    return greatest > -negated_least


def _labels_differ(samples: Samples, connectivity: int, valid: Array | None) -> Array:
    """Return where a sample and its neighbours hold more than one valid label."""
    if isinstance(samples, Volume):
        return _differ_in_array(samples.values, connectivity, valid)
    table = touching(samples.lattice, connectivity)
    extreme = partial(local_extreme, table, samples.values, valid)
    return extreme(True) != extreme(False)


def _between_pixels(samples: Samples) -> Array:
    """Return the boundaries in an array with a line inserted between each two."""
    count, *sides = samples.values.shape
    labels = np.zeros((count, *(2 * n - 1 for n in sides)), samples.values.dtype)
    valid = np.zeros(labels.shape, bool)
    pixels = slice(None), *[slice(None, None, 2)] * len(sides)
    labels[pixels], valid[pixels] = samples.values, samples.where(np.array(True))
    return _differ_in_array(labels, len(sides), valid)


def _background_number(background: Any, names: Array | None) -> Any:
    if names is None:
        check_number(background, "background")
        return background
    if background not in (0, *names):
        warn(f"background={background!r} is none of the labels, which are strings.")
    return 1 + names.tolist().index(background) if background in list(names) else 0


@chunked(radius_reach)
def _find_boundaries(
    label_image: ArrayLike,
    connectivity: int,
    mode: str,
    background: Any,
    lattice: LatticeLike,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    samples: Samples
    if is_volume(label_image, lattice, channel_axis):
        samples, names = Volume(label_image, mask, channel_axis), None
    else:
        samples, names = read_labels(label_image, lattice, mask, channel_axis)
    if mode == "subpixel":
        return samples.restore_channels(_between_pixels(samples))
    boundaries = _labels_differ(samples, connectivity, samples.valid)
    if mode != "thick":
        objects = samples.where(samples.values != _background_number(background, names))
        if mode == "inner":
            boundaries &= objects
        else:  # on square pixels, objects also meet at their corners
            corners = samples.lattice.rank if lattice is None else connectivity
            kept = _labels_differ(samples, corners, objects) | ~objects
            if lattice is None and names is None and background:
                kept |= samples.values < background  # as in scikit-image
            boundaries &= kept
    return samples.restore_channels(samples.where(boundaries))


def find_boundaries(
    label_image: ArrayLike | None = None,
    connectivity: int = 1,
    mode: str = "thick",
    background: float | str = 0,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    label_img: ArrayLike | None = None,
) -> Array:
    """Mark the samples that have a nearest neighbour with another label.

    On square arrays, of any number of dimensions, it is
    `skimage.segmentation.find_boundaries`.

    Parameters
    ----------
    %(labels)s
    connectivity : int, default 1
        Along how many axes at once a neighbour may lie: 2 adds the corners of a square.
        A hexagon has six neighbours either way.
    mode : {"thick", "inner", "outer", "subpixel"}, default "thick"
        Both sides of each boundary; not the background; the background's side, and both
        sides between two objects; or, on square pixels, the lines between them, in an
        array whose sides are ``2 n - 1``.
    background : number or str, default 0
        The label that is no object. As in scikit-image, ``"outer"`` on square pixels
        marks both sides of the labels below a `background` other than 0.
    %(lattice)s %(mask)s %(channel_axis)s
    label_img : array_like, optional
        scikit-image's name for `label_image`.

    Returns
    -------
    ndarray of bool
        Borders and holes are no boundaries. A dask array gives a lazy one.

    Examples
    --------
    >>> from skorbit import segmentation
    >>> segmentation.find_boundaries([["a", "a", "b", "b"]], lattice="odd-r")
    array([[False,  True,  True, False]])
    """
    if (label_image is None) == (label_img is None):
        raise TypeError("find_boundaries needs one of label_image and label_img.")
    labels: Any = label_img if label_image is None else label_image
    check_integer(connectivity, "connectivity", 1)
    check_choice(mode, "mode", ("thick", "inner", "outer", "subpixel"))
    if mode == "subpixel" and (lattice is not None or is_lazy(labels) or is_lazy(mask)):
        raise ValueError(
            "mode='subpixel' needs square pixels, and no dask array. For the edges "
            "between cells on any lattice, see boundary_table."
        )
    on = lattice, mask, channel_axis
    return _find_boundaries(labels, connectivity, mode, background, *on)


def boundary_table(
    label_image: ArrayLike,
    *,
    spacing: Spacing = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> dict[str, Array]:
    """List the nearest neighbours whose labels differ, as columns for a DataFrame.

    The lattice must be planar. Borders and holes are no boundaries; edges end at walls.

    Parameters
    ----------
    %(labels)s %(spacing)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    dict of ndarray
        One row for each pair, in order of ``sample-0`` and then ``sample-1``, which is
        the greater. These count an array's samples in C order. ``label-0`` and
        ``label-1`` are their labels, among which 0 is like any other. The edge between
        their cells has a ``length``, and runs from ``start-0``, ``start-1`` to
        ``end-0``, ``end-1``, along the axes of `skorbit.lattice.positions`. With
        channels, a first column, ``channel``, numbers them.

    Examples
    --------
    >>> from skorbit import segmentation
    >>> table = segmentation.boundary_table([[1, 1, 2]], spacing=0.5)
    >>> table["sample-0"], table["label-1"], table["length"], table["start-1"]
    (array([1]), array([2]), array([0.5]), array([0.75]))
    """
    samples, names = read_labels(label_image, lattice, mask, channel_axis)
    geometry = samples.lattice
    if geometry.rank != 2:
        raise ValueError(f"boundary_table needs a planar lattice, got {lattice}.")
    units = check_spacing(geometry, spacing)
    warn_of_unequal_steps(geometry, spacing)
    labels = samples.values.reshape(-1, geometry.size)
    steps, sides = cell_sides(geometry)
    neighbours = geometry.neighbours(steps)
    differ = (labels[:, :, None] != labels[:, neighbours]) & (neighbours >= 0)
    if samples.valid is not None:
        valid = samples.valid.reshape(-1, geometry.size)
        differ &= valid[:, :, None] & valid[:, neighbours]
    channel, sample, step = np.nonzero(differ)
    pairs = np.sort([sample, neighbours[sample, step]], axis=0)
    order = np.lexsort((pairs[1], pairs[0], channel))
    channel, pairs = channel[order], pairs[:, order]
    sample, step = sample[order], step[order]

    slide = geometry.slide_numbers[pairs[0]]
    middle = geometry.positions[pairs].mean(axis=0) * units.scale[slide]
    placed = check_spacing(geometry, "lattice" if spacing is None else spacing)
    half_edge = (sides @ placed.steps)[slide, step] / 2
    length = np.linalg.norm(sides @ units.steps, axis=2)[slide, step]
    if cut := cut_cells(geometry, sample):
        at = cut.at
        ends = cut.edges[np.arange(len(at)), step[at]] * geometry.step_length
        ends += geometry.positions[sample[at]] @ [[1], [1j]]
        ends = np.stack([ends.real, ends.imag], axis=-1) * units.scale
        middle[at] = ends.mean(axis=1)
        kept = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / 2
        kept /= np.linalg.norm(half_edge[at], axis=1)
        length[at] *= kept
        half_edge[at] *= kept[:, None]
    values = labels[channel, pairs]
    table = {"channel": channel} if samples.channels else {}
    table["sample-0"], table["sample-1"] = pairs
    table["label-0"], table["label-1"] = values if names is None else names[values - 1]
    table["length"] = length
    table["start-0"], table["start-1"] = (middle - half_edge).T
    table["end-0"], table["end-1"] = (middle + half_edge).T
    return table

"""The edges between cells of different labels, as a table."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, ChannelAxis
from ..lattice._internal import (
    LatticeLike,
    Spacing,
    cell_sides,
    check_spacing,
    cut_cells,
    read_labels,
    warn_of_unequal_steps,
)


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
    columns = {
        "sample": pairs,
        "label": values if names is None else names[values - 1],
        "length": length,
        "start": (middle - half_edge).T,
        "end": (middle + half_edge).T,
    }
    table = {"channel": channel} if samples.channels else {}
    for name, column in columns.items():
        if column.ndim == 1:
            table[name] = column
        else:
            table[f"{name}-0"], table[f"{name}-1"] = column
    return table

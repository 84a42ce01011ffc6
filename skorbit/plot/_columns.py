"""A fitted transformer's columns, read from its public attributes for the plots."""

from typing import Any

import numpy as np

from .._shared import Array, as_float, channels_first, refuse_nonfinite
from ..lattice._internal import picture_axes, resolve, sample_ndim
from ..weyl import WeylGroup
from ._canvas import check_planar
from ._cells import Slides, place_cells


def _read(transformer: Any) -> tuple[dict[str, Array], Array, Array]:
    """Return the table of columns, their labels, and the wave of each unit label."""
    table = transformer.columns_
    ndim = sample_ndim(transformer.lattice_)
    if len(transformer.image_shape_) < ndim:
        raise ValueError("Only transforms of images can be drawn, not of 1-D signals.")
    labels = np.column_stack([table["label-0"], table["label-1"]])
    if not hasattr(transformer, "group"):  # the DCT's labels are rows and columns
        return table, labels, np.eye(2)[::-1]
    lattice = transformer.lattice_
    grid = resolve(lattice, (len(lattice),)).grid if ndim == 1 else None
    group = WeylGroup(transformer.group or "A2") if grid is None else grid.group
    check_planar(group)
    return table, labels, group.weights


def mean_spectrum(row: Any, transformer: Any) -> tuple[Array, Array, Array]:
    """Return frequencies, the RMS of a row's columns at each, and the unit waves."""
    (table, labels, waves), row = _read(transformer), as_float(row, "coefficients")
    if row.shape not in ((len(labels),), (1, len(labels))):
        raise ValueError(
            f"coefficients must be one row of {len(labels)} columns, got {row.shape}."
        )
    refuse_nonfinite(row, "coefficients")
    # Domains differ in size, so each column goes to the nearest label of a typical one.
    lengths = np.linalg.norm(labels @ waves, axis=1)
    units = table["frequency"] / np.where(lengths, lengths, 1)
    unit = np.median(units[lengths > 0]) if lengths.any() else 1
    nearest = np.rint(labels * (units / unit)[:, None])
    cells, numbers = np.unique(nearest @ [1, 1j], return_inverse=True)
    squares = np.bincount(numbers, np.square(row.ravel())) / np.bincount(numbers)
    at = np.column_stack([cells.real, cells.imag]) @ waves
    return unit * at, np.sqrt(squares), unit * waves


def first_functions(transformer: Any, count: int) -> tuple[Array, Array, Array, Slides]:
    """Return the largest domain's smoothest functions: labels, values and cells."""
    table, labels, _ = _read(transformer)
    domain = np.bincount(table["domain"]).argmax()
    is_candidate = (table["domain"] == domain) & (table["channel"] == 0)
    chosen = np.flatnonzero(is_candidate)[:count]
    rows = np.equal.outer(chosen, np.arange(len(labels))).astype(np.float32)
    images = np.asarray(transformer.inverse_transform(rows))
    images = images.reshape(-1, *transformer.image_shape_)
    ndim, axis = sample_ndim(transformer.lattice_), transformer.channel_axis_
    planes = np.array([channels_first(x, ndim, axis)[0] for x in images])
    shown = planes.any(axis=0).ravel()
    lattice = resolve(transformer.lattice_, planes.shape[1:])
    values = planes.reshape(len(planes), -1)[:, shown]
    xy = picture_axes(transformer.lattice_)[0]
    return labels[chosen], values, *place_cells(lattice, shown, xy)

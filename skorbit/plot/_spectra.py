"""Magnitudes drawn at their frequencies, and the columns of a fitted transformer."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .._shared import Array, as_float, channels_first, refuse_nonfinite
from ..lattice._internal import LatticeLike, Samples, picture_axes, resolve, sample_ndim
from ..transform._internal import check_samples
from ..weyl import WeylGroup
from ._canvas import Frame, check_planar, current_axes, draw_cells
from ._cells import Slides, cell_corners, place_cells, present

_MAX_FREQUENCIES = 2**26  # cells to draw, which take tens of gigabytes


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


def _mean_spectrum(row: Any, transformer: Any) -> tuple[Array, Array, Array]:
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


def _draw(
    ax: Any, at: Array, cell: Array, magnitudes: Array, least: float, style: Any
) -> Any:
    """Draw cells, by default on a log scale down to `least` times the greatest."""
    if "norm" not in style:
        style["norm"] = "log"
        magnitudes = np.maximum(magnitudes, least * magnitudes.max() or 1)
    return draw_cells(ax, at, [(np.arange(len(at)), cell)], magnitudes, **style)


def spectrum(
    coefficients: ArrayLike, grid: Any, *, ax: Any = None, **style: Any
) -> Any:
    """Draw the magnitudes of coefficients at their frequencies.

    Parameters
    ----------
    coefficients : array_like of shape (n,)
        As `skorbit.transform.orbit_transform` returns them, or one row of a
        transformer's. Those have another order, so a grid would scramble them.
    grid : OrbitGrid or fitted transformer
        Their grid, of rank 2; or their transformer. Then each cell is the root mean
        square over domains and channels, and the axes are in cycles per step.

        .. versionadded:: 0.4
           A transformer.
    %(ax)s
    **style
        As in `image`. The colours span six decades unless ``norm`` is given.

    %(returns_cells)s

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import OrbitGrid, plot
    >>> cells = plot.spectrum([3, -1, 2j], OrbitGrid("A2", 1), ax=Figure().subplots())
    >>> cells.get_array().tolist()
    [3.0, 1.0, 2.0]
    """
    if hasattr(grid, "inverse_transform"):
        at, magnitudes, weights = _mean_spectrum(coefficients, grid)
    else:
        magnitudes = np.abs(check_samples(coefficients, "coefficients", grid, -1))
        check_planar(grid.group)
        magnitudes = Samples(as_float(magnitudes, "coefficients"), grid).values[0]
        at, weights = grid.frequencies, grid.group.weights
    # The shortest weight and its nearest image span the labels.
    steps = np.array([weights[0], weights[1], weights[0] - weights[1]])
    steps = steps[np.argsort(np.square(steps).sum(axis=1), kind="stable")[:2]]
    if steps[0] @ steps[1] < 0:
        steps[1] *= -1
    a, b = steps
    cell = cell_corners(steps, hexagonal=a @ b > 0.25 * a @ a)  # cos 60°, or cos 90°
    return _draw(current_axes(ax), at, cell, magnitudes, 1e-6, style)


def fourier_spectrum(
    image: ArrayLike,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    origin: str | None = None,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw the magnitude of each plane wave in the samples, at its frequency.

    The mean is taken out, and a round Hann window softens the border. A wave of
    amplitude 1 gives two peaks of up to 1/2. Frequencies are in cycles per unit of the
    positions, and fill the lattice's Brillouin zone: a hexagon or a square.

    Parameters
    ----------
    %(image)s %(lattice)s %(mask)s
    origin, ax : optional
        As in `image`.
    **style
        As in `image`. The colours span four decades unless ``norm`` is given.

    %(returns_cells)s

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skorbit import plot
    >>> stripes = [[1, 0, -1, 0] * 8] * 32
    >>> cells = plot.fourier_spectrum(stripes, ax=Figure().subplots())
    >>> print(cells.get_array().max().round(2))
    0.5
    """
    frame = Frame(lattice, origin)
    samples = Samples(image, lattice, mask, preserve_range=True)
    geometry, shown = samples.lattice, present(samples)
    slides = np.unique(geometry.slide_numbers[shown])
    if len(slides) != 1:
        raise ValueError(
            f"A spectrum needs the samples of one slide, got those of {len(slides)}. "
            "Choose them with mask=, such as lattice.batch == 0."
        )
    indices, values = geometry.indices[shown], samples.values.ravel()[shown]
    radii = np.linalg.norm((indices - indices.mean(0)) @ geometry.regular_basis, axis=1)
    window = np.cos(np.pi / 2 * radii / (radii.max() + 1)) ** 2
    window /= window.sum()
    indices = indices - indices.min(axis=0)
    if (shape := indices.max(axis=0) + 1).prod() > _MAX_FREQUENCIES:
        raise ValueError(
            f"The box around these samples has {shape.prod():,} frequencies, and the "
            f"limit is {_MAX_FREQUENCIES:,}. Crop the image, or choose a part by mask=."
        )
    array = np.zeros(shape)
    array[tuple(indices.T)] = window * (values - window @ values)
    magnitudes = np.abs(fft.fft2(array)).ravel()

    # Of a frequency's aliases, the one nearest to 0 is drawn.
    cycles = np.indices(shape).reshape(2, -1).T / shape
    wraps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    dual = np.linalg.inv(geometry.regular_basis).T
    lengths = [np.square((cycles - wrap) @ dual).sum(axis=1) for wrap in wraps]
    cycles -= wraps[np.argmin(np.round(lengths, 12), axis=0)]
    _, slide = geometry.slides[slides[0]]
    dual = np.linalg.inv(slide.step_vectors[:, frame.xy]).T
    cell = cell_corners(dual / shape[:, None], hexagonal=False)
    ax = current_axes(ax)
    artist = _draw(ax, cycles @ dual, cell, magnitudes, 1e-4, style)
    frame.orient(ax)
    return artist

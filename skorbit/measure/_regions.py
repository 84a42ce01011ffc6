"""A table of the properties of labelled regions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import skimage.measure
from numpy.typing import ArrayLike

from .._shared import (
    Array,
    ChannelAxis,
    as_numeric,
    check_choice,
    is_volume,
    refuse_non_array,
)
from ..lattice._internal import (
    LatticeLike,
    Samples,
    Spacing,
    Volume,
    read_labels,
    sample_ndim,
    warn_of_unequal_steps,
)
from ._outlines import OF_OUTLINE
from ._properties import Regions, equivalent_diameter, neighbors, of_intensity

_ELLIPSE = "axis_major_length", "axis_minor_length", "eccentricity", "orientation"
_OF_SHAPE = OF_OUTLINE | {
    "label": lambda regions: regions.label,
    "area": lambda regions: regions.count if regions.in_steps else regions.area,
    "num_pixels": lambda regions: regions.count.astype(int),
    "centroid": Regions.centroid,
    "equivalent_diameter_area": equivalent_diameter,
    "neighbors": neighbors,
    "touches_rim": lambda regions: regions.contacts.touches_border,
}
_OF_INTENSITY = (
    *(f"intensity_{x}" for x in ("sum", "mean", "median", "min", "max", "std")),
    *(f"{x}_weighted" for x in ("centroid", *_ELLIPSE)),
)
_ALL = (*_OF_SHAPE, *_ELLIPSE, *_OF_INTENSITY)
_PLANAR = (*OF_OUTLINE, "orientation", "orientation_weighted")
_LENGTHS = {name for name in _ALL if "perimeter" in name or "diameter" in name}


def _intensities(
    image: Any, labels: Samples, lattice: LatticeLike, channel_axis: ChannelAxis
) -> tuple[Array, bool]:
    """Return rows with NaN where missing, and whether each is a column of the table."""
    shape = as_numeric(image, "intensity_image").shape
    as_columns = not labels.channels and len(shape) > len(labels.shape)
    if as_columns:
        axis: ChannelAxis = -1 if channel_axis is None else channel_axis
    else:
        axis = None if shape == labels.lattice.shape else labels.channel_axis
    samples = Samples(image, lattice, None, axis, as_floats=False)
    channels_match = as_columns or samples.channels in ((), labels.channels)
    if samples.lattice.shape != labels.lattice.shape or not channels_match:
        raise ValueError(
            f"intensity_image must have shape {labels.shape}, got {shape}."
        )
    values = samples.values
    if samples.valid is not None:
        values = np.where(samples.valid, values, np.nan)
    if not as_columns:
        values = np.broadcast_to(values, labels.values.shape)
    return values.reshape(len(values) if as_columns else 1, -1), as_columns


def _whole_numbers(labels: Array) -> Array:
    """Return labels as integers."""
    if labels.dtype.kind == "f" and (labels % 1).any():
        raise ValueError("label_image must hold whole numbers; see measure.label.")
    return labels.astype(np.int64) if labels.dtype.kind in "bf" else labels


def _by_scikit_image(
    labels: Array, intensities: Any, properties: list[str], **options: Any
) -> dict[str, Array]:
    """Return properties of square samples, for all channels in turn."""
    tables = []
    for channel, values in zip(labels, intensities, strict=True):
        # scikit-image needs memory in proportion to the largest label.
        names = np.unique(channel[channel > 0])
        numbers = np.searchsorted(names, channel, "right")
        try:
            table = skimage.measure.regionprops_table(
                numbers, values, properties, **options
            )
        except AttributeError as error:
            if error.name not in properties:
                raise
            raise ValueError(
                f"scikit-image has no property {error.name!r}. On 2-D images and "
                f"lattices, skorbit has {', '.join(_ALL)}."
            ) from None
        tables.append(table | dict.fromkeys(table.keys() & {"label", "Label"}, names))
    return {key: np.concatenate([x[key] for x in tables]) for key in tables[0]}


def _of_volume(
    regions: Volume, intensity_image: Any, properties: list[str], **options: Any
) -> dict[str, Array]:
    """Return scikit-image's table of a volume, whose missing samples are no region."""
    labels = _whole_numbers(regions.zero_filled())
    intensities: Any = [None]
    if intensity_image is not None:
        voxels = Volume(intensity_image, None, None)
        if voxels.valid is not None:
            raise ValueError("In a volume, intensity_image must have nothing missing.")
        intensities = voxels.values
    if isinstance(options["spacing"], str):
        check_choice(options["spacing"], "spacing, unless it is a number,", ["lattice"])
        options["spacing"] = None
    return _by_scikit_image(labels, intensities, properties, **options)


def regionprops_table(
    label_image: ArrayLike,
    intensity_image: ArrayLike | None = None,
    properties: Sequence[str] = ("label", "area", "centroid"),
    *,
    cache: bool = True,
    separator: str = "-",
    extra_properties: Sequence[Callable[..., Any]] | None = None,
    spacing: Spacing = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> dict[str, Array]:
    """Measure each labelled region, as columns for a DataFrame.

    Parameters
    ----------
    %(labels)s
    intensity_image : array_like, optional
        Values, which are never scaled. The properties below leave out any NaN among
        them, except the median on square pixels; scikit-image's others do not. If only
        the values have channels, each gets its own columns: ``intensity_mean-0``.
    properties : sequence of str, default ("label", "area", "centroid")
        Any of the names below. Square pixels take all of scikit-image's too, and
        volumes only those.
    cache : bool, default True
        Passed to scikit-image, for the properties that it computes.
    separator : str, default "-"
        What stands before the index in a name such as ``centroid-0``.
    extra_properties : sequence of callable, optional
        Functions of a region's mask, or of its mask and intensities, as in
        scikit-image. On other lattices than square pixels, both are one row that holds
        just the region's samples.
    %(spacing)s %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    dict of ndarray
        One row for each label above 0, or each name, in order; a categorical of names
        keeps its own. If `label_image` has channels, each is measured alone, and a
        first column, ``channel``, numbers them.

    Notes
    -----
    Positions are those of `skorbit.lattice.positions`, scaled by any numeric `spacing`.
    On a planar table or grid, areas, outlines, widths and boxes end at the walls.

    :ref:`The manual <region-properties>` defines each property:

    - ``label``, ``area``, ``area_filled``, ``num_pixels``, ``euler_number``
    - ``perimeter``, ``perimeter_crofton``, ``equivalent_diameter_area``
    - ``feret_diameter_max``, ``solidity``, ``bbox``, ``neighbors``, ``touches_rim``
    - ``centroid``, ``axis_major_length``, ``axis_minor_length``, ``eccentricity`` and
      ``orientation``, each also with the suffix ``_weighted``
    - ``intensity_sum``, and likewise ``mean``, ``median``, ``min``, ``max`` and ``std``

    Examples
    --------
    >>> from skorbit import measure
    >>> table = measure.regionprops_table([[1, 0, 2], [0, 2, 2]], lattice="odd-r")
    >>> table["area"], table["centroid-1"]
    (array([1., 3.]), array([0., 2.]))
    """
    properties = [properties] if isinstance(properties, str) else list(properties)
    axis = channel_axis
    refuse_non_array(label_image, "label_image")
    if intensity_image is not None and np.ndim(label_image) == sample_ndim(lattice):
        axis = None  # only the intensities have channels
    options: dict[str, Any] = {"cache": cache, "separator": separator}
    shape = np.shape(label_image)
    if len(shape) == 3 and is_volume(np.broadcast_to(0, shape), lattice, axis):
        options |= {"spacing": spacing, "extra_properties": extra_properties}
        volume = Volume(label_image, mask, None)
        return _of_volume(volume, intensity_image, properties, **options)
    samples, names = read_labels(label_image, lattice, mask, axis)
    geometry, labels = samples.lattice, _whole_numbers(samples.zero_filled())
    regions = Regions(geometry, labels, samples.valid, spacing)
    if _LENGTHS.intersection(properties):
        warn_of_unequal_steps(geometry, spacing)
    if geometry.square_pixels:
        options["spacing"] = regions.units.scale[0]
    rows, as_columns = None, False
    intensities: Any = [None] * len(labels)
    if intensity_image is not None:
        rows, as_columns = _intensities(intensity_image, samples, lattice, channel_axis)
        intensities = rows.T.reshape(labels.shape + ((-1,) if as_columns else ()))

    table = {"channel": regions.channel} if samples.channels else {}
    for name in properties:
        if geometry.square_pixels and name not in _ALL:
            table |= _by_scikit_image(labels, intensities, [name], **options)
            continue
        check_choice(name, "each property", _ALL)
        if name in _PLANAR and geometry.rank != 2:
            raise ValueError(f"{name} needs a planar lattice, got {lattice}.")
        with np.errstate(divide="ignore", invalid="ignore"):
            if name in _OF_SHAPE:
                values = _OF_SHAPE[name](regions)
            elif name in _ELLIPSE:
                values = regions.ellipse[name]
            elif rows is None:
                raise ValueError(f"{name} needs an intensity_image.")
            else:
                each = [of_intensity(regions, x, name) for x in rows]
                values = np.stack(each, axis=-1) if as_columns else each[0]
        for index in np.ndindex(values.shape[1:]):
            table[separator.join(map(str, (name, *index)))] = values[:, *index]
    if extra_properties:
        if not geometry.square_pixels:  # one row, in which each region is a run
            order = regions.order
            labels = np.append(regions.numbers[order] + 1, 0)[None, None]
            intensities = [None]
            if rows is not None:
                values = rows.T[np.append(regions.cells[order], 0)]
                intensities = [values[None] if as_columns else values.T]
        options["extra_properties"] = extra_properties
        table |= _by_scikit_image(labels, intensities, [], **options)
    if names is not None and "label" in table:
        table["label"] = names[table["label"] - 1]
    if names is not None and "neighbors" in table:
        for i, numbers in enumerate(table["neighbors"]):
            table["neighbors"][i] = names[numbers - 1]
    return table

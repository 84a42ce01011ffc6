"""The functions from whose signatures napari makes its widgets."""

from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from .. import compression, feature, filters, measure, morphology, restoration
from .._shared import Array
from ..lattice import positions, to_image
from ._layers import Source

if TYPE_CHECKING:
    import napari

LatticeName = Literal["auto", "square", "odd-r", "even-r", "odd-q", "even-q", "axial"]
Patches = Literal["auto", "A2", "C2", "G2", "A1xA1"]
Steps = Annotated[float, {"min": 0, "max": 500, "step": 0.5}]
Ratio = Annotated[float, {"min": 0, "max": 10, "step": 0.01}]


def _group(name: str) -> str | None:
    return None if name == "auto" else name


def filter_image(
    image: "napari.layers.Image",
    kernel: Literal["gaussian", "mean", "sharpen"] = "gaussian",
    sigma: Steps = 1.0,
    amount: Ratio = 1.0,
    group: Literal["auto", "A2", "C2", "G2"] = "auto",
    lattice: LatticeName = "auto",
) -> Future["napari.types.LayerDataTuple"]:
    """Smooth or sharpen a layer.

    Parameters
    ----------
    image : Image
        A grey or colour image, or a stack of them.
    kernel : str
        The filter.
    sigma : float
        The width of the Gaussian, in lattice steps.
    amount : float
        The strength of sharpen.
    group : str
        Whose orbits make the stencil of mean and sharpen.
    lattice : str
        Where the samples sit. "auto" reads metadata["lattice"], or else is square.
    """
    source = Source(image, lattice)
    calls: dict[str, Any] = {
        "gaussian": partial(filters.gaussian, sigma=sigma),
        "mean": partial(filters.mean, group=_group(group)),
        "sharpen": partial(filters.sharpen, amount=amount, group=_group(group)),
    }
    call = partial(calls[kernel], preserve_range=True, **source.options)
    return source.submit(call, source.picture, kernel)


def find_edges(
    image: "napari.layers.Image",
    method: Literal["gradient", "laplace", "canny"] = "gradient",
    sigma: Steps = 1.0,
    low_threshold: Ratio = 0.1,
    high_threshold: Ratio = 0.2,
    lattice: LatticeName = "auto",
) -> Future["napari.types.LayerDataTuple"]:
    """Find the edges of a layer, in all its colours together.

    Parameters
    ----------
    image : Image
        A grey or colour image, or a stack of them.
    method : str
        The gradient's length, the signed edge kernel, or Canny's thin lines.
    sigma : float
        The smoothing, in lattice steps.
    low_threshold : float
        Canny's lines run on while above this; 1 is the span of the contrast limits.
    high_threshold : float
        Canny's lines reach this somewhere.
    lattice : str
        Where the samples sit. "auto" reads metadata["lattice"], or else is square.
    """
    source = Source(image, lattice)
    options, span = source.options, float(np.ptp(source.limits))

    def edges(plane: Any) -> Array:
        if method == "canny":
            limits = low_threshold * span, high_threshold * span
            lines = feature.canny(np.asarray(plane), sigma, *limits, **options)
            return np.asarray(lines.any(axis=-1) if source.rgb else lines, np.uint8)
        smooth = filters.gaussian(plane, sigma, preserve_range=True, **options)
        edge_filter = filters.laplace if method == "laplace" else filters.edges
        strength = edge_filter(smooth, **options)
        return strength.mean(axis=-1) if source.rgb else strength

    as_layer = source.labels if method == "canny" else source.edge_map
    return source.submit(edges, as_layer, method)


def denoise(
    image: "napari.layers.Image",
    sigma: Annotated[float, {"min": 0, "max": 1e6, "step": 0.001}] = 0.0,
    method: Literal["collaborative", "local", "iterative"] = "collaborative",
    noise: Literal["auto", "gaussian", "poisson"] = "auto",
    group: Patches = "auto",
    lattice: LatticeName = "auto",
) -> Future["napari.types.LayerDataTuple"]:
    """Remove the noise of a layer.

    Parameters
    ----------
    image : Image
        A grey or colour image, or a stack of them.
    sigma : float
        The level of white noise, in the layer's units. With 0 it is estimated.
    method : str
        "local" is fastest, and "iterative" best.
    noise : str
        "auto" measures its gain and spectrum. "gaussian" is white, "poisson" counts.
    group : str
        The shape of the patches.
    lattice : str
        Where the samples sit. "auto" reads metadata["lattice"], or else is square.
    """
    source = Source(image, lattice)
    call = partial(
        restoration.denoise_orbit,
        sigma=sigma if sigma and noise != "poisson" else None,
        method=method,
        noise=noise,
        group=_group(group),
        preserve_range=True,
        workers=-1,
        **source.options,
    )
    return source.submit(call, source.picture, "denoised")


def preview_compression(
    image: "napari.layers.Image",
    quality: Annotated[int, {"widget_type": "Slider", "min": 0, "max": 100}] = 50,
    group: Patches = "auto",
    lattice: LatticeName = "auto",
    max_error: Annotated[float, {"min": -1, "max": 1e6, "step": 0.001}] = -1,
) -> Future["napari.types.LayerDataTuple"]:
    """Show a layer as it comes back from the codec, with its rate in the name.

    Parameters
    ----------
    image : Image
        A grey or colour image, or a stack of them.
    quality : int
        Higher is more faithful, and makes a larger file.
    group : str
        The shape of the pieces. "auto" takes the best for each tile.
    lattice : str
        Where the samples sit. "auto" reads metadata["lattice"], or else is square.
    max_error : float
        From 0 up, it bounds each sample's error, in place of quality. 0 is lossless.
    """
    source, rates = Source(image, lattice), []
    options: dict[str, Any] = dict(source.options, group=_group(group))
    options["max_error"] = max_error if max_error >= 0 else None

    def round_trip(plane: Any) -> Array:
        file = compression.encode(np.asarray(plane), quality, **options)
        rates.append(8 * len(file) / np.prod(plane.shape[:2]))
        return compression.decode(file)

    def named_by_rate(decoded: Array) -> Any:
        return source.picture(decoded, f"{np.mean(rates):.2f} bpp")

    return source.submit(round_trip, named_by_rate)


def median(
    image: "napari.layers.Image", radius: Steps = 1.5, lattice: LatticeName = "auto"
) -> Future["napari.types.LayerDataTuple"]:
    """Take the median around each sample of a layer.

    Parameters
    ----------
    image : Image
        A grey or colour image, or a stack of them.
    radius : float
        In lattice steps. 1.5 takes 3×3 squares, or 7 hexagons.
    lattice : str
        Where the samples sit. "auto" reads metadata["lattice"], or else is square.
    """
    source = Source(image, lattice)
    call = partial(filters.median, radius=radius, **source.options)
    return source.submit(call, source.picture, "median")


def label(
    image: "napari.layers.Image",
    threshold: Ratio = 0.5,
    max_size: Annotated[int, {"min": 0, "max": 10**6}] = 0,
    lattice: LatticeName = "auto",
) -> Future["napari.types.LayerDataTuple"]:
    """Label the connected bright regions of a layer.

    Parameters
    ----------
    image : Image
        A grey or colour image, or a stack of them.
    threshold : float
        What a sample must exceed, from 0 to 1 between the contrast limits.
    max_size : int
        Objects of at most so many samples are left out.
    lattice : str
        Where the samples sit. "auto" reads metadata["lattice"], or else is square.
    """
    source = Source(image, lattice)
    level = np.interp(threshold, [0, 1], source.limits)
    layout = source.options["lattice"]

    def regions(plane: Any) -> Array:
        bright = np.asarray(plane.mean(axis=-1) if source.rgb else plane) > level
        kept = morphology.remove_small_objects(bright, max_size, lattice=layout)
        return measure.label(kept, lattice=layout)

    return source.submit(regions, source.labels, "labels")


def to_squares(
    image: "napari.layers.Image",
    spacing: Annotated[float, {"min": 0.1, "max": 10, "step": 0.1}] = 0.5,
    lattice: LatticeName = "auto",
) -> Future["napari.types.LayerDataTuple"]:
    """Resample a hexagonal layer to square pixels, in its true proportions.

    Parameters
    ----------
    image : Image
        A grey or colour image, or a stack of them.
    spacing : float
        The side of a pixel, in lattice steps.
    lattice : str
        Where the samples sit. "auto" reads metadata["lattice"].
    """
    source = Source(image, lattice)
    if (layout := source.options["lattice"]) is None:
        raise ValueError("The layer has square pixels; choose its hexagonal lattice.")

    first = np.zeros(2)  # the way from the first cell to the first pixel

    def squares(plane: Any) -> Array:
        pixels, transform = to_image(
            np.asarray(plane), spacing=spacing, **source.options
        )
        first[:] = transform([0, 0])[0] - positions(layout, (1, 1))[0]
        return pixels

    return source.submit(squares, source.resampled, spacing, first)

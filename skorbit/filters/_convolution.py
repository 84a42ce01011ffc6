"""Convolution: with small orbit kernels as stencils, or by a frequency response."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._shared import (
    Array,
    ChannelAxis,
    as_numeric,
    check_choice,
    check_integer,
    check_number,
    chunked,
    is_volume,
    refuse_nonfinite,
    threaded,
)
from .._tiling import OrbitTiling, cut_tile, tile_shape
from ..lattice._internal import (
    Lattice,
    LatticeLike,
    Samples,
    Volume,
    by_slides,
    resolve,
)
from ..weyl import WeylGroup
from ..weyl._internal import pixel_matrix
from ._linear._boundary import Boundary, check_boundary
from ._linear._filter import Filter, with_mean_for_missing
from ._linear._kernels import (
    Stencil,
    check_group,
    named_stencil,
    orbit_stencil,
    sharpen_gain,
)
from ._linear._operators import Operator
from ._linear._slopes import Convolution
from ._linear._spectrum import SimplexOperator, TorusOperator, label_frequencies
from ._smooth import volume_sums


def _convolve_tiled(
    group: Any, family: str, stencil: Stencil, lattice: Lattice, values: Array
) -> Array:
    """Return the sums within each domain of one slide. NaN marks missing samples."""
    shape, weyl = lattice.axial_shape, check_group(lattice, group)
    tiling, places = OrbitTiling(shape, weyl, family), lattice.axial_places(shape[1])
    axial = np.full((len(values), *shape), np.nan, values.dtype)
    axial.reshape(len(values), -1)[:, places] = values.reshape(len(values), -1)
    parts, tile = tiling.split(axial, channel_axis=0), tile_shape(shape, weyl, None)
    sides = ([min(n, tile[i]) for n in range(shape[i], 0, -tile[i])] for i in (0, 1))
    cuts = (cut_tile(h, w, weyl.name, family) for h, w in product(*sides))
    for i, piece in enumerate(piece for cut in cuts for piece in cut):
        # A piece may lie in its grid turned or mirrored. So then must the kernel.
        turn = np.rint(pixel_matrix(weyl) @ np.linalg.inv(piece.to_pixel)).astype(int)
        turned = Stencil(stencil.steps @ turn.T, stencil.weights)
        domain = Samples(parts[i], tiling.grids[i], channel_axis=0)
        convolution = Convolution(domain.lattice, Boundary("reflect"), turned)
        parts[i] = domain.finish(convolution.run(domain)[0])
    merged = tiling.merge(parts, channel_axis=0).reshape(len(values), -1)
    return merged[:, places].reshape(values.shape)


def _kernel_reach(
    lattice: LatticeLike, group: Any, kernel: Any, family: str, tiled: bool, **_: Any
) -> int:
    if tiled:
        raise ValueError("tiled=True needs one chunk in rows and columns; rechunk.")
    steps = orbit_stencil(resolve(lattice, (1, 1)), group, kernel, family).steps
    return int(np.abs(steps).sum(axis=1).max())


@chunked(_kernel_reach)
@threaded
def convolve(
    image: ArrayLike,
    kernel: Mapping[tuple[int, ...], float],
    *,
    group: str | WeylGroup | None = None,
    family: str = "C",
    tiled: bool = False,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> Array:
    """Convolve with a kernel that is constant on the orbits of a group.

    The result is ``Σ_y g(y) f(u - y)``. On a grid, that is the orbit convolution
    of [1]_ divided by the order of the group. The :doc:`manual </kernels>` draws
    the samples that each key reaches. Weights are not normalised, and a mean
    :doc:`stands in </limits>` for a missing neighbour.

    Parameters
    ----------
    %(lazy_image)s
    kernel : dict
        Maps an offset ``(s1, s2)`` to the weight of each point in its orbit.
        On square pixels it is ``(s1 + s2, s1)`` in rows and columns for C2;
        A2 and G2 read ``(s1, s2)`` and ``(s1 + s2, s2)``, which shears them.
    %(group)s
    family : str, default "C"
        Whose subgroup makes the orbits: ``"E"`` has only the rotations. A grid or
        ternary table keeps its own family.

        .. versionadded:: 0.4
    tiled : bool, default False
        As in [1]_, convolve each domain of a `skorbit.lattice.OrbitTiling` alone,
        which leaves seams. The family's walls take the place of `mode`, and the kernel
        keeps the image's orientation. A grid is one domain already.

        .. versionadded:: 0.4
    %(lattice)s %(mask)s %(mode)s %(channel_axis)s %(preserve_range)s %(workers)s

    Returns
    -------
    ndarray
        The filtered image. The default mode on square pixels is ``"reflect"``.

    %(references_to_paper)s

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import filters
    >>> filters.convolve(np.pad([[1.0]], 1), {(0, 0): 4, (0, 1): 2, (1, 0): 1},
    ...                  mode="constant")
    array([[1., 2., 1.],
           [2., 4., 2.],
           [1., 2., 1.]])
    """
    on = lattice, mask, channel_axis, preserve_range
    samples = Samples(image, *on, keep_sparse=not tiled)
    boundary = check_boundary(samples.lattice, mode, cval, can_extrapolate=False)
    stencil = orbit_stencil(samples.lattice, group, kernel, family)
    if tiled and samples.lattice.grid is None:
        check_choice(mode, "mode, with tiled=True,", [None])
        on_slide = partial(_convolve_tiled, group, family, stencil)
        result = by_slides(samples.lattice, on_slide, samples.nan_filled())
    else:
        (result,) = Convolution(samples.lattice, boundary, stencil).run(samples)
    return samples.finish(result)


@chunked(lambda **_: 1)
@threaded
def sharpen(
    image: ArrayLike,
    amount: float = 1.0,
    *,
    group: str | WeylGroup | None = None,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> Array:
    """Add a multiple of `laplace` to an image. The result is not clipped.

    Parameters
    ----------
    %(lazy_image)s
    amount : float, default 1.0
        The strength. 1 is the kernel of [1]_ for A2, and the classical one for C2.
    %(group)s %(lattice)s %(mask)s %(mode)s %(channel_axis)s %(preserve_range)s
    %(workers)s

    Returns
    -------
    ndarray
        The sharpened image. The default mode on square pixels is ``"reflect"``.

    %(references_to_paper)s

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import filters
    >>> filters.sharpen(np.pad([[1.0]], 1), mode="constant")
    array([[ 0., -1.,  0.],
           [-1.,  5., -1.],
           [ 0., -1.,  0.]])
    """
    amount = check_number(amount, "amount")
    on = lattice, mask, channel_axis, preserve_range
    samples = Samples(image, *on, keep_sparse=True, defer_scan=True)
    boundary = check_boundary(samples.lattice, mode, cval)
    if amount > 0:
        stencil = named_stencil("sharpen", samples.lattice, group, amount)
        convolution = Convolution(samples.lattice, boundary, stencil)
        return samples.finish(convolution.run(samples)[0])
    # Weights of one sign would average over missing neighbours; a difference does not.
    stencil = named_stencil("laplace", samples.lattice, group)
    gain = amount * sharpen_gain(stencil.steps[1:])
    (difference,) = Convolution(samples.lattice, boundary, stencil).run(samples)
    return samples.finish(samples.zero_filled() + float(gain) * difference)


@chunked(lambda **_: 1)
@threaded
def laplace(
    image: ArrayLike,
    ksize: int = 3,
    mask: ArrayLike | None = None,
    *,
    group: str | WeylGroup | None = None,
    lattice: LatticeLike = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> Array:
    """Sum the differences from each sample's nearest neighbours.

    This is the edge kernel of [1]_, signed: positive on a peak. A2 takes three
    of the six neighbours, as the paper does, G2 and ternary tables all six, and
    C2 four, which gives `skimage.filters.laplace`. Like that, it takes square arrays of
    any number of dimensions.

    Parameters
    ----------
    %(lazy_image)s
    ksize : int, default 3
        From 3 up. As in scikit-image, a larger kernel only has more zeros around it.
    %(mask)s %(group)s %(lattice)s %(mode)s %(channel_axis)s %(preserve_range)s
    %(workers)s

    Returns
    -------
    ndarray
        The edge map, 0 where masked. The default mode on squares is ``"reflect"``.

    %(references_to_paper)s

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import filters
    >>> filters.laplace(np.pad([[1.0]], 1), group="A2", mode="constant")
    array([[ 0.,  0., -1.],
           [-1.,  3.,  0.],
           [ 0., -1.,  0.]])
    """
    check_integer(ksize, "ksize", 3)
    if is_volume(image, lattice, channel_axis):
        if group is not None:
            raise ValueError("group needs a 2-D image, or channel_axis.")
        volume = Volume(image, mask, channel_axis, preserve_range, as_floats=True)
        sums, weights = volume_sums(volume, ndimage.laplace, mode or "reflect", cval)
        if weights is not None:  # a missing neighbour equals the centre
            sums -= weights * volume.zero_filled()
        return volume.finish(-sums, edge_map=True)
    on = lattice, mask, channel_axis, preserve_range
    samples = Samples(image, *on, keep_sparse=True, defer_scan=True)
    boundary = check_boundary(samples.lattice, mode, cval)
    stencil = named_stencil("laplace", samples.lattice, group)
    convolution = Convolution(samples.lattice, boundary, stencil)
    return samples.finish(convolution.run(samples)[0], edge_map=True)


@dataclass
class _RadialFilter(Filter):
    """A filter whose gain at f cycles per step is ``response(f)``."""

    response: Callable[[Array], ArrayLike]

    def __call__(self, values: Array, valid: Array | None) -> list[Array]:
        return [by_slides(self.lattice, self._on_slide, values, valid)]

    def _on_slide(self, slide: Lattice, values: Array, valid: Array | None) -> Array:
        operator: Operator
        if slide.grid is None:
            operator = TorusOperator(slide, self.boundary, self._gain)
        else:
            gain = self._gain(label_frequencies(slide.grid))
            operator = SimplexOperator(slide, slide.grid, gain)
        return with_mean_for_missing(operator, values, valid)

    def _gain(self, frequencies: Array) -> Array:
        gain = as_numeric(self.response(frequencies), "the result of response")
        if gain.shape not in ((), frequencies.shape):
            raise ValueError(
                f"response must return one gain for each frequency, shape "
                f"{frequencies.shape}; got shape {gain.shape}."
            )
        refuse_nonfinite(gain, "the result of response")
        return np.broadcast_to(gain, frequencies.shape).astype(float)


@chunked(None)
@threaded
def spectral(
    image: ArrayLike,
    response: Callable[[Array], ArrayLike],
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    mode: str | None = None,
    cval: float = 0,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
    workers: int | None = None,
) -> Array:
    """Multiply each frequency by a gain that depends on its size.

    Missing samples are treated as in `convolve`, with the response's own kernel.

    Parameters
    ----------
    %(image)s
    response : callable
        Maps an array of frequencies, in cycles per lattice step and from 0 up, to
        real gains.
    %(lattice)s %(mask)s %(mode)s %(channel_axis)s %(preserve_range)s %(workers)s

    Returns
    -------
    ndarray
        The filtered image. The default mode on square pixels is ``"reflect"``.

    Examples
    --------
    A low-pass filter takes out the finest stripes:

    >>> from skorbit import filters
    >>> filters.spectral([[0, 2, 0, 2]], lambda f: f < 0.25, mode="wrap")
    array([[1., 1., 1., 1.]])
    """
    if not callable(response):
        raise TypeError(
            "response must be a function of the frequency, such as "
            f"lambda f: f < 0.1; got {type(response).__name__}."
        )
    samples = Samples(image, lattice, mask, channel_axis, preserve_range)
    boundary = check_boundary(samples.lattice, mode, cval, can_extrapolate=False)
    if samples.lattice.grid is None and samples.lattice.rank != 2:
        raise ValueError(
            "spectral takes mixtures of three components only; use gaussian."
        )
    radial = _RadialFilter(samples.lattice, boundary, response)
    return samples.finish(radial.run(samples)[0])

"""The generated samples."""

import numpy as np
from scipy.spatial import KDTree

from .._shared import Array, check_integer
from ..lattice._internal import ROW_HEIGHT, unit_steps
from ..weyl import OrbitGrid


def hexagon(size: int = 64) -> Array:
    """Return a white hexagon on black, like the test image of [1]_.

    Parameters
    ----------
    size : int, default 64
        The side of the image.

    Returns
    -------
    ndarray of shape (size, size)
        Ones and zeros, as floats.

    %(references_to_paper)s
       Section 4.2.

    Examples
    --------
    >>> from skorbit import data
    >>> data.hexagon(8)[3]
    array([0., 1., 1., 1., 1., 1., 1., 0.])
    """
    size = check_integer(size, "size", 1)
    y, x = np.abs(np.indices((size, size)) - (size - 1) / 2)
    inradius = 0.32 * size
    return (np.maximum(y, y / 2 + ROW_HEIGHT * x) <= inradius).astype(float)


def hexagonal_scan() -> tuple[Array, Array, Array]:
    """Return a noisy scan of 24 grains, in ragged hexagonal rows like an EBSD map.

    Returns
    -------
    xy : ndarray of shape (5724, 2)
        The positions, 0.5 apart.
    values : ndarray of shape (5724,)
        Each grain's brightness, from 0.15 to 0.85, plus noise of 0.04.
    grains : ndarray of shape (5724,)
        The number of the grain at each position.

    Examples
    --------
    >>> from skorbit import data
    >>> xy, values, grains = data.hexagonal_scan()
    >>> xy.shape, int(grains.max())
    ((5724, 2), 23)
    """
    row, column = np.indices((72, 80)).reshape(2, -1)
    xy = np.column_stack([column + row % 2 / 2, row * ROW_HEIGHT])
    xy = xy[xy[:, 0] <= 79] / 2
    rng = np.random.default_rng(3)
    grains = KDTree(rng.random((24, 2)) * xy.max(axis=0)).query(xy)[1]
    brightness = rng.permutation(np.linspace(0.15, 0.85, 24))
    return xy, brightness[grains] + rng.normal(0, 0.04, len(xy)), grains


def camera_event() -> tuple[Array, Array, Array]:
    """Return photon counts of a shower and a ring, on a hexagonal telescope camera.

    Returns
    -------
    xy : ndarray of shape (2791, 2)
        The positions of the pixels, 0.05 apart.
    counts : ndarray of shape (2791,)
        Poisson counts.
    expected : ndarray of shape (2791,)
        The means that they were drawn from.

    Examples
    --------
    >>> from skorbit import data
    >>> xy, counts, expected = data.camera_event()
    >>> counts.shape
    (2791,)
    """
    steps = np.indices((61, 61)).reshape(2, -1).T - 30
    xy = steps[np.abs(steps.sum(axis=1)) <= 30] @ unit_steps("axial")[:, ::-1] / 20
    along, across = ((xy - [0.5, 0.4]) @ [[0.8, -0.6], [0.6, 0.8]]).T
    shower = 30 * np.exp(-((along / 0.45) ** 2) - (across / 0.13) ** 2)
    ring = 12 * np.exp(-(((np.hypot(*(xy + 0.4).T) - 0.55) / 0.07) ** 2))
    expected = 3 + shower + ring  # on a background of 3 photons
    return xy, np.random.default_rng(0).poisson(expected), expected


def ternary_surface(M: int = 40) -> tuple[Array, Array]:
    """Return a noisy property of three-component mixtures, with a phase boundary.

    Parameters
    ----------
    M : int, default 40
        The number of steps along each side of the triangle.

    Returns
    -------
    abc : ndarray of shape (n, 3)
        The fractions of the three components.
    values : ndarray of shape (n,)
        The property.

    Examples
    --------
    >>> from skorbit import data
    >>> abc, values = data.ternary_surface(2)
    >>> abc[:3].tolist()
    [[1.0, 0.0, 0.0], [0.5, 0.0, 0.5], [0.0, 0.0, 1.0]]
    """
    steps = OrbitGrid("A2", M).points
    abc = np.column_stack([M - steps.sum(axis=1), steps]) / M
    a, b, c = abc.T
    values = 0.3 * a + 0.6 * b + 12 * a * b * c + 0.5 * (c > 0.5 + 0.8 * a * b)
    return abc, values + np.random.default_rng(0).normal(0, 0.05, len(steps))

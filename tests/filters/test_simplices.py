"""Filters and transformers on every family, and on simplices of higher rank."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skorbit import OrbitGrid, OrbitTransformer, WeylGroup, filters
from skorbit.restoration import denoise_orbit

CASES = [("G2", family) for family in WeylGroup("G2").families]
CASES += [(name, family) for name in ("A3", "B3", "C3", "A2xA1") for family in "CSE"]


@pytest.mark.parametrize(("name", "family"), CASES)
def test_orbit_functions_are_eigenfunctions(name, family):
    grid = OrbitGrid(name, 20, family)
    step = np.linalg.norm(grid.group.coweights, axis=1).min() / 20
    k = np.argsort(np.linalg.norm(grid.frequencies, axis=1))[1]  # it has no aliases
    phi = literal.functions(grid, labels=k)
    wave, f = phi.real + phi.imag, np.linalg.norm(grid.frequencies[k]) * step
    assert_allclose(
        filters.spectral(wave, np.cos, lattice=grid), np.cos(f) * wave, atol=1e-9
    )
    gain = np.exp(-2 * (np.pi * 1.6 * f) ** 2)
    assert_allclose(filters.gaussian(wave, 1.6, lattice=grid), gain * wave, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "neighbours"), [("A3", 8), ("B3", 6), ("C3", 8), ("D4", 24)]
)
def test_laplace_sums_the_nearest_neighbours(name, neighbours):
    grid = OrbitGrid(name, 24)
    step = np.linalg.norm(grid.group.coweights, axis=1).min() / 24
    bowl = np.square(grid.coordinates / step).sum(axis=1)
    inside = grid.points @ grid.group.marks < 20
    assert_allclose(filters.laplace(bowl, lattice=grid)[inside], -neighbours)


def test_four_component_mixtures(rng):
    grid = OrbitGrid("A3", 30)
    noise = rng.normal(size=len(grid))
    smooth = filters.gaussian(noise, 0.7, lattice=grid)
    assert grid.epsilon @ smooth == pytest.approx(grid.epsilon @ noise)
    assert denoise_orbit(noise, 1, lattice=grid).std() < 0.3


@pytest.mark.parametrize("name", ["C2", "G2"])
@pytest.mark.parametrize("family", literal.FAMILIES)
def test_images_come_back_from_every_family(name, family, rng):
    X = rng.random((2, 13, 17))
    model = OrbitTransformer(name, family=family).fit(X)
    assert_allclose(model.inverse_transform(model.transform(X)), X, atol=1e-12)

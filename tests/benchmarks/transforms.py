"""The transforms against scipy.fft.dctn. Usage: transforms.py [section ...]"""

import sys
import tracemalloc
from functools import partial
from unittest import mock

from common import best_times, header, row, timed  # isort: skip

import numpy as np
import scipy.fft

from skorbit import OrbitGrid
from skorbit.transform import (
    _plans,
    clear_plan_cache,
    inverse_orbit_transform,
    next_fast_M,
    orbit_functions,
    orbit_transform,
)

PLANAR = ("A2", "C2", "G2")
forward = partial(orbit_transform, real=True)
inverse = partial(inverse_orbit_transform, real=True)


def noise(shape, dtype=float):
    return np.random.default_rng(0).random(shape, dtype)


def grid_of_size(name, family, size):
    """Return the grid of smooth M whose size is nearest."""
    M, grids = 20, []
    while not grids or len(grids[-1]) < size:
        grids.append(OrbitGrid(name, M := next_fast_M(M + 1), family))
    return min(grids, key=lambda grid: abs(np.log(len(grid) / size)))


def per_dctn(grid, dtype=float, seconds=1.0):
    """Return the forward and inverse time per sample, over that of dctn."""
    rank = grid.group.rank
    f = noise(len(grid), dtype)
    cube = noise((next_fast_M(round(len(grid) ** (1 / rank))),) * rank, dtype)
    *own, peer = best_times(
        lambda: forward(f, grid),
        lambda: inverse(f, grid),
        lambda: scipy.fft.dctn(cube),
        seconds=seconds,
    )
    return [t / peer * cube.size / f.size for t in own]


def torus_over_default(grid):
    f = noise(len(grid))
    (own,) = best_times(lambda: forward(f, grid), seconds=0.3)
    clear_plan_cache()
    with mock.patch.object(_plans, "choose_route", lambda domain: "torus"):
        (torus,) = best_times(lambda: forward(f, grid), seconds=0.3)
    clear_plan_cache()
    return torus / own


def planning(grid):
    """Return a plan's cost in transforms, and peak memory over the input's."""
    f = noise(len(grid))
    (warm,) = best_times(lambda: forward(f, grid), seconds=0.3)
    clear_plan_cache()
    cold = timed(forward, f, OrbitGrid(grid.group, grid.M, grid.family))[1]
    clear_plan_cache()
    tracemalloc.start()
    forward(f, OrbitGrid(grid.group, grid.M, grid.family))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return cold / warm - 1, peak / f.nbytes


def million():
    header("grid", "M", "forward", "inverse", "torus / own", "plan", "memory")
    for name in PLANAR:
        for family in "CE":
            grid = grid_of_size(name, family, 1e6)
            figures = *per_dctn(grid), torus_over_default(grid), *planning(grid)
            row(f"{name} {family}", grid.M, *figures)


def literal():
    header("grid", "samples", "literal sum / own")
    grid = OrbitGrid("A2", 60)
    f = noise(len(grid))
    slow, own = best_times(
        lambda: (grid.epsilon * f) @ orbit_functions(grid).conj(),
        lambda: orbit_transform(f, grid),
    )
    row(grid, len(grid), round(slow / own))


SECTIONS = [million, literal]

if __name__ == "__main__":
    for section in SECTIONS:
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()

"""
The ten families
================

One real function from each family of C2. It vanishes on the walls whose
reflections change its sign, and is level across the others.
"""

import numpy as np
from matplotlib import pyplot as plt

from skorbit import OrbitGrid, WeylGroup, plot
from skorbit.transform import inverse_orbit_transform

figure, axes = plt.subplots(2, 5, figsize=(11, 5), layout="constrained")
for ax, family in zip(axes.flat, WeylGroup("C2").families, strict=True):
    grid = OrbitGrid("C2", 90, family)
    wave = inverse_orbit_transform((grid.labels == (3, 2)).all(axis=1), grid, real=True)
    top = np.abs(wave).max()
    plot.image(wave, lattice=grid, ax=ax, cmap="RdBu_r", vmin=-top, vmax=top)
    ax.set_title(family)
plt.show()

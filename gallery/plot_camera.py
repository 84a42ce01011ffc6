"""
Photon counts on a hexagonal camera
===================================

A telescope camera's pixels are denoised where they are, as Poisson counts.
"""

import numpy as np
from matplotlib import pyplot as plt

from skorbit import data, plot
from skorbit.lattice import from_points
from skorbit.restoration import denoise_orbit

xy, counts, expected = data.camera_event()
camera = from_points(xy)
denoised = denoise_orbit(counts, noise="poisson", lattice=camera)

pictures = {"counts": counts, "denoised": denoised, "truth": expected}
figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    cells = plot.image(picture, lattice=camera, ax=ax, vmin=0, vmax=35, cmap="magma")
    ax.set_title(
        f"{title}: RMS error {np.sqrt(np.mean((picture - expected) ** 2)):.2f}"
    )
figure.colorbar(cells, label="photons")
plt.show()

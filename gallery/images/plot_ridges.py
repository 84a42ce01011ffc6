"""
Ridges to a skeleton
====================

The vessels of a retina are dark ridges. `skorbit.filters.sato` finds them, a threshold
keeps the strong ones and what joins them, and `skorbit.morphology.skeletonize` thins
those to lines. Lengths are in steps, so the same calls serve squares and hexagons.
"""

import skimage.data
from matplotlib import pyplot as plt
from skimage.transform import downscale_local_mean

from skorbit import filters, morphology, plot
from skorbit.lattice import from_image

squares = downscale_local_mean(skimage.data.retina()[250:730, 200:680, 1] / 255, 3)
images = {None: squares, "odd-r": from_image(squares, "odd-r")}

figure, axes = plt.subplots(2, 3, figsize=(10, 7), layout="constrained")
for row, (lattice, image) in zip(axes, images.items(), strict=True):
    ridges = filters.sato(image, sigmas=[1.5, 2, 3], lattice=lattice)
    vessels = filters.apply_hysteresis_threshold(ridges, 0.01, 0.025, lattice=lattice)
    pictures = {
        "hexagons" if lattice else "squares": image,
        "sato": ridges,
        "skeleton": morphology.skeletonize(vessels, lattice=lattice),
    }
    for ax, (title, picture) in zip(row, pictures.items(), strict=True):
        plot.image(picture, lattice=lattice, cmap="gray", ax=ax)
        ax.set_title(title)
plt.show()

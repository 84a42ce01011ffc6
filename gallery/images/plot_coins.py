"""
Coins, from edges to measured objects
=====================================

Find the outlines, fill them, drop the specks and what the border cuts, and measure
the rest. The same calls run on square pixels and on hexagons.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

from skorbit import feature, lattice, measure, morphology, plot, segmentation

photo = data.coins()[:, :370] / 255  # the right side cuts through some coins
images = {None: photo, "odd-r": lattice.from_image(photo, "odd-r")}

figure, axes = plt.subplots(2, 3, figsize=(10, 6.4), layout="constrained")
for (layout, image), row in zip(images.items(), axes, strict=True):
    on = {"lattice": layout}
    edges = feature.canny(image, 3, 0.1, 0.2, **on)
    # A closing bridges small gaps, through which the background would leak in.
    solid = morphology.binary_fill_holes(morphology.closing(edges, 2, **on), **on)
    solid = morphology.remove_small_objects(solid, 300, **on)
    coins = measure.label(segmentation.clear_border(solid, 2, **on), **on)
    # With a spacing, an area is in square steps, and not a count of cells.
    areas = measure.regionprops_table(coins, None, ["area"], spacing=1, **on)["area"]

    name = "hexagons" if layout else "squares"
    print(f"{name}: {len(areas)} coins, with a median area of {np.median(areas):.0f}")
    plot.image(image, ax=row[0], cmap="gray", **on)
    plot.image(edges, ax=row[1], cmap="gray_r", **on)
    plot.labels(coins, ax=row[2], background=0, legend=False, **on)
    titles = name, "edges", f"{len(areas)} whole coins"
    for ax, title in zip(row, titles, strict=True):
        ax.set_title(title)
        ax.set_axis_off()
plt.show()

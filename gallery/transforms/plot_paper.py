"""
The paper's five figures
========================

These are the figures of G. Chadzitaskos, L. Háková and O. Kajínek, "Weyl group orbit
functions in image processing", Applied Mathematics 5(3), 2014,
doi:10.4236/am.2014.53049, redrawn. First come the root systems and their
fundamental domains.
"""

import numpy as np
from matplotlib import pyplot as plt
from scipy import ndimage

from skorbit import OrbitFilter, data, plot

figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
for ax, group in zip(axes, ["A2", "C2", "G2"], strict=True):
    plot.root_system(group, ax=ax)


def show(pictures, low=0, high=1):
    figure = plt.figure(figsize=(3.2 * len(pictures), 3.4), layout="constrained")
    for i, (title, picture) in enumerate(pictures.items(), 1):
        ax = figure.add_subplot(1, len(pictures), i, title=title)
        ax.imshow(picture, cmap="gray", vmin=low, vmax=high)
        ax.set_axis_off()


# %%
# The test image.
hexagon = data.hexagon()
show({"hexagon": hexagon})


def by_orbits(kernel, image, family):
    model = OrbitFilter(kernel, group="A2", family=family, tiled=True)
    return model.fit_transform([image])[0]


def compare(name, plane, orbits, low=0, high=1):
    titles = {f"{name}, by {family}": image for family, image in orbits.items()}
    show({f"{name}, in the plane": plane, **titles}, low, high)


# %%
# Blur, by ordinary convolution and by orbit convolution on A2. As in the paper, C takes
# the square as two triangles. E takes it as one rhombus.
plane = ndimage.uniform_filter(hexagon, 3)
blurred = {family: by_orbits("mean", hexagon, family) for family in "CE"}
compare("mean", plane, blurred)

# %%
# The blurred images, sharpened.
plane = ndimage.convolve(plane, [[0, -1, 0], [-1, 5, -1], [0, -1, 0]])
sharp = {family: by_orbits("sharpen", blurred[family], family) for family in "CE"}
compare("sharpen", plane, sharp)

# %%
# Edges of the original.
plane = ndimage.convolve(hexagon, [[0, 0, -1], [-1, 3, 0], [0, 0, -1]])
edges = {family: by_orbits("laplace", hexagon, family) for family in "CE"}
compare("edges", plane, edges, -2, 2)

# %%
# The seams hide where the image is flat. On a slope they show: C mirrors each triangle
# in the diagonal, and E glues the sides of the square together in pairs.
slope = hexagon + np.arange(len(hexagon)) / 3
plane = ndimage.convolve(slope, [[0, 0, -1], [-1, 3, 0], [0, 0, -1]])
edges = {family: by_orbits("laplace", slope, family) for family in "CE"}
compare("edges on a slope", plane, edges, -2, 2)
plt.show()

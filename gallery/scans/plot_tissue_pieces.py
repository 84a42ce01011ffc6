"""
A slide: from sparse counts to pieces of tissue
===============================================

The total count shows where tissue lies. Morphology cleans that map, and each piece is
then measured. The genes stay sparse throughout.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import sparse
from skimage.filters import threshold_otsu

from skorbit import filters, measure, morphology, plot
from skorbit.lattice import from_indices

rng = np.random.default_rng(0)
row, column = np.nonzero(np.indices((78, 128)).sum(axis=0) % 2 == 0)
slide = from_indices(np.column_stack([row, column]), "doubled")
y, x = row * np.sqrt(3) / 2, column / 2
rates = np.full((len(slide), 300), 0.004)
for k, (cx, cy, size) in enumerate([(18, 20, 14), (46, 24, 10), (33, 52, 12)]):
    inside = np.hypot(x - cx, y - cy + 2 * np.sin(x / 2)) < size
    rates[inside & (rng.random(len(slide)) > 0.05)] = 0.05
    rates[inside, k] = 1  # each piece has a marker
counts = sparse.csr_array(rng.poisson(rates))

depth = filters.median(np.log1p(counts.sum(axis=1)), lattice=slide)
tissue = morphology.remove_small_holes(depth > threshold_otsu(depth), 20, lattice=slide)
tissue = morphology.remove_small_objects(tissue, 20, lattice=slide)
pieces = measure.label(tissue, lattice=slide)
smooth = filters.gaussian(counts, regions=pieces, lattice=slide, channel_axis=1)

markers, names = counts[:, :3].toarray(), ["label", "area", "intensity_mean"]
table = measure.regionprops_table(pieces, markers, names, lattice=slide, channel_axis=1)
print(pd.DataFrame(table).round(2))

figure = plt.figure(figsize=(11, 4), layout="constrained")
axes = figure.subplots(1, 3, sharex=True, sharey=True)
on = {"lattice": slide}
plot.image(counts.sum(axis=1), ax=axes[0], **on)
plot.labels(pieces, background=0, ax=axes[1], **on)
plot.image(smooth[:, [1]].toarray().ravel(), ax=axes[2], **on)
plot.boundaries(pieces, color="white", ax=axes[2], **on)
for ax, title in zip(axes, ["total count", "pieces", "one gene"], strict=True):
    ax.set_title(title)
plt.show()

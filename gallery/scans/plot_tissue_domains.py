"""
Tissue domains: found, cleaned and grown
========================================

Spots are clustered by 30 noisy genes. A vote among neighbours cleans the clusters, and
the domains then grow over the spots that failed. Clustering the segments of ``slic``,
in place of single spots, is another way to tame the noise. The second row is the same
tissue on square bins. ARI, the adjusted Rand index, is 1 for the true domains.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from skorbit import filters, lattice, measure, plot, segmentation

rng = np.random.default_rng(0)
rates = 4 * np.exp(rng.normal(0, 0.22, (4, 30)))  # of each gene in each domain
kmeans = KMeans(4, n_init=5, random_state=0)

figure = plt.figure(figsize=(13, 5.5), layout="constrained")
for axes, layout, shape in zip(
    figure.subplots(2, 5), ["odd-r", None], [(69, 60), (60, 60)], strict=True
):
    y, x = lattice.positions(layout, shape).T.reshape(2, *shape)
    tissue = np.hypot(x - 30, y - 30) < 28
    depth = np.hypot(x - 22, y - 36 + 3 * np.sin(x / 5))
    truth = 1 + np.digitize(depth, [10, 19, 28])
    genes = np.sqrt(rng.poisson(rates[truth - 1]))
    passed = tissue & (rng.random(shape) > 0.1) & (abs(x + y - 70) > 1.5)  # a fold
    on = {"lattice": layout, "mask": passed}

    found = np.zeros(shape, int)
    found[passed] = 1 + kmeans.fit_predict(genes[passed])
    cleaned = filters.majority(found, 2, **on)
    grown = segmentation.expand_labels(cleaned, 3, lattice=layout, mask=tissue)

    segments = segmentation.slic(genes, 150, compactness=0.3, sigma=1, **on)
    table = measure.regionprops_table(segments, genes, "intensity_mean", lattice=layout)
    clusters = 1 + kmeans.fit_predict(np.column_stack(list(table.values())))
    pooled = np.append(0, clusters)[segments]
    pooled = segmentation.expand_labels(pooled, 3, lattice=layout, mask=tissue)

    maps = {"truth": truth, "found": found, "cleaned": cleaned, "grown": grown}
    for ax, (name, labels) in zip(axes, (maps | {"slic": pooled}).items(), strict=True):
        score = adjusted_rand_score(truth[tissue], labels[tissue])
        plot.labels(labels * tissue, background=0, legend=False, lattice=layout, ax=ax)
        ax.set_title(f"{name}: ARI {score:.2f}" if name != "truth" else name)
        ax.set_axis_off()
plt.show()

"""
The basis functions
===================

The smoothest real basis functions of each group, under their labels. The
C-functions live on a triangle, and the E-functions on a pair of triangles.
"""

from matplotlib import pyplot as plt

from skorbit import OrbitGrid, plot

figure, axes = plt.subplots(3, 2, figsize=(11, 8), layout="constrained")
for row, group in zip(axes, ["A2", "C2", "G2"], strict=True):
    for ax, family in zip(row, "CE", strict=True):
        plot.basis_functions(OrbitGrid(group, 24, family), 10, columns=5, ax=ax)
        ax.set_title(f"{group}, family {family}")
plt.show()

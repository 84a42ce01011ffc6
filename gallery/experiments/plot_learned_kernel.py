"""
A kernel that is learned
========================

`~skorbit.LearnedOrbitFilter` sees one photograph on hexagons, both sharp and blurred,
and finds a weight for each orbit. That kernel then deblurs another photograph.
`~skorbit.filters.sharpen` gets the amount that suits the first photograph best, and
`~skorbit.restoration.wiener` is told the true blur, which the learned filter is not.
"""

import numpy as np
from matplotlib import pyplot as plt
from scipy import ndimage
from skimage import color, data

from skorbit import LearnedOrbitFilter, filters, plot, restoration
from skorbit.lattice import positions, sample

shape, sigma, rng = (200, 180), 1.2, np.random.default_rng(0)
on = {"lattice": "odd-r"}


def record(photo, corner):
    """Return a noisy, blurred view of a photograph on hexagons, and a sharp one."""
    at = positions("odd-r", shape) + np.array(corner)
    blurred = sample(ndimage.gaussian_filter(photo, sigma), at).reshape(shape)
    return rng.normal(blurred, 0.005), sample(photo, at).reshape(shape)


def psnr(picture, truth):
    return -10 * np.log10(np.mean((picture - truth) ** 2))


X, y = record(color.rgb2gray(data.astronaut()), (30, 130))
recorded, truth = record(data.camera() / 255, (60, 160))
model = LearnedOrbitFilter(radius=4, **on).fit([X], [y])
amount = max(np.arange(1, 12), key=lambda x: psnr(filters.sharpen(X, x, **on), y))

pictures = {
    "recorded": recorded,
    "sharpen": filters.sharpen(recorded, amount, **on),
    "wiener": restoration.wiener(recorded, sigma, **on),
    "learned": model.transform([recorded])[0],
}
figure, axes = plt.subplots(2, 3, figsize=(10, 6.5), layout="constrained")
plot.image(truth, ax=axes[0, 0], cmap="gray", vmin=0, vmax=1, **on)
axes[0, 0].set_title("the photograph")
for ax, (title, picture) in zip(axes.flat[1:5], pictures.items(), strict=True):
    plot.image(picture, ax=ax, cmap="gray", vmin=0, vmax=1, **on)
    ax.set_title(f"{title}, {psnr(picture, truth):.1f} dB")

# The response to a single bright sample is the kernel.
kernel = filters.convolve(np.pad([[1.0]], 4), model.kernel_, mode="constant", **on)
peak = abs(kernel).max()
style = {"cmap": "RdBu_r", "vmin": -peak, "vmax": peak}
figure.colorbar(plot.image(kernel, mask=kernel != 0, ax=axes[1, 2], **style, **on))
axes[1, 2].set_title(f"its kernel, of {len(model.kernel_)} weights")
for ax in axes.flat:
    ax.set_axis_off()
plt.show()

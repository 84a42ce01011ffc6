"""
A photograph on two triangles
=============================

The A2 C-orbit transform cuts a square along its diagonal and gives one
coefficient for each pixel. Here a photograph is transformed, rebuilt from its
largest coefficients, and filtered. The picture is saved as ``photograph.png``.
"""

import time

import numpy as np
import scipy.fft
from matplotlib import pyplot as plt
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

from skorbit import CoefficientThreshold, COrbitTransformer, filters

photo = data.camera() / 255
transformer = COrbitTransformer().fit(photo[None])
coefficients = transformer.transform(photo[None])  # the first call makes the plans

start = time.perf_counter()
transformer.transform(photo[None])
print(f"{coefficients.size} coefficients in {time.perf_counter() - start:.4f} s")
error = np.abs(transformer.inverse_transform(coefficients) - photo).max()
print(f"round-trip error {error:.1e}")

# %%
# Keep only the largest coefficients. The plain DCT is the baseline to beat.
pictures = {"original": photo}
for keep in (0.1, 0.01):
    threshold = CoefficientThreshold(keep=keep)
    rebuilt = transformer.inverse_transform(threshold.fit_transform(coefficients))[0]
    dct = threshold.fit_transform(scipy.fft.dctn(photo, norm="ortho")[None])[0]
    baseline = psnr(photo, scipy.fft.idctn(dct, norm="ortho"))
    print(f"largest {keep:.0%}: {psnr(photo, rebuilt):.2f} dB (DCT {baseline:.2f} dB)")
    pictures[f"largest {keep:.0%} of coefficients"] = rebuilt
pictures["A2 edge kernel"] = 1 - 2 * np.abs(filters.laplace(photo, group="A2"))

figure, axes = plt.subplots(1, 4, figsize=(12, 3.3), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="gray", vmin=0, vmax=1)
    ax.set_title(title)
    ax.set_axis_off()
figure.savefig("photograph.png")
print("saved photograph.png")

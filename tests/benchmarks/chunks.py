"""A 20,000×20,000 image from zarr to zarr, on two processes. It needs zarr."""

import resource
import tempfile
import time
from functools import partial

from common import header, row  # isort: skip

import dask.array as da
import numpy as np
from dask.distributed import Client

from skorbit import filters
from skorbit.restoration import denoise_orbit

JOBS = {
    "copy": lambda image: image + 0,
    "gaussian": partial(filters.gaussian, sigma=2),
    "edges, odd-r": partial(filters.edges, sigma=2, lattice="odd-r"),
    "denoise_orbit, local": partial(denoise_orbit, method="local"),
}
CLUSTER = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


if __name__ == "__main__":
    header("job", "seconds", "peak GB of a worker")
    with tempfile.TemporaryDirectory() as folder:
        noise = da.random.default_rng(0).random((20_000,) * 2, np.float32, chunks=2000)
        noise.to_zarr(f"{folder}/in")
        for name, job in JOBS.items():
            # With no limit, workers never spill, so the peak is all that they need.
            with Client(n_workers=2, memory_limit=0, **CLUSTER) as client:
                start = time.perf_counter()
                job(da.from_zarr(f"{folder}/in")).to_zarr(
                    f"{folder}/out", overwrite=True
                )
                seconds = time.perf_counter() - start
                row(name, round(seconds), max(client.run(peak_memory).values()))

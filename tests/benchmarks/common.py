"""What the benchmark scripts share. Importing it limits every library to one thread."""

import os
import time
from pathlib import Path

for variable in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"


def best_times(*calls, seconds=1.0):
    """Time calls in turn, after one warm-up, and return the best of each."""
    for call in calls:
        call()
    best, end, rounds = [float("inf")] * len(calls), time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < end:
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - start)
        rounds += 1
    return best


def timed(call, *arguments, **options):
    """Return a call's result and its CPU time."""
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def header(*names):
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells):
    texts = (f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells)
    print("|", " | ".join(texts), "|", flush=True)


def read_images(folder, mode="L"):
    import numpy as np
    from PIL import Image

    paths = sorted(Path(folder).glob("*.png"))
    if not paths:
        raise SystemExit(f"{folder} holds no PNG files.")
    return [np.asarray(Image.open(path).convert(mode)) for path in paths]

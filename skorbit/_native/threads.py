"""Running tasks in parallel threads, which stop soon after Ctrl-C or an error."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
MIN_THREADED_SIZE = 2**16  # samples, below which threads cost more than they save
_PIECE_SIZE = 2**23  # samples in one piece, which Ctrl-C waits for
_BLOCK_VALUES = 2**17  # of the items that are processed together, and stay in cache


class _Thread(threading.local):
    left: Sequence[bool] = ()  # holds True once the thread's caller has left


_THREAD = _Thread()


def stop_if_asked() -> None:
    """End a long task whose caller has left. Ctrl-C reaches only the main thread."""
    if _THREAD.left:
        raise CancelledError


@contextmanager
def _pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """Return threads that drop their work when the caller leaves."""
    left: list[bool] = []
    pool = ThreadPoolExecutor(workers, "skorbit", setattr, (_THREAD, "left", left))
    try:
        yield pool
    finally:
        left.append(True)
        pool.shutdown(cancel_futures=True)


def parallel_for(
    task: Callable[[int, int], object], count: int, workers: int, size: int = 0
) -> None:
    """Call ``task(start, stop)`` on pieces of ``range(count)``.

    Each item is a piece, unless `size` says how many samples all of them hold.
    """
    workers = min(workers, count)
    if workers <= 1:
        task(0, count)
        return
    # Several pieces for each thread, so that a slow core does not hold up the rest.
    pieces = min(max(4 * workers, size // _PIECE_SIZE), count) if size else count
    waiting = deque(pairwise(count * i // pieces for i in range(pieces + 1)))

    def run_pieces(_: int = 0) -> None:
        try:
            while True:
                stop_if_asked()
                try:
                    piece = waiting.popleft()
                except IndexError:
                    return
                task(*piece)
        finally:
            waiting.clear()  # after an error, the other threads find nothing to do

    with _pool(workers - 1) as pool:
        others = pool.map(run_pieces, range(workers - 1))
        run_pieces()
        list(others)


def for_blocks(
    task: Callable[[slice], object], count: int, step: int, workers: int, size: int = 0
) -> None:
    """Call `task` on each slice of `step` items, whatever the number of threads."""

    def run(first: int, stop: int) -> None:
        for start in range(first * step, stop * step, step):
            task(slice(start, min(start + step, count)))

    parallel_for(run, -(-count // step), workers, size)


def in_blocks(
    function: Callable[[Any], Any], items: Any, shape: tuple[int, ...], workers: int = 1
) -> Any:
    """Map a few items of an array at a time, each to a result of `shape`."""
    step = _BLOCK_VALUES // items[0].size + 1
    if len(items) <= step:
        return function(items)
    results = np.empty((len(items), *shape), items.dtype)

    def run(block: slice) -> None:
        results[block] = function(items[block])

    for_blocks(run, len(items), step, workers)
    return results


def parallel_map(
    task: Callable[[Any], T], items: Iterable[Any], workers: int
) -> Iterator[T]:
    """Map `task` over `items` with few in flight, so that Ctrl-C waits for little."""
    if workers <= 1:
        yield from map(task, items)
        return
    with _pool(workers) as pool:
        running: deque[Future[T]] = deque()
        for item in items:
            running.append(pool.submit(task, item))
            if len(running) > workers:
                yield running.popleft().result()
        yield from (future.result() for future in running)

"""Ctrl-C, or an error in one thread, stops the others."""

import threading
import time
from concurrent.futures import CancelledError

import numpy as np
import pytest

from skorbit import filters, morphology
from skorbit._native import parallel_for, parallel_map, stop_if_asked, threads


def on_main_thread():
    return threading.current_thread() is threading.main_thread()


@pytest.mark.parametrize("size", [0, 1, 2**30])
def test_each_item_is_run_once(size):
    done = []
    parallel_for(lambda i, j: done.extend(range(i, j)), 1001, 3, size)
    assert sorted(done) == list(range(1001))


@pytest.mark.parametrize("size", [0, 2**40])
@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_the_rest_is_dropped(error, size):
    """Ctrl-C comes to the main thread, and here an error to the other."""
    done = []

    def task(start, stop):
        for item in range(start, stop):
            done.append(item)
            time.sleep(0.001)
            if on_main_thread() == (error is KeyboardInterrupt):
                raise error

    with pytest.raises(error):
        parallel_for(task, 8000, 2, size)
    assert len(done) < 1000


@pytest.mark.parametrize("by_map", [False, True])
def test_a_long_task_ends_early(by_map):
    begun, finished = threading.Barrier(2, timeout=60), []

    def task(item, _=None):
        begun.wait()
        if item == 0 if by_map else on_main_thread():
            raise KeyboardInterrupt
        for _ in range(5000):
            stop_if_asked()
            time.sleep(0.001)
        finished.append(item)

    with pytest.raises(KeyboardInterrupt):
        list(parallel_map(task, range(2), 2)) if by_map else parallel_for(task, 2, 2)
    assert not finished
    stop_if_asked()  # the caller's own thread goes on


@pytest.mark.parametrize(
    "function", [filters.gaussian, filters.median, morphology.erosion]
)
def test_wide_filters_listen(function, monkeypatch):
    monkeypatch.setattr(threads._THREAD, "left", [True])
    with pytest.raises(CancelledError):
        function(np.eye(20), 8)

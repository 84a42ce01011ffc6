"""One thread-safe store for plans and index tables, bounded in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from scipy import sparse

T = TypeVar("T")

# Charged for the Python objects of an entry, so that tiny ones are bounded too.
_ENTRY_BYTES = 4096


def _array_bytes(value: Any) -> int:
    if isinstance(value, sparse.csr_array):
        return _array_bytes((value.data, value.indices, value.indptr))
    if isinstance(value, tuple):
        return sum(map(_array_bytes, value))
    return int(getattr(value, "nbytes", 0))


class ByteCache:
    """Least recently used values: arrays, sparse ones too, or nested tuples of them.

    Any other value states in `nbytes` the most that it will ever hold.
    """

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.nbytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, build: Callable[[], T]) -> T:
        """Return the value stored under `key`, or else what `build` returns."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        # Built outside the lock, so that one slow plan does not hold up the rest.
        value = build()
        size = _array_bytes(value) + _ENTRY_BYTES
        with self._lock:
            if size <= self.limit and key not in self._entries:
                self._entries[key] = value, size
                self.nbytes += size
                while self.nbytes > self.limit:
                    self.nbytes -= self._entries.popitem(last=False)[1][1]
        return value

    def clear(self) -> None:
        """Forget every value."""
        with self._lock:
            self._entries.clear()
            self.nbytes = 0


PLANS = ByteCache(limit=2**30)

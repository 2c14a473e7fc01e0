"""Keeps a second core busy. Polars, DuckDB and hashlib all let other threads run."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def ahead(items: Iterator[T], count: int) -> Iterator[Iterator[T]]:
    """Give the same items, of which another thread makes up to `count` before they are asked for.

    No item may be None.
    """
    pool = ThreadPoolExecutor(1)

    def in_order() -> Iterator[T]:
        coming = deque(pool.submit(next, items, None) for _ in range(count))
        while (item := coming.popleft().result()) is not None:
            coming.append(pool.submit(next, items, None))
            yield item

    try:
        yield in_order()
    finally:
        pool.shutdown(cancel_futures=True)

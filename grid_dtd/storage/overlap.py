"""Requests to a remote store, side by side: each spends nearly all its time waiting."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

S = TypeVar("S")
T = TypeVar("T")

MOST_REQUESTS = 64


def concurrently(work: Callable[[S], T], items: Iterable[S], most: int = MOST_REQUESTS) -> list[T]:
    """In the items' order. The first failure is raised, and what has not begun is dropped."""
    items = list(items)
    if min(len(items), most) < 2:
        return list(map(work, items))
    pool = ThreadPoolExecutor(most, thread_name_prefix="grid-dtd-storage")
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)

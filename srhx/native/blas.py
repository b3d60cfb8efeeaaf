"""Keeps NumPy's linear algebra to the calling thread while a search runs.

After a long product, the BLAS library's own threads spin for about 0.1 s while they wait for the next one.
They would take the cores of the search's threads, and more cores than the user's ``threads`` allow.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

LEAST_THREADED_CELLS = 9000
"""OpenBLAS uses no threads for a smaller product. Setting the limit would add 3% to so short a solve."""


@cache
def _libraries() -> ThreadpoolController:
    """Finding them takes a few milliseconds. NumPy's is loaded before any search."""
    return ThreadpoolController().select(user_api="blas")


class _SharedLimit:
    """The limit holds for the whole process, so the first search sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._searches = 0
        self._limit = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Allow the BLAS library no threads of its own during the block."""
        with self._lock:
            if not self._searches:
                self._limit.enter_context(_libraries().limit(limits=1))
            self._searches += 1
        try:
            yield
        finally:
            with self._lock:
                self._searches -= 1
                if not self._searches:
                    self._limit.close()


without_blas_threads = _SharedLimit().held

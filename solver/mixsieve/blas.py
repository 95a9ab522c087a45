"""Holds BLAS to one thread while fits run.

NumPy and SciPy each bring a pool of spinning threads. On a fit's many small products the pools
fight each other and the fit's own threads, and their number changes the last digits of a result.
"""

import threading
from contextlib import ExitStack

import scipy.linalg  # noqa: F401 (its BLAS must be loaded for the controller to find it)
from threadpoolctl import ThreadpoolController


class SingleThreadedBlas:
    """A context that fits may enter from several threads. The last to leave lifts the limit."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: ThreadpoolController | None = None
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._controller = self._controller or ThreadpoolController().select(
                    user_api="blas"
                )
                self._limit.enter_context(self._controller.limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.close()

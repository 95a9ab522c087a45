"""Holds BLAS to one thread while fits run.

NumPy and SciPy each bring a pool of spinning threads. On a fit's many small products the pools
fight each other and the fit's own threads, and their number changes the last digits of a result.
"""

import threading

import scipy.linalg  # noqa: F401 (its BLAS must be loaded for the controller to find it)
from threadpoolctl import LibController, ThreadpoolController


class SingleThreadedBlas:
    """A context that fits may enter from several threads. The last to leave lifts the limit."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._libraries: list[LibController] | None = None
        self._former_threads: list[tuple[LibController, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:
                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            if self._users == 0:
                self._former_threads = [(each, each.num_threads) for each in self._libraries]
                for library in self._libraries:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                for library, threads in self._former_threads:
                    library.set_num_threads(threads)

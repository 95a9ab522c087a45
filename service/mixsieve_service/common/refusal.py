"""Errors of the service itself, as opposed to errors in a request's data or options."""

from collections.abc import Iterable

from mixsieve.errors import Fault, MixsieveError


class Refusal(MixsieveError):
    """A request that is not served, with the HTTP status that says why."""

    def __init__(self, status: int, code: str, detail: str, faults: Iterable[Fault] = ()) -> None:
        super().__init__(code, detail, faults)
        self.status = status


class NotFound(Refusal):
    def __init__(self, thing: str) -> None:
        super().__init__(
            404,
            "not_found",
            f"There is no such {thing}. It may have expired or been deleted, or belong to "
            "another API key; check the id.",
        )


class StoreUnavailable(Refusal):
    def __init__(self) -> None:
        super().__init__(
            503, "store_unavailable", "The job store does not answer. Try again shortly."
        )


class StoreFull(Refusal):
    def __init__(self) -> None:
        super().__init__(
            503,
            "store_full",
            "The job store is full. Delete jobs or data sets that you no longer need, or ask "
            "the operator for more room, and submit again.",
        )


class StartupError(MixsieveError):
    """The service cannot start as configured."""

"""What the library raises, and what it warns of."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

MAX_FAULTS = 20


@dataclass(frozen=True)
class Fault:
    """One thing wrong: an option by its dotted `field`, or a cell by `row` (from 1), `column`."""

    detail: str
    field: str | None = None
    row: int | None = None
    column: str | None = None


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result. `code` is stable, `message` is for people."""

    code: str
    message: str


class MixsieveError(Exception):
    """The root of all errors. `code` is stable; `detail` says what is wrong and what to do."""

    def __init__(self, code: str, detail: str, faults: Iterable[Fault] = ()) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.faults = tuple(islice(faults, MAX_FAULTS))

    def __str__(self) -> str:
        return self.detail


class InputError(MixsieveError, ValueError):
    """The data or the options cannot be fitted as given."""


class FitError(MixsieveError):
    """The input was valid, but the model has no usable maximum on it."""


def bad_option(field: str, detail: str, code: str = "invalid_option") -> InputError:
    """An error about one option, named by its dotted path such as `model.sd`."""
    return InputError(code, detail, [Fault(detail, field=field)])

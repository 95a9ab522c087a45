"""What a long fit has achieved so far, in a form from which another process can go on."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_kept: ContextVar["Journal | None"] = ContextVar("journal", default=None)


class Journal:
    """`saved` is what `to_dict` gave in an earlier run of the very same fit."""

    def __init__(self, saved: Mapping[str, Any] | None = None) -> None:
        self.saved = saved or {}
        self._notes: dict[str, Callable[[], Any]] = {}

    def note(self, name: str, describe: Callable[[], Any]) -> None:
        """`describe` gives JSON, or None. It is called only if somebody saves the journal."""
        self._notes[name] = describe

    def to_dict(self) -> dict[str, Any]:
        """Call this from the fit's progress callback, while the fit stands still."""
        described = {name: describe() for name, describe in self._notes.items()}
        return {**self.saved, **{name: own for name, own in described.items() if own is not None}}

    @contextmanager
    def kept(self) -> Iterator[None]:
        """The one fit that runs within this context reads and writes this journal."""
        token = _kept.set(self)
        try:
            yield
        finally:
            _kept.reset(token)


def current_journal() -> Journal:
    return _kept.get() or Journal()

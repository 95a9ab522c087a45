"""Writes to the terminal. Users' text passes through `printable` and is never read as markup."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from pydantic import ValidationError
from rich import progress as bars
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from mixsieve import MixsieveError, Progress
from mixsieve_service.common.problems import problem_from
from mixsieve_service.common.wording import printable, quoted
from mixsieve_service.schemas import Job, JobProgress

# Wide enough that no number is ever cut short or folded.
_UNLIMITED_WIDTH = 1_000_000


def _write(text: str, stream: TextIO) -> None:
    """A reader that has seen enough, such as `head`, is no error and stops no work."""
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def say(text: str = "", *, aside: bool = False) -> None:
    _write(f"{printable(text)}\n", sys.stderr if aside else sys.stdout)


def show_json(value: Any) -> None:
    _write(json.dumps(value, indent=2 if sys.stdout.isatty() else None) + "\n", sys.stdout)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 0) -> None:
    """The first `left` columns are text; the others are aligned as numbers."""
    columns = (
        Column(Text(printable(heading)), justify="left" if position < left else "right")
        for position, heading in enumerate(headings)
    )
    table = Table(*columns, box=None, pad_edge=False, header_style="bold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    console = Console(width=_UNLIMITED_WIDTH)
    with console.capture() as drawn:
        console.print(table)
    _write(drawn.get(), sys.stdout)


def show_error(error: MixsieveError | ValidationError | OSError) -> None:
    if isinstance(error, MixsieveError | ValidationError):
        problem = problem_from(error)
        lines = [f"error: {problem.detail}"]
        for item in problem.errors if len(problem.errors) > 1 else ():
            place = f"row {item.row}, column {quoted(item.column or '')}: " if item.row else ""
            lines.append(f"  {place}{item.detail}")
    else:
        lines = [f"error: {error.filename or 'output'}: {error.strerror}"]
    print(*map(printable, lines), sep="\n", file=sys.stderr)


class Watcher:
    """A progress bar, fed by the library or by a job."""

    def __init__(self, bar: bars.Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("starting", total=None)
        self._total: int | None = None

    def on_job(self, job: Job) -> None:
        if job.progress is None:
            self._bar.update(self._task, description=job.status)
        else:
            self.on_progress(job.progress)

    def on_progress(self, state: Progress | JobProgress) -> None:
        if state.total != self._total:
            # A bar cannot go back to having no total.
            self._bar.remove_task(self._task)
            self._task, self._total = self._bar.add_task("", total=state.total), state.total
        text = f"{printable(state.stage)} {state.done:,}"
        text += f" of {state.total:,}" if state.total else ""
        text += "" if state.gap is None else f", gap {state.gap:.3g}"
        self._bar.update(self._task, description=text, completed=state.done)


@contextmanager
def watching() -> Iterator[Watcher]:
    """Shows progress on standard error, if that is a terminal."""
    with bars.Progress(
        bars.SpinnerColumn("line"),
        bars.BarColumn(),
        bars.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    ) as bar:
        yield Watcher(bar)

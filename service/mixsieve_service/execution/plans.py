"""A job as parts, which can run in any order and in any process, and are then combined."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from numpy.linalg import LinAlgError

from mixsieve import FitError, InputError, MixsieveError, Progress, __version__
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget
from mixsieve.errors import Notice
from mixsieve_service.common.problems import Problem, problem_from
from mixsieve_service.common.wording import counted, listing
from mixsieve_service.execution.inputs import Group, Inputs
from mixsieve_service.execution.rows import MergedColumns
from mixsieve_service.execution.tasks import Allowance, Answer, Fitted, Fitting, Task

# Once the time is up, groups still get their starting fit for this long; then they fail.
_OVERTIME_SECONDS = 5.0
_NO_TIME = 1e-9
# What a value costs in the rows table, the plots' data and the store, with a hundred atoms or so.
_SECONDS_PER_CELL = 4e-6
_UNNOTICED_SECONDS = 1.5
_BREAKDOWN = Problem.of(
    500,
    "internal_error",
    "The arithmetic broke down on this group, which is a fault in mixsieve. Submit the group "
    "alone to have the details logged.",
)


class Plan(ABC):
    """Parts are numbered. The same request and table always give the same parts."""

    parts = 1
    # Then `parts` counts only those that are known so far, and most rounds of them are short.
    has_rounds = False

    def __init__(self, task: Task, inputs: Inputs) -> None:
        self.task = task
        self.inputs = inputs
        self.began = time.perf_counter()

    @property
    def is_one_fit(self) -> bool:
        """Then it keeps its work through a kill by checkpoints, as it has no parts to record."""
        return self.parts == 1 and not self.has_rounds

    @property
    def needs_compiled_loops(self) -> bool:
        return self.task.needs_compiled_loops(self.inputs.data)

    def ready(self, done: Mapping[int, Answer]) -> list[int]:
        """The parts that can run now. None once the answers are ready to combine."""
        return [part for part in range(self.parts) if part not in done]

    def is_worth_sharing(self, ready: Sequence[int], done: Mapping[int, Answer]) -> bool:
        """Whether a long job should hand out the `ready` parts to all workers."""
        return len(ready) > 1

    def progress(self, done: int) -> Progress:
        """Where the job stands when so many parts are done."""
        return Progress("parts", done, self.parts)

    def without_rows(self, answer: Answer) -> Answer:
        """The answer less what only the rows table needs, for a store that is full."""
        return answer

    @abstractmethod
    def run(self, part: int, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        """The allowance's `time_limit` is what the whole job has left: negative when overdue."""

    def run_first(
        self, parts: Sequence[int], done: Mapping[int, Answer], allowance: Allowance
    ) -> dict[int, Answer]:
        """The first of some ready parts, or as many as its threads can share."""
        return {parts[0]: self.run(parts[0], done, allowance)}

    def run_all(
        self, parts: Sequence[int], done: Mapping[int, Answer], allowance: Callable[[], Allowance]
    ) -> Iterator[dict[int, Answer]]:
        """Their answers, a few at a time. The caller may stop between any two."""
        left = list(parts)
        while left:
            answers = self.run_first(left, done, allowance())
            del left[: len(answers)]
            yield answers

    @abstractmethod
    def combine(self, done: Mapping[int, Answer], allowance: Allowance) -> Answer: ...

    def _answer(self, group: Group | None, allowance: Allowance) -> Answer:
        began = time.perf_counter()
        if allowance.time_limit is not None:
            allowance = replace(allowance, time_limit=max(allowance.time_limit, _NO_TIME))
        rows, name = (group.rows, group.name) if group else (None, None)
        answer = self.task.run(self.inputs.checked(rows), name, allowance)
        self._complete(answer.result, began)
        return answer

    def _complete(self, result: dict[str, Any], began: float) -> None:
        result["columns"] = self.inputs.roles.names()
        result.setdefault("seconds", time.perf_counter() - began)
        result.setdefault("version", __version__)


class WholeTable(Plan):
    def run(self, part: int, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        return self._answer(None, self._sparing_rows(allowance))

    def combine(self, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        return done[0]

    def _sparing_rows(self, allowance: Allowance) -> Allowance:
        """The fit stops early enough for a large rows table, but keeps at least half the time."""
        left = allowance.time_limit
        if left is None or not self.task.request.posterior:
            return allowance
        for_rows = _SECONDS_PER_CELL * self.inputs.data.value.size - _UNNOTICED_SECONDS
        whole = left + time.perf_counter() - self.began
        return replace(allowance, time_limit=left - min(max(for_rows, 0), whole / 2))


class _Relay:
    """Passes progress on. It is apart from the plan, whose table no circle should keep alive."""

    listener: Callable[[Progress], None] | None = None

    def __call__(self, progress: Progress) -> None:
        if self.listener:
            self.listener(progress)


class Staged(WholeTable):
    """Takes the library's steps one by one. Its objects outlive a part, and share one budget."""

    task: Fitting

    def __init__(self, task: Fitting, inputs: Inputs) -> None:
        super().__init__(task, inputs)
        self._relay = _Relay()
        self._budget = Budget(task.options.budget().max_iterations, progress=self._relay)

    @contextmanager
    def _working(self, allowance: Allowance) -> Iterator[None]:
        left, self._relay.listener = self._sparing_rows(allowance).time_limit, allowance.progress
        self._budget.deadline = math.inf if left is None else time.monotonic() + left
        try:
            with working(allowance.threads, self._budget.pulse):
                yield
        finally:
            self._relay.listener = None

    def _with_rows(self, fitted: Fitted, allowance: Allowance) -> Answer:
        answer = self.task.with_rows(fitted, self.inputs.checked(), allowance)
        self._complete(answer.result, self.began)
        return answer


class ByGroup(Plan):
    """A part for each group, whose result is its entry in `groups`. A bad group fails alone."""

    def __init__(self, task: Task, inputs: Inputs) -> None:
        super().__init__(task, inputs)
        self._groups = inputs.split(task.request.missing)
        self.parts = len(self._groups)

    def progress(self, done: int) -> Progress:
        return Progress("groups", done, self.parts)

    def without_rows(self, answer: Answer) -> Answer:
        return replace(answer, columns=None)

    def run(self, part: int, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        group = self._groups[part]
        self._report(part, allowance)
        in_groups = replace(allowance, progress=lambda _: self._report(part, allowance))
        try:
            if allowance.time_limit is not None and allowance.time_limit < -_OVERTIME_SECONDS:
                detail = "The time ran out before this group's turn. Raise `time_limit`."
                raise FitError("time_limit", detail)
            answer = self._answer(group, in_groups)
        except (InputError, FitError, ArithmeticError, LinAlgError) as error:
            problem = problem_from(error) if isinstance(error, MixsieveError) else _BREAKDOWN
            return Answer({"group": group.name, "result": None, "error": problem.to_dict()}, None)
        return Answer({"group": group.name, "result": answer.result, "error": None}, answer.columns)

    def combine(self, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        self._report(self.parts, allowance)
        merged = MergedColumns(len(self.inputs.data))
        for part, group in enumerate(self._groups):
            merged.add(group.rows, done[part].columns)
        entries = [done[part].result for part in range(self.parts)]
        result = {"groups": entries, "warnings": [asdict(each) for each in _overview(entries)]}
        self._complete(result, self.began)
        cut_off = any(each.columns is None and not each.result["error"] for each in done.values())
        return Answer(
            result, merged.columns if self.task.request.posterior and not cut_off else None
        )

    def _report(self, done: int, allowance: Allowance) -> None:
        if allowance.progress:
            allowance.progress(self.progress(done))


def _overview(entries: list[dict[str, Any]]) -> list[Notice]:
    """What a user should not have to search a thousand results for."""
    failed = [entry["group"] for entry in entries if entry["error"]]
    unfinished = [
        entry["group"] for entry in entries if (entry["result"] or {}).get("converged") is False
    ]
    return [
        Notice(code, f"{counted(len(names), 'group')} {what}: {listing(names)}.")
        for code, what, names in (
            ("groups_failed", "failed; each has its own `error`", failed),
            ("groups_not_converged", "did not converge", unfinished),
        )
        if names
    ]

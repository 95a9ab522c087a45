"""A clustering, as parts: in each round of its search, one for each model that is fitted."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from mixsieve import Progress
from mixsieve.core.arrays import Floats
from mixsieve.selection.building.driver import Building
from mixsieve.selection.building.schedule import BATCH, Finding
from mixsieve.selection.building.table import Cell
from mixsieve.solvers.finite.em import Ascent
from mixsieve.solvers.finite.model import ComponentModel, FiniteMixture
from mixsieve_service.execution.inputs import Inputs
from mixsieve_service.execution.plans import Staged
from mixsieve_service.execution.tasks import Allowance, Answer, Grouping

# A shorter round would spend what other workers save on handing it out and taking it back.
_SHARED_SECONDS = 0.3


class Searched(Staged):
    """A process finds the present round by passing through the answers to the earlier ones."""

    task: Grouping
    has_rounds = True

    def __init__(self, task: Grouping, inputs: Inputs) -> None:
        super().__init__(task, inputs)
        with self._working(Allowance(None, 1, None)):
            self._building = Building(task.driver(inputs.checked()), task.options, self._budget)
        self._schedule, self._models = self._building.schedule, self._building.search.models
        # For each kind of round, the seconds that a part of the last one took.
        self._paces: dict[str, float] = {}

    def ready(self, done: Mapping[int, Answer]) -> list[int]:
        schedule = self._schedule
        while schedule.round and all(part in done for part in schedule.parts):
            findings = [_finding(done[part], self._models) for part in schedule.parts]
            self._paces[schedule.round.kind] = fmean(own.seconds for own in findings)
            schedule.settle(findings)
        self.parts = schedule.parts.stop
        return [part for part in schedule.parts if part not in done]

    def is_worth_sharing(self, ready: Sequence[int], done: Mapping[int, Answer]) -> bool:
        assert self._schedule.round is not None
        seconds = [done[part].result["seconds"] for part in self._schedule.parts if part in done]
        pace = fmean(seconds) if seconds else self._paces.get(self._schedule.round.kind, 0)
        return len(ready) > 1 and pace * len(ready) >= _SHARED_SECONDS

    def progress(self, done: int) -> Progress:
        assert self._schedule.round is not None
        progress = self._schedule.round.progress
        is_counted = progress.total is not None
        return replace(progress, done=done - self._schedule.parts.start) if is_counted else progress

    def run(self, part: int, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        return self.run_first([part], done, allowance)[part]

    def run_first(
        self, parts: Sequence[int], done: Mapping[int, Answer], allowance: Allowance
    ) -> dict[int, Answer]:
        if parts[0] not in self._schedule.parts:
            self.ready(done)
        parts = parts[: BATCH if self._schedule.is_threaded and allowance.threads != 1 else 1]
        with self._working(allowance):
            findings = zip(parts, self._schedule.run(parts), strict=True)
            return {part: _answer(found, self._models) for part, found in findings}

    def combine(self, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        with self._working(allowance):
            clustering = self._building.finish()
        seconds = time.perf_counter() - self.began
        return self._with_rows(replace(clustering, seconds=seconds), allowance)


def _answer(found: Finding, models: Sequence[ComponentModel]) -> Answer:
    """Numbers travel as arrays, which keep every bit and may hold infinities."""
    arrays, cells = [np.array(found.numbers, float)], []
    for cell in found.cells:
        # The places of its `fit` and its `scouted`, which are often the same.
        ascents = {id(own): own for own in (cell.fit, cell.scouted) if own}
        places = [own and list(ascents).index(id(own)) for own in (cell.fit, cell.scouted)]
        for own in ascents.values():
            arrays += [np.array([own.loglik, own.doubt, own.gain]), *own.mixture, *own.following]
        model = models.index(cell.model)
        cells.append((model, cell.k, places, cell.reason, list(cell.tried), cell.polished))
    result = {"cells": cells, "seconds": found.seconds, "is_late": found.is_late}
    return Answer(result, {str(place): own for place, own in enumerate(arrays)})


def _finding(answer: Answer, models: Sequence[ComponentModel]) -> Finding:
    assert answer.columns is not None
    arrays, result, cells = iter(answer.columns.values()), answer.result, []
    numbers = next(arrays).tolist()
    for model, k, places, reason, tried, polished in result["cells"]:
        ascents = {place: _ascent(arrays) for place in sorted(set(places) - {None})}
        fit, scouted = map(ascents.get, places)
        cells.append(Cell(models[model], k, fit, scouted, reason, frozenset(tried), polished))
    return Finding(cells, numbers, result["seconds"], result["is_late"])


def _ascent(arrays: Iterator[Floats]) -> Ascent:
    def mixture() -> FiniteMixture:
        return FiniteMixture(*(next(arrays) for _ in FiniteMixture._fields))

    loglik, doubt, gain = next(arrays).tolist()
    return Ascent(mixture(), loglik, doubt, gain, mixture())

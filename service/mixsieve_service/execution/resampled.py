"""A fit with a bootstrap, as parts: first the fit, and then each replicate."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from mixsieve import Fit, Progress
from mixsieve.api import StagedFit
from mixsieve.bootstrap.driver import Replicate, Resampler
from mixsieve_service.execution.inputs import Inputs
from mixsieve_service.execution.plans import Staged
from mixsieve_service.execution.tasks import Allowance, Answer, Fitting


class Resampled(Staged):
    """Every process starts from the fit as it was saved, so none can differ from another."""

    def __init__(self, task: Fitting, inputs: Inputs) -> None:
        super().__init__(task, inputs)
        self.parts = 1 + (task.options.bootstrap or 0)
        self._resampler: Resampler | None = None

    def ready(self, done: Mapping[int, Answer]) -> list[int]:
        return super().ready(done) if 0 in done else [0]

    def progress(self, done: int) -> Progress:
        return Progress("bootstrap", done - 1, self.parts - 1)

    def run(self, part: int, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        with self._working(allowance):
            if part == 0:
                return self._estimate()
            self._budget.report(self.progress(part))
            replicate = self._resampler_of(done).replicate(part - 1)
        return Answer({}, replicate and replicate._asdict())

    def combine(self, done: Mapping[int, Answer], allowance: Allowance) -> Answer:
        made = [done[part].columns for part in range(1, self.parts)]
        with self._working(allowance):
            self._budget.report(self.progress(self.parts))
            resampler = self._resampler_of(done)
            summary = resampler.combine([Replicate(**own) for own in made if own])
            fit = self._stages.finish(resampler.fit, *summary)
        return self._with_rows(replace(fit, seconds=time.perf_counter() - self.began), allowance)

    def _estimate(self) -> Answer:
        fit = self._stages.estimate()
        self._budget.report(self.progress(1))
        test = self._stages.resampler(fit).test
        observed = {"statistic": np.array(test.observed), "atom": test.atom} if test else None
        return Answer(fit.to_dict(), observed)

    @cached_property
    def _stages(self) -> StagedFit:
        return StagedFit(self.inputs.checked(), self.task.family, self.task.options, self._budget)

    def _resampler_of(self, done: Mapping[int, Answer]) -> Resampler:
        if self._resampler is None:
            test = done[0].columns
            observed = (float(test["statistic"]), test["atom"]) if test else None
            self._resampler = self._stages.resampler(Fit.from_dict(done[0].result), observed)
        return self._resampler

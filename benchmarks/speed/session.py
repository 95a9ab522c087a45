"""Collects one run's measurements and the verdict on each target."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import mixsieve as ms
from benchmarks.peers import PeerError, PeerFit, Peers
from benchmarks.report import duration, factor, print_table
from benchmarks.scoring import Score

TOLERANCE = 0.005


@dataclass(frozen=True)
class Run:
    """One solver on one data set. `seconds` is None if it gave no answer, and `note` says why."""

    data: str
    solver: str
    seconds: float | None
    score: Score | None = None
    note: str = ""
    fault: str = ""  # why a fit of ours cannot count towards a target

    def cells(self) -> Iterator[str]:
        yield from (self.data, self.solver)
        yield "–" if self.seconds is None else duration(self.seconds)
        yield f"{self.score.loglik:.4f}" if self.score else "–"
        yield f"{self.score.gradient:.2g}" if self.score else "–"
        yield "; ".join(filter(None, [self.note, self.fault]))


def our_run(data: str, solver: str, seconds: float, fit: ms.Fit, score: Score, scope: str) -> Run:
    """A fit of ours counts if it converged, with at least this `scope`, and the scorer agrees."""
    reached = fit.certificate.scope if fit.certificate else None
    fault = ""
    if not fit.converged:
        fault = "not converged"
    elif reached not in (scope, "global"):
        fault = "not proved"
    elif score.gradient > TOLERANCE:
        fault = "the scorer finds a gradient above the tolerance"
    note = f"{fit.n_components} atoms, {fit.iterations:,} steps, scope {reached}"
    return Run(data, solver, seconds, score, note, fault)


@dataclass
class Session:
    peers: Peers
    threads: int
    runs: list[Run] = field(default_factory=list)
    targets: list[tuple[str, str, str, str]] = field(default_factory=list)

    def record(self, run: Run) -> Run:
        print(*run.cells(), sep="  ", file=sys.stderr)
        self.runs.append(run)
        return run

    def peer(
        self, data: str, name: str, solve: Callable[[], PeerFit], score: Callable[[PeerFit], Score]
    ) -> Run:
        """A peer's run on these data, made once a session. A failure is a run too."""
        for run in self.runs:
            if run.data == data and run.solver.startswith(name):
                return run
        try:
            fit = solve()
        except PeerError as error:
            return self.record(Run(data, name, None, note=str(error)))
        return self.record(Run(data, f"{name} {fit.version}", fit.seconds, score(fit)))

    def verdict(self, case: str, measured: str, target: str, met: bool, fault: str = "") -> None:
        outcome = f"missed: {fault}" if fault else "met" if met else "missed"
        self.targets.append((case, measured, target, outcome))

    def faster(self, case: str, ours: Run, other: Run, times: float, higher: bool = False) -> None:
        """Target: ours is so many `times` as fast and, if `higher`, has the higher likelihood."""
        target = f"at least {times:,g}×" + (", higher likelihood" if higher else "")
        if not (ours.seconds and ours.score and other.seconds and other.score):
            self._unmeasured(case, target, other)
            return
        ratio = other.seconds / ours.seconds
        gain = ours.score.loglik - other.score.loglik
        measured = f"{factor(ratio)} as fast as {other.solver}"
        measured += f", log-likelihood {gain:+.2f}" if higher else ""
        self.verdict(
            case, measured, target, ratio >= times and (gain > 0 or not higher), ours.fault
        )

    def within(self, case: str, ours: Run, other: Run, times: float, of: str) -> None:
        """Target: ours takes at most so many `times` the other's time, which `of` describes."""
        target = f"at most {times:g}×"
        if not (ours.seconds and other.seconds):
            self._unmeasured(case, target, other)
            return
        ratio = ours.seconds / other.seconds
        self.verdict(
            case, f"{factor(ratio)} {of}", target, ratio <= times, ours.fault or other.fault
        )

    def print_tables(self) -> None:
        print_table("Targets", ["Case", "Measured", "Target", "Verdict"], self.targets)
        header = ["Data", "Solver", "Time", "Log-likelihood", "Largest gradient", "Notes"]
        print_table("Runs", header, (list(run.cells()) for run in self.runs))

    def _unmeasured(self, case: str, target: str, other: Run) -> None:
        self.targets.append((case, f"{other.solver}: {other.note}", target, "not measured"))

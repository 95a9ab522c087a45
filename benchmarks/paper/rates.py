"""The paper's figure: the log-likelihood still to be gained against time, on iris."""

import time
from itertools import islice
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks import datasets
from benchmarks.paper.problems import normal_problem
from benchmarks.paper.tables import solve
from mixsieve.solvers.masses.driver import METHODS, Method
from mixsieve.solvers.masses.newton import newton
from mixsieve.solvers.masses.problem import Problem

DELTAS = (5.0, 2.0, 1.0, 0.5)
SMALLEST_SHORTFALL = 1e-8
MAX_STEPS = 20_000
STYLES = {"penalized_dual": "-", "em": "--", "newton": ":"}


def draw(path: Path) -> None:
    figure = Figure(figsize=(8, 6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for panel, delta in zip(panels.flat, DELTAS, strict=True):
        problem = normal_problem(datasets.iris(), delta, SMALLEST_SHORTFALL / 10)
        optimum = solve(newton, problem)[0].loglik
        for name, style in STYLES.items():
            panel.loglog(*_descent(METHODS[name], problem, optimum), style, label=name)
        panel.set(title=f"δ = {delta:g}", ylim=(SMALLEST_SHORTFALL, 1e3))
    panels[0, 0].legend(frameon=False)
    figure.supxlabel("Milliseconds of CPU time")
    figure.supylabel("Log-likelihood still to be gained")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def _descent(method: Method, problem: Problem, optimum: float) -> tuple[list[float], list[float]]:
    times, shortfalls = [], []
    began = time.thread_time()
    for current in islice(method(problem, None), MAX_STEPS):
        times.append(1e3 * (time.thread_time() - began))
        shortfalls.append(max(optimum - current.loglik, SMALLEST_SHORTFALL))
        if shortfalls[-1] == SMALLEST_SHORTFALL:
            break
    return times, shortfalls

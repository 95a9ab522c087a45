"""The paper's tables, with our values beside the printed ones."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import mixsieve as ms
from benchmarks import datasets
from benchmarks.paper import printed
from benchmarks.paper.problems import em_until_small_change, mortality_problem, normal_problem
from benchmarks.report import duration, factor, print_table, timed
from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.problem.supports import Support
from mixsieve.solvers.masses.driver import Method, run
from mixsieve.solvers.masses.em import em
from mixsieve.solvers.masses.newton import newton
from mixsieve.solvers.masses.penalized_dual import penalized_dual
from mixsieve.solvers.masses.problem import MassState, Problem

Row = list[object]
KEEPING_ALL: Method = partial(penalized_dual, drop_inactive=False)


def print_all() -> None:
    iris, (sample, atoms) = datasets.iris(), datasets.lattice_sample()
    header = ["Grid step", "Algorithm", "Log-likelihood", "Paper", "Ψ", "Steps", "Paper"]
    print_table("Mortality", [*header, "Time", "Speed over EM", "Paper"], _mortality())
    header = ["δ", "Penalized dual", "Paper", "EM", "Paper", "Continuous EM", "Paper"]
    print_table("Iris, with the data as support", header, _sieve(iris, printed.IRIS))
    print("The paper's simulated sample was not published. Ours has the same design, so its")
    print("values can be near the printed ones but not equal to them.\n")
    print_table("Simulation, with the data as support", header, _sieve(sample, printed.SIMULATION))
    header = ["Support", "Penalized dual", "Paper", "Continuous EM", "Paper"]
    print_table("Simulation at δ = 0.2, by support", header, _supports(sample, atoms))
    header = ["Data", "Steps", "Paper", "Log-likelihood", "Paper", "Ψ", "Paper", "Shortfall"]
    rows = [_stopping("Simulation", sample), _stopping("Iris", iris)]
    print_table("EM until the log-likelihood changes by 0.0001", [*header, "Paper"], rows)
    header = ["δ", "Atoms", "All constraints", "Inactive ones dropped", "EM", "Newton"]
    print_table("Time on the simulation, with the data as support", header, _dropping(sample))


def solve(method: Method, problem: Problem) -> tuple[MassState, int]:
    budget = Budget()
    return run(method(problem, None), problem.tolerance, budget), budget.iterations


def _mortality() -> Iterator[Row]:
    data = ms.Data(datasets.death_notices()[0], weight=datasets.death_notices()[1])
    for step, paper in printed.MORTALITY.items():
        problem = mortality_problem(step)
        dual = (paper.dual_loglik, paper.dual_steps)
        variants: list[tuple[str, Method, float | None, int | None, int | None]] = [
            ("EM", em, paper.em_loglik, paper.em_steps, 1),
            ("Penalized dual, all constraints", KEEPING_ALL, *dual, paper.dual_factor),
            ("Penalized dual, inactive ones dropped", penalized_dual, *dual, paper.dropping_factor),
            ("Newton", newton, None, None, None),
        ]
        times = []
        for name, method, loglik, steps, speed in variants:
            seconds, (last, taken) = timed(partial(solve, method, problem), 0.2)
            times.append(seconds)
            yield [
                *(f"{step:g}", name, f"{last.loglik:.4f}", f"{loglik:.4f}" if loglik else "–"),
                *(f"{last.gap:.2g}", f"{taken:,}", f"{steps:,}" if steps else "–"),
                *(duration(seconds), factor(times[0] / seconds), f"{speed:,}×" if speed else "–"),
            ]
        grid = ms.Grid(0, 9, step)
        fit = ms.fit(data, ms.Poisson(), support=grid, algorithm="penalized_dual", refine="atoms")
        values = [f"{fit.loglik:.4f}", printed.MORTALITY_CONTINUOUS_EM]
        yield [f"{step:g}", "Continuous EM from the penalized dual", *values, *"–" * 6]


def _two_steps(values: Floats, delta: float, support: Support) -> tuple[str, str]:
    """The log-likelihoods after each step of the paper's Algorithm 1."""
    fit = partial(
        ms.fit, values, ms.Normal(delta=delta), support=support, algorithm="penalized_dual"
    )
    try:
        refined = f"{fit(refine='atoms_and_covariance').loglik:.2f}"
    except ms.FitError as error:
        refined = f"`{error.code}`"
    return f"{fit().loglik:.4f}", refined


def _sieve(values: Floats, table: dict[float, printed.Sieve]) -> Iterator[Row]:
    for delta, paper in table.items():
        dual, refined = _two_steps(values, delta, ms.DataSupport())
        plain = ms.fit(values, ms.Normal(delta=delta), support=ms.DataSupport(), algorithm="em")
        by_em = [f"{plain.loglik:.4f}", f"{paper.em:.4f}"]
        yield [f"{delta:g}", dual, f"{paper.dual:.4f}", *by_em, refined, paper.continuous_em]


def _supports(values: Floats, atoms: Floats) -> Iterator[Row]:
    lattice = datasets.lattice(np.arange(-7.0, 8.0, 2.0))
    supports = [ms.Points(atoms), ms.Points(lattice), ms.DataSupport()]
    for support, (name, paper) in zip(supports, printed.SUPPORTS.items(), strict=True):
        dual, refined = _two_steps(values, 0.2, support)
        yield [name, dual, paper[0], refined, paper[1]]


def _stopping(name: str, values: Floats) -> Row:
    problem, paper = normal_problem(values, 1.0, 1e-9), printed.STOPPING[name]
    steps, last = em_until_small_change(problem)
    shortfall = solve(newton, problem)[0].loglik - last.loglik
    pairs = [last.loglik, paper.loglik, last.gap, paper.gap, shortfall, paper.shortfall]
    return [name, f"{steps:,}", f"{paper.steps:,}", *(f"{value:.4f}" for value in pairs)]


def _dropping(values: Floats) -> Iterator[Row]:
    for delta in printed.SIMULATION:
        problem = normal_problem(values, delta)
        methods = [KEEPING_ALL, penalized_dual, em, newton]
        times = [timed(partial(solve, method, problem), 0.2)[0] for method in methods]
        atoms = np.count_nonzero(solve(newton, problem)[0].masses)
        yield [f"{delta:g}", atoms, *map(duration, times)]

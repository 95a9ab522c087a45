"""Cases with given points or a given likelihood matrix."""

import numpy as np
from scipy.stats import poisson

import mixsieve as ms
from benchmarks import datasets
from benchmarks.peers import Call
from benchmarks.report import factor, timed
from benchmarks.scoring import score_matrix
from benchmarks.speed.session import Run, Session, our_run
from mixsieve.core.arrays import Floats
from mixsieve.problem.option_table import Algorithm

MAX_DUAL_STEPS = 30


def mortality(session: Session) -> None:
    notices, days = datasets.death_notices()
    data, grid = ms.Data(notices, weight=days), ms.Grid(0, 9, 0.01)
    matrix = np.asarray(poisson.pmf(notices[:, None], np.linspace(0, 9, 901)))
    name = "Mortality, step 0.01"

    def measure(algorithm: Algorithm) -> tuple[Run, int]:
        taken, fit = timed(
            lambda: ms.fit(
                data,
                ms.Poisson(),
                support=grid,
                algorithm=algorithm,
                threads=session.threads,
                posterior=False,
            )
        )
        score = score_matrix(matrix, _spread(fit.atoms[:, 0] * 100, fit.masses, 901), days)
        run = our_run(name, f"`{algorithm}`", taken, fit, score, "support")
        return session.record(run), fit.iterations

    roles = {"value": notices, "weight": days}
    em = session.peers.release(Call(roles, "Poisson", {}, {"algorithm": "em"}, (0, 9, 0.01)))
    note = f"log-likelihood {em.loglik:.4f}, scope {em.scope}"
    session.record(Run(name, "`em` of release 1.0.0", em.seconds, note=note))

    def against_em(algorithm: Algorithm, times: int) -> tuple[Run, int]:
        run, steps = measure(algorithm)
        assert run.seconds
        ratio = em.seconds / run.seconds
        measured, target = f"{factor(ratio)} as fast as 1.0.0's `em`", f"at least {times:,}×"
        session.verdict(f"{name}, {run.solver}", measured, target, ratio >= times, run.fault)
        return run, steps

    against_em("auto", 1000)
    dual, steps = against_em("penalized_dual", 1200)
    case = f"{name}, `penalized_dual`"
    target = f"at most {MAX_DUAL_STEPS}"
    session.verdict(case, f"{steps} steps", target, steps <= MAX_DUAL_STEPS, dual.fault)


def location_matrix(session: Session) -> None:
    _given_matrix(session, "Location matrix, 100,000 × 100", datasets.location_matrix(100_000))


def scale_matrix(session: Session) -> None:
    _given_matrix(session, "Scale matrix, 1,000,000 × 100", datasets.scale_matrix(1_000_000))


def _given_matrix(session: Session, name: str, matrix: Floats) -> None:
    def measure(algorithm: Algorithm) -> Run:
        seconds, fit = timed(
            lambda: ms.fit(
                ms.Data(matrix),
                ms.Likelihood(),
                algorithm=algorithm,
                threads=session.threads,
                posterior=False,
            ),
            2.0,
        )
        score = score_matrix(matrix, _spread(fit.atoms[:, 0], fit.masses, matrix.shape[1]))
        return session.record(our_run(name, f"`{algorithm}`", seconds, fit, score, "support"))

    ours = measure("auto")
    peer = session.peer(
        name,
        "mixsqp",
        lambda: session.peers.mixsqp(matrix),
        lambda fit: score_matrix(matrix, fit.masses),
    )
    session.faster(name, ours, peer, 20)
    if len(matrix) <= 100_000:
        session.faster(f"{name}, `penalized_dual`", measure("penalized_dual"), peer, 10)


def _spread(columns: Floats, masses: Floats, size: int) -> Floats:
    """The masses of all `size` columns, from those of the fit's columns."""
    return np.bincount(np.rint(columns).astype(int), masses, size).astype(float)

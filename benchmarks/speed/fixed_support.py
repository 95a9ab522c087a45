"""Cases with given points or a given likelihood matrix."""

import numpy as np
from scipy.stats import poisson

import mixsieve as ms
from benchmarks import datasets
from benchmarks.report import timed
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

    def measure(algorithm: Algorithm, seconds: float) -> tuple[Run, int]:
        taken, fit = timed(
            lambda: ms.fit(
                data,
                ms.Poisson(),
                support=grid,
                algorithm=algorithm,
                threads=session.threads,
                posterior=False,
            ),
            seconds,
        )
        score = score_matrix(matrix, _spread(fit.atoms[:, 0] * 100, fit.masses, 901), days)
        run = our_run(name, f"`{algorithm}`", taken, fit, score, "support")
        return session.record(run), fit.iterations

    baseline, _ = measure("em", 4.0)
    session.faster(f"{name}, `auto`", measure("auto", 1.0)[0], baseline, 1000)
    dual, steps = measure("penalized_dual", 1.0)
    case = f"{name}, `penalized_dual`"
    session.faster(case, dual, baseline, 150)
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
        measure("penalized_dual")


def _spread(columns: Floats, masses: Floats, size: int) -> Floats:
    """The masses of all `size` columns, from those of the fit's columns."""
    return np.bincount(np.rint(columns).astype(int), masses, size).astype(float)

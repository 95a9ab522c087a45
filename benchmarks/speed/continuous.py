"""Cases with continuous support, against peers."""

import numpy as np

import mixsieve as ms
from benchmarks import datasets
from benchmarks.peers import PeerError, PeerFit
from benchmarks.report import duration, timed
from benchmarks.scoring import NormalRows, Score, tied_loglik
from benchmarks.speed.session import Run, Session, our_run

NPEB_TIME = "npeb's time on the ring at n = 1,000"
SMALL_RING = "2-D ring, n = 1,000"


def fit_rows(rows: NormalRows) -> ms.Fit:
    if rows.errors is None:
        return ms.fit(
            ms.Data(rows.values), ms.Normal(sd=1.0), threads=rows.threads, posterior=False
        )
    return ms.fit(
        ms.Data(rows.values[:, 0], se=rows.errors),
        ms.Normal(),
        threads=rows.threads,
        posterior=False,
    )


def normal_means(session: Session) -> None:
    rows = NormalRows(datasets.normal_means(100_000)[:, None], threads=session.threads)
    _against_mixsqp(session, "1-D normal, n = 100,000", rows, 30)


def standard_errors(session: Session) -> None:
    values, errors = datasets.normal_means_with_errors(100_000)
    rows = NormalRows(values[:, None], errors, session.threads)
    _against_mixsqp(session, "1-D normal with standard errors, n = 100,000", rows, 50)


def small_ring(session: Session) -> None:
    rows = NormalRows(datasets.ring(1000), threads=session.threads)
    ours = _ours(session, SMALL_RING, rows, "search")
    session.faster(SMALL_RING, ours, _npeb(session), 30, higher=True)


def large_ring(session: Session) -> None:
    name = "2-D ring, n = 100,000"
    rows = NormalRows(datasets.ring(100_000), threads=session.threads)
    session.within(name, _ours(session, name, rows, "global"), _npeb(session), 2, NPEB_TIME)


def five_groups(session: Session) -> None:
    name = "8-D, five groups, n = 10,000"
    rows = NormalRows(datasets.five_groups(10_000), threads=session.threads)
    session.within(name, _ours(session, name, rows, "search"), _npeb(session), 10, NPEB_TIME)


def one_evaluation(session: Session) -> None:
    name = "1-D normal, n = 1,000,000"
    rows = NormalRows(datasets.normal_means(1_000_000)[:, None], threads=session.threads)
    seconds, fit = timed(lambda: fit_rows(rows), 2.0)
    score = rows.score(fit.atoms, fit.masses)
    ours = session.record(our_run(name, "`auto`", seconds, fit, score, "global"))
    seconds, _ = timed(lambda: np.log(rows.densities(fit.atoms, fit.masses)))
    evaluation = session.record(Run(name, "one evaluation, in blocks with NumPy", seconds))
    session.within(name, ours, evaluation, 5, "one evaluation of the fitted density")


def iris(session: Session) -> None:
    """Fifteen components and their common covariance, where the optimum is only local."""
    name, values = "Iris, 15 components", datasets.iris()
    seconds, fit = timed(
        lambda: ms.fit(
            ms.Data(values),
            ms.Normal(delta=1.0),
            components=15,
            refine="atoms_and_covariance",
            threads=session.threads,
            posterior=False,
        )
    )
    model = fit.model.to_dict()
    covariance = model["delta"] * np.array(model["covariance"])
    ours = tied_loglik(values, fit.atoms, fit.masses, covariance)
    target = "a higher likelihood than scikit-learn's best of 10 starts"
    measured = f"{ours:.2f} in {duration(seconds)}"
    try:
        peer = session.peers.gaussian_mixture(values, 15)
    except PeerError as error:
        session.targets.append((name, f"{measured}; scikit-learn: {error}", target, "not measured"))
        return
    theirs = tied_loglik(values, peer.atoms, peer.masses, peer.covariance)
    measured += f"; scikit-learn {peer.version}: {theirs:.2f} in {duration(peer.seconds)}"
    session.verdict(name, measured, target, ours > theirs)


def _ours(session: Session, name: str, rows: NormalRows, scope: str) -> Run:
    seconds, fit = timed(lambda: fit_rows(rows), 2.0)
    score = rows.score(fit.atoms, fit.masses)
    return session.record(our_run(name, "`auto`", seconds, fit, score, scope))


def _against_mixsqp(session: Session, name: str, rows: NormalRows, times: float) -> None:
    values = rows.values[:, 0]
    grid = datasets.even_grid(values)
    errors = 1.0 if rows.errors is None else rows.errors[:, None]
    ours = _ours(session, name, rows, "global")
    peer = session.peer(
        name,
        "mixsqp",
        lambda: session.peers.mixsqp(datasets.normal_matrix(values, grid, errors)),
        lambda fit: rows.score(grid[:, None], fit.masses),
    )
    session.faster(name, ours, peer, times, higher=True)


def _npeb(session: Session) -> Run:
    rows = NormalRows(datasets.ring(1000), threads=session.threads)

    def score(fit: PeerFit) -> Score:
        return rows.score(fit.atoms, fit.masses)

    return session.peer(SMALL_RING, "npeb", lambda: session.peers.npeb(rows.values), score)

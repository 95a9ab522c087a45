"""The automatic kernel, paths and k components, beside scikit-learn and beside cold fits.

Run `python -m benchmarks.models`, or name some of its tables: `density`, `path`, `components`.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from importlib.resources import files

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KernelDensity
from threadpoolctl import threadpool_limits

import mixsieve as ms
from benchmarks import datasets
from benchmarks.report import duration, hardware, print_table, timed
from mixsieve.core.arrays import Floats

LogDensity = Callable[[Floats], Floats]
Split = tuple[Floats, Floats]

FRESH_ROWS = 5000
MAX_COMPONENTS = 16
LEVELS = 20


def galaxies() -> Floats:
    """Velocities (82, 1)."""
    with (files("mixsieve_service") / "examples" / "galaxies.csv").open() as file:
        return np.loadtxt(file, skiprows=1, ndmin=2)


def claw(n: int) -> Floats:
    """Marron and Wand's density: half N(0, 1), and five narrow spikes. Of shape (n, 1)."""
    random = np.random.default_rng(0)
    spikes = random.integers(-2, 3, n) / 2 + 0.1 * random.normal(size=n)
    return np.where(random.random(n) < 0.5, random.normal(size=n), spikes)[:, None]


def by_mixsieve(rows: Floats) -> LogDensity:
    return ms.fit(rows, threads=1).log_density


def by_bic(rows: Floats) -> LogDensity:
    """The best of every number of components and every kind of covariance."""
    kinds = ("full", "tied", "diag", "spherical") if rows.shape[1] > 1 else ("full", "tied")
    mixtures = (
        GaussianMixture(count, covariance_type=kind, random_state=0).fit(rows)
        for kind in kinds
        for count in range(1, MAX_COMPONENTS + 1)
    )
    best: LogDensity = min(mixtures, key=lambda mixture: mixture.bic(rows)).score_samples
    return best


def by_kernel_density(rows: Floats) -> LogDensity:
    """On standardised columns, with the best of 16 bandwidths in five-fold cross-validation."""
    units = rows.std(axis=0)
    grid = {"bandwidth": np.geomspace(0.02, 1, 16)}
    search = GridSearchCV(KernelDensity(), grid, cv=KFold(5, shuffle=True, random_state=0))
    best = search.fit(rows / units).best_estimator_
    return lambda new: np.asarray(best.score_samples(new / units) - np.log(units).sum())


METHODS = {"mixsieve": by_mixsieve, "BIC mixture": by_bic, "Kernel density": by_kernel_density}


def in_folds(rows: Floats) -> list[Split]:
    folds = KFold(10, shuffle=True, random_state=1).split(rows)
    return [(rows[training], rows[held_out]) for training, held_out in folds]


def with_fresh_rows(draw: Callable[[int], Floats], n: int) -> list[Split]:
    rows = draw(n + FRESH_ROWS)
    return [(rows[:n], rows[n:])]


def standard_error(scores: Floats) -> float:
    return float(scores.std(ddof=1) / np.sqrt(len(scores)))


def density_row(name: str, splits: list[Split]) -> list[str]:
    scores, cells = [], [name]
    for method in METHODS.values():
        began = time.perf_counter()
        densities = [method(training) for training, _ in splits]
        seconds = (time.perf_counter() - began) / len(splits)
        own = np.concatenate([at(new) for at, (_, new) in zip(densities, splits, strict=True)])
        scores.append(own)
        cells.append(f"{own.mean():.3f} ± {standard_error(own):.3f} ({duration(seconds)})")
    ours, peer = scores[0], max(scores[1:], key=np.mean)
    lead = (ours - peer).mean()
    verdict = "best" if lead >= 0 else "within 1 se" if -lead <= standard_error(peer) else "behind"
    return [*cells, f"{lead:+.3f} ± {standard_error(ours - peer):.3f}", verdict]


def density_table() -> None:
    cases = {
        "Galaxies, 82 × 1": in_folds(galaxies()),
        "Iris, 150 × 4": in_folds(datasets.iris()),
        "Claw, 1,000 × 1": with_fresh_rows(claw, 1000),
        "Ring, 1,000 × 2": with_fresh_rows(datasets.ring, 1000),
        "Five groups, 2,000 × 8": with_fresh_rows(datasets.five_groups, 2000),
    }
    print_table(
        "Held-out log-likelihood per row ± its standard error (time of one fit)",
        ["Data", *METHODS, "Paired lead over the better peer", "mixsieve is"],
        (density_row(name, splits) for name, splits in cases.items()),
    )


def path_row(name: str, rows: Floats, widest: float, narrowest: float) -> list[str]:
    deltas = np.geomspace(widest, narrowest, LEVELS).tolist()

    def cold() -> list[ms.Fit]:
        return [ms.fit(rows, ms.Normal(delta=delta), proof_budget=0, threads=1) for delta in deltas]

    cold_seconds, fits = timed(cold)
    seconds, tree = timed(lambda: ms.path(rows, deltas=deltas, proof_budget=0, threads=1))
    levels = sum(level.seconds for level in tree.levels)
    apart = max(
        abs(fit.loglik - level.loglik) for fit, level in zip(fits, tree.levels, strict=True)
    )
    times = [f"{duration(own)} ({own / cold_seconds:.2f})" for own in (levels, seconds)]
    return [name, duration(cold_seconds), *times, f"{apart:.0e}"]


def path_table() -> None:
    cases = [
        ("Galaxies", galaxies(), 2.0, 0.002),
        ("Iris petals", datasets.iris()[:, 2:], 5.0, 0.05),
        ("Ring, 1,000 × 2", datasets.ring(1000), 1.0, 0.04),
    ]
    print_table(
        f"A path of {LEVELS} levels, with proof_budget 0 (share of the cold fits' time)",
        ["Data", "Cold fits", "Levels", "Levels and cross-validation", "Largest loglik difference"],
        (path_row(*case) for case in cases),
    )


def component_rows(rows: Floats, count: int) -> Iterator[list[str]]:
    for name, model in (("no parameters", ms.Normal()), ("δ = 1", ms.Normal(delta=1))):
        began = time.perf_counter()
        fit = ms.fit(rows, model, components=count, refine="atoms_and_covariance", threads=1)
        yield [f"mixsieve, from {name}", f"{fit.loglik:.2f}", duration(time.perf_counter() - began)]
    began, seeds = time.perf_counter(), range(5)
    peers = (
        GaussianMixture(
            count, covariance_type="tied", n_init=10, tol=1e-6, max_iter=1000, random_state=seed
        ).fit(rows)
        for seed in seeds
    )
    logliks = [len(rows) * peer.score(rows) for peer in peers]
    yield [
        f"scikit-learn, tied, 10 starts; {len(seeds)} seeds",
        f"{min(logliks):.2f} to {max(logliks):.2f}",
        duration((time.perf_counter() - began) / len(seeds)),
    ]
    yield ["The paper's best of 10 random starts", "-151.99", ""]


def components_table() -> None:
    print_table(
        "Iris with 15 components and an estimated covariance",
        ["Method", "Log-likelihood", "Time"],
        component_rows(datasets.iris(), 15),
    )


def main() -> None:
    tables = {"density": density_table, "path": path_table, "components": components_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    names = parser.parse_args().tables or list(tables)
    if unknown := set(names) - set(tables):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", ConvergenceWarning)
    print(f"{hardware()}; one thread\n")
    with threadpool_limits(1):
        for name in names:
            tables[name]()


if __name__ == "__main__":
    main()

"""Hunts for a false certificate in two and three dimensions. The exit status is 1 if it finds one.

Each seed draws awkward rows and fits them. A gradient function that shares no code with the library
is climbed from many starts, and must stay under the gap. An optimum has no peak to miss, so the
fit is then spoilt a little, and the proof is asked for a gap just under that peak, and for 2×.
"""

import argparse
import sys
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

import mixsieve as ms
from benchmarks.report import print_table
from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.solvers.continuous.inspector import Goal, inspector_for
from mixsieve.solvers.continuous.state import MixtureState

KINDS = ("common kernel, 2-D", "common kernel, 3-D", "own errors", "own correlated errors")
PROBES, CLIMBS = 600, 8


class Sample(NamedTuple):
    """`values` (n, p) with `covariances` (n, p, p) and `weights` (n,)."""

    values: Floats
    covariances: Floats
    weights: Floats
    data: ms.Data
    model: ms.Normal


def draw(kind: str, random: np.random.Generator) -> Sample:
    """A ring, groups or heavy tails, with outliers and uneven weights, in odd units and places."""
    p = 3 if kind.endswith("3-D") else 2
    n = int(np.exp(random.uniform(np.log(500), np.log(20_000 if kind == KINDS[0] else 6000))))
    directions = random.normal(size=(n, p))
    means = [
        random.uniform(1, 5) * directions / np.linalg.norm(directions, axis=1)[:, None],
        random.normal(0, 2.5, (4, p))[random.integers(4, size=n)],
        random.standard_t(5, (n, p)),
    ][random.integers(3)]
    means[: random.integers(3)] += random.uniform(5, 12)
    errors, correlations = np.ones((n, p)), np.zeros(n)
    if kind.startswith("own"):
        errors = random.lognormal(0, random.uniform(0.1, 0.35), (n, p))
    if "correlated" in kind:
        correlations = random.uniform(-0.6, 0.6, n)
    errors *= (units := 10 ** random.uniform(-3, 3, p))
    shapes = np.eye(p) + (1 - np.eye(p)) * correlations[:, None, None]
    covariances = shapes * errors[:, :, None] * errors[:, None]
    noise = (np.linalg.cholesky(covariances) @ random.normal(size=(n, p, 1)))[:, :, 0]
    values = (means + random.choice([0, 1000])) * units + noise
    weights = random.lognormal(0, random.choice([0, 1.5]), n)
    roles: dict[str, Any] = {"weight": weights}
    if kind.startswith("common"):
        model = ms.Normal(covariance=covariances[0].tolist(), delta=1.0)
        return Sample(values, covariances, weights, ms.Data(values, **roles), model)
    roles |= {"se": errors} | ({"correlation": correlations} if "correlated" in kind else {})
    return Sample(values, covariances, weights, ms.Data(values, **roles), ms.Normal())


def highest_gradient(sample: Sample, fit: Mixing, random: np.random.Generator) -> float:
    """The best of climbs from the highest atoms, rows and points near them."""
    centre, units = np.median(sample.values, axis=0), np.sqrt(sample.covariances[0].diagonal())
    values, atoms = (sample.values - centre) / units, (fit.atoms - centre) / units
    precisions = np.linalg.inv(sample.covariances / np.outer(units, units))

    def logs_and_scores(point: Floats) -> tuple[Floats, Floats]:
        scores = np.einsum("npq,nq->np", precisions, values - point)
        return -np.einsum("np,np->n", scores, values - point) / 2, scores

    log_density = logsumexp([logs_and_scores(atom)[0] for atom in atoms], 0, fit.masses[:, None])

    def depth(point: Floats) -> tuple[float, Floats]:
        logs, scores = logs_and_scores(point)
        terms = sample.weights * np.exp(logs - log_density)
        return float(sample.weights.sum() - terms.sum()), -terms @ scores

    thinnest = values[np.argsort(log_density)[: PROBES // 10]]
    nearby = random.choice(atoms, PROBES // 2) + 0.4 * random.normal(size=(PROBES // 2, len(units)))
    others = np.vstack([thinnest, random.choice(values, PROBES // 3), nearby])
    starts = [
        start
        for points in (atoms, others)
        for start in sorted(points, key=lambda point: depth(point)[0])[:CLIMBS]
    ]
    return max(-float(minimize(depth, start, jac=True).fun) for start in starts)


def spoilt(fit: ms.Fit, random: np.random.Generator) -> Mixing:
    """One atom, often the lightest, gives up some mass, or moves towards another."""
    atoms, masses = fit.atoms.copy(), fit.masses.copy()
    own = random.choice([masses.argmin(), random.integers(len(masses))])
    amount = 10 ** random.uniform(-1.5, 1) / fit.n
    if random.random() < 0.5:
        masses[own] *= 1 - amount
    else:
        atoms[own] += amount * (random.choice(atoms) - atoms[own])
    return Mixing(atoms, masses / masses.sum())


def proved_gap(sample: Sample, mixing: Mixing, tolerance: float) -> float:
    """As a fit would certify it, or NaN without a proof."""
    with working(None, lambda: None):
        kernel = sample.model.resolve(sample.data).kernel(sample.data).smooth()
        current = MixtureState(kernel, kernel.to_working(mixing.atoms), mixing.masses)
        inspector = inspector_for(kernel, None, Budget())
        bound = inspector.certify(current, Goal(tolerance, tolerance / 2)).bound
        return np.nan if bound is None else bound + current.rounding(bound, inspector.gain)


def trial(kind: str, random: np.random.Generator) -> list[float]:
    """The highest gradient over the gap: of a fit, and of a spoilt one when asked for two gaps."""
    sample = draw(kind, random)
    fit = ms.fit(sample.data, sample.model, posterior=False)
    gap = fit.certificate.gap if fit.certificate and fit.certificate.scope == "global" else np.nan
    mixing = spoilt(fit, random)
    height = highest_gradient(sample, mixing, random)
    asked = [height / proved_gap(sample, mixing, times * height) for times in (0.999, 2)]
    return [highest_gradient(sample, fit.mixing, random) / gap, *asked]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.certificates", description=__doc__)
    parser.add_argument("--fits", type=int, default=120)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    shares: dict[str, list[list[float]]] = defaultdict(list)
    for seed in range(options.first_seed, options.first_seed + options.fits):
        kind = KINDS[seed % len(KINDS)]
        shares[kind].append(trial(kind, np.random.default_rng(seed)))
        print(seed, kind, *shares[kind][-1], file=sys.stderr)
    rows = [
        (kind, len(own), *np.isfinite(own).sum(axis=0), int((np.array(own) > 1).sum()))
        for kind, own in shares.items()
    ]
    proved = ("Proved", "Spoilt: proved under the peak", "Proved at twice the peak")
    print_table("Certificates", ("Rows", "Fits", *proved, "False"), rows)
    return 1 if any(row[-1] for row in rows) else 0


if __name__ == "__main__":
    sys.exit(main())

"""The compiled loop beside NumPy's exponential alone."""

import numpy as np

import mixsieve as ms
from benchmarks import datasets
from benchmarks.report import factor, timed
from benchmarks.speed.session import Session
from mixsieve.core.blocks import working

ROWS, ATOMS, MOST = 10_000, 256, 3


def beside_exponential(session: Session) -> None:
    """On one thread, and with atoms so central that no pair is skipped."""
    values, errors = datasets.ring_with_errors(ROWS)
    kernel = ms.Normal().kernel(ms.Data(values / 6, se=errors)).smooth()
    random = np.random.default_rng(0)
    atoms = random.uniform(-0.5, 0.5, (ATOMS, 2))
    # One row of numbers at a time stays in the cache, which favours NumPy.
    numbers, out = -random.exponential(3, ROWS), np.empty(ROWS)
    with working(1, lambda: None):
        kernel.expansion(atoms)
        ours, _ = timed(lambda: kernel.expansion(atoms))
    plain, _ = timed(lambda: [np.exp(numbers, out=out) for _ in range(ATOMS)])
    measured = f"{factor(ours / plain)} `numpy.exp`: {ours / ROWS / ATOMS * 1e9:.2f} ns a pair"
    case = "Value, gradient and Hessian, 2-D with errors for each row"
    session.verdict(case, measured, f"at most {MOST}×", ours <= MOST * plain)

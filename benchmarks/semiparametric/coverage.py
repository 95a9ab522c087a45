"""How often the 95% interval of a coefficient holds the truth."""

import numpy as np

import mixsieve as ms
from benchmarks.report import print_table
from benchmarks.semiparametric.designs import INTERCEPTS, ROWS_PER_UNIT, logistic_panel

UNITS = 200
RUNS = 300
TRUTH = 0.7
KINDS = ("Varies within units", "Constant within units (two arms)")


def covers(intercept: str, kind: str, run: int) -> bool:
    rng = np.random.default_rng([list(INTERCEPTS).index(intercept), KINDS.index(kind), run])
    if kind == KINDS[0]:
        covariate = rng.normal(size=UNITS * ROWS_PER_UNIT)
    else:
        covariate = np.tile(np.array([0.0, 1.0]), UNITS // 2).repeat(ROWS_PER_UNIT)
    intercepts = INTERCEPTS[intercept](rng, UNITS)
    data = logistic_panel(rng, intercepts, covariate[:, None], np.array([TRUTH]))
    (found,) = ms.fit(data, ms.Binomial(), threads=1, posterior=False).coefficients
    return (found.lower is None or found.lower <= TRUTH) and (
        found.upper is None or found.upper >= TRUTH
    )


def coverage_table() -> None:
    def row(intercept: str) -> list[str]:
        shares = (np.mean([covers(intercept, kind, run) for run in range(RUNS)]) for kind in KINDS)
        return [intercept, *(f"{share:.1%}" for share in shares)]

    title = f"Coverage of 95% intervals: {UNITS} logistic units × {ROWS_PER_UNIT} rows, {RUNS} runs"
    print_table(title, ["Intercepts", *KINDS], map(row, INTERCEPTS))

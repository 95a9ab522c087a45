import tracemalloc

import numpy as np
import pytest

import mixsieve
from mixsieve.problem.memory import estimate_memory
from mixsieve.problem.options import Options


@pytest.mark.parametrize(("rows", "columns"), [(2000, 1), (60, 30), (15, 100)])
def test_the_estimate_covers_what_a_fit_allocates(rows, columns):
    values, model = np.random.default_rng(0).normal(size=(rows, columns)), mixsieve.Normal(sd=1)
    tracemalloc.start()
    try:
        mixsieve.fit(values, model, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= estimate_memory(rows, columns, model, Options())

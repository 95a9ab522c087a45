"""Runs with an earlier release of the library on its path. Arguments: input file, output file."""

import os
import sys
import time

import numpy as np

import mixsieve as ms


def main(source: str, answer: str) -> None:
    with np.load(source) as saved:
        data = ms.Data(**saved)
    model = ms.Normal(sd=1.0) if data.se is None else ms.Normal()
    threads = int(os.environ["OMP_NUM_THREADS"])
    ms.fit(data.take(slice(50)), model)  # Imports are not the fit's time.
    began = time.perf_counter()
    fit = ms.fit(data, model, threads=threads)
    seconds = time.perf_counter() - began
    scope = fit.certificate.scope if fit.certificate else None
    np.savez(answer, seconds=seconds, loglik=fit.loglik, scope=str(scope))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Times one call of `fit`, in whichever release of the library is on the path.

As a script it takes a saved call and the threads. It uses only names that release 1.0.0 has.
"""

import json
import sys
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import mixsieve as ms


class Call(NamedTuple):
    """`fit(Data(**roles), family(**parameters), **options)`, on a `grid` if there is one."""

    roles: dict[str, Any]
    family: str = "Normal"
    parameters: dict[str, Any] = {}  # noqa: RUF012
    options: dict[str, Any] = {}  # noqa: RUF012
    grid: tuple[float, float, float] | None = None
    held_out: NDArray[np.float64] | None = None

    def save(self, file: str) -> None:
        held_out = {} if self.held_out is None else {"held_out": self.held_out}
        np.savez(file, allow_pickle=False, call=json.dumps(self[1:-1]), **self.roles, **held_out)


class Outcome(NamedTuple):
    """The median time of a call. `held_out` is the mean log density of the call's such rows."""

    seconds: float
    loglik: float
    scope: str
    held_out: float | None


def measure(call: Call, threads: int, seconds: float = 2.0) -> Outcome:
    """Repeats the call for at least so many `seconds`."""
    data, model = ms.Data(**call.roles), getattr(ms, call.family)(**call.parameters)
    options = dict(call.options)
    if call.grid:
        options["support"] = ms.Grid(*call.grid)
    ms.fit(data.take(slice(50)), model)  # Imports are not the fit's time.
    times: list[float] = []
    while sum(times) < seconds:
        began = time.perf_counter()
        fit = ms.fit(data, model, threads=threads, **options)
        times.append(time.perf_counter() - began)
    scope = fit.certificate.scope if fit.certificate and fit.converged else "not converged"
    held_out = None
    if call.held_out is not None:
        held_out = float(fit.predict(call.held_out)["log_density"].mean())
    return Outcome(float(np.median(times)), fit.loglik, scope, held_out)


def main(source: str, threads: str) -> None:
    with np.load(source) as saved:
        arrays = dict(saved)
    words, held_out = json.loads(str(arrays.pop("call"))), arrays.pop("held_out", None)
    print(json.dumps(measure(Call(arrays, *words)._replace(held_out=held_out), int(threads))))


if __name__ == "__main__":
    main(*sys.argv[1:])

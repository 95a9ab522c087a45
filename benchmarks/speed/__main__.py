"""Prints the library's speed beside its targets, as Markdown. Progress goes to standard error."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

from benchmarks.peers import Peers
from benchmarks.report import hardware
from benchmarks.speed import continuous, fixed_support, inner_loop, release, scaling
from benchmarks.speed.session import Session

CASES: dict[str, Callable[[Session], None]] = {
    "inner-loop": inner_loop.beside_exponential,
    "mortality": fixed_support.mortality,
    "location-matrix": fixed_support.location_matrix,
    "scale-matrix": fixed_support.scale_matrix,
    "normal-means": continuous.normal_means,
    "standard-errors": continuous.standard_errors,
    "small-ring": continuous.small_ring,
    "large-ring": continuous.large_ring,
    "five-groups": continuous.five_groups,
    "scaling-1d": scaling.one_dimension,
    "scaling-2d": scaling.two_dimensions,
    "one-evaluation": continuous.one_evaluation,
    "release": release.beside_release,
    "held-out": release.held_out_density,
    "iris": continuous.iris,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"all by default: {', '.join(CASES)}")
    parser.add_argument("--threads", type=int, default=os.cpu_count(), help="for every solver")
    parser.add_argument("--timeout", type=float, default=240, help="seconds for a peer's run")
    parser.add_argument("--rscript", type=Path, help="of an R that has mixsqp already")
    parser.add_argument("--python", type=Path, help="that has npeb, cvxpy and scikit-learn already")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no case {', '.join(sorted(unknown))}; choose from {', '.join(CASES)}")

    peers = Peers(options.threads, options.timeout, options.rscript, options.python)
    session = Session(peers, options.threads)
    print(f"{hardware()}. Threads for every solver: {options.threads}.\n", flush=True)
    try:
        for case in options.cases or CASES:
            CASES[case](session)
    finally:
        session.print_tables()


if __name__ == "__main__":
    main()

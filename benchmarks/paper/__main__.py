"""Prints the paper's tables beside our values, as Markdown, and draws its figure of rates."""

import argparse
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.paper import rates, tables
from benchmarks.report import hardware


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    default = Path("build/convergence-rates.png")
    parser.add_argument("--figure", type=Path, default=default, help=f"default: {default}")
    figure = parser.parse_args().figure

    print(f"{hardware()}.\n")
    tables.print_all()
    print("The yeast rows are left out: the paper's 696 × 12 matrix is not available.\n")
    rates.draw(figure)
    print(f"![Convergence on iris]({figure})")


if __name__ == "__main__":
    # Some tables call the algorithms directly, where no fit holds BLAS to one thread.
    with threadpool_limits(1):
        main()

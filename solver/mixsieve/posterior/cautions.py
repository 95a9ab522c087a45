"""Warnings about how far the posteriors of a fit can be trusted."""

from collections.abc import Iterator

from mixsieve.errors import Notice
from mixsieve.families.location import LocationFamily
from mixsieve.posterior.columns import Scorer

SMALL_SAMPLE = 1000


def cautions(score: Scorer, n: float) -> Iterator[Notice]:
    """For a fit to `n` observations."""
    if score.prior is None and n <= SMALL_SAMPLE:
        yield Notice(
            "short_intervals",
            f"The posteriors take a mixing distribution fitted to n = {n:,.6g} as known, so "
            "their intervals and standard deviations are too short. A plain fit with "
            "bootstrap allows for that.",
        )
    if 0 < score.memberships <= score.cluster_of_atom.max():
        message = f"Only the {score.memberships} largest clusters have a column of probabilities."
        yield Notice("memberships_left_out", message)
    if 0 in score.thresholds and isinstance(score.fit.model, LocationFamily):
        yield Notice(
            "not_a_sign_test",
            "The probability of exceeding 0 is no test of a sign: the atom of null effects lands "
            "just off zero, and gives them all its sign. Use lfsr, from the family normal_scale.",
        )

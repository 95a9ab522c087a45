"""Warnings about how far the posteriors of a fit can be trusted."""

from collections.abc import Iterator

from mixsieve.errors import Notice
from mixsieve.families.location import LocationFamily
from mixsieve.posterior.columns import Scorer
from mixsieve.problem.option_table import Prior


def cautions(score: Scorer, asked: Prior) -> Iterator[Notice]:
    if score.prior is None:
        remedy = 'Leave posterior.prior at "calibrated".'
        if asked == "calibrated":
            remedy = (
                "This fit has no calibration, as when it was made with posterior false or by "
                "release 1.0.0, is not a path's selected level, ran out of time, or has thousands "
                "of atoms. Fit it again without that."
            )
        yield Notice(
            "short_intervals",
            "The posteriors take the fitted atoms as exact, so their intervals and standard "
            f"deviations are too short. {remedy}",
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

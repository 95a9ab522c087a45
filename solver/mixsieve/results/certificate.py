"""What a fit proves, and the words for it in the library, the command line, plots and the page."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from mixsieve.solvers.solution import Scope


@dataclass(frozen=True)
class Certificate:
    """`gap` bounds the gradient function, and so the log-likelihood still to be gained.

    It is proved on the given points (`support`) or on the whole parameter space (`global`),
    or there at the fit's coefficients and nuisance values (`conditional`).
    With `search` it is the largest value found, and proves nothing.
    """

    gap: float
    scope: Scope


class Claim(NamedTuple):
    title: str
    text: str
    is_proof: bool = True


# By scope. A fit without a certificate is `local`.
CLAIMS = {
    "global": Claim(
        "Proved optimal", "Proved: no mixture of these components gains more than {gap}."
    ),
    "support": Claim(
        "Proved optimal on the given points",
        "Proved: no mixture on these support points gains more than {gap}.",
    ),
    "conditional": Claim(
        "Proved optimal at these estimates",
        "Proved at these estimates, which are the best found: no mixture gains more than {gap}.",
    ),
    "search": Claim(
        "Searched, not proved", "Not proved: a search found at most {gap} left to gain.", False
    ),
    "local": Claim(
        "A local optimum", "A local fit, so there is no proof that it is the best.", False
    ),
}


def verdict(certificate: Certificate | None, converged: bool = True) -> str:
    scope, gap = (certificate.scope, certificate.gap) if certificate else ("local", 0.0)
    text = CLAIMS[scope].text.format(gap=rounded_up(gap))
    return text if converged else f"NOT CONVERGED. {text}"


def rounded_up(bound: float) -> str:
    """Two digits that are still an upper bound."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(str(max(bound, 0)))):.2g}"

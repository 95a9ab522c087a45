"""Where the E-step leaves its sums.

`moments` (k, p + 1, p + 1) holds, in each lower triangle, the sums of v vᵀ for v = (row − atom, 1),
weighted by weight × share × pull. A t component's pull is (df + p) / (df + distance²); a normal's
is 1. `counts` (k,) sums weight × share. `tally` has the entries named here.
"""

LOGLIK, DOUBT = 0, 1
# The first two derivatives of the expected log-likelihood in log df, without the constant's part.
SLOPE, CURVATURE = 2, 3
# From here on, the weight of the rows that have 0, 1, ... p cells.
SEEN = 4

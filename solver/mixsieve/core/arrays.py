"""Array types and floating-point limits shared by the whole library."""

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
# In a result, these tell the service's schema what JSON makes of the value.
Matrix: TypeAlias = Annotated[Floats, list[list[float]]]
MaybeInfinite: TypeAlias = Annotated[float, float | None]

EPSILON = float(np.finfo(float).eps)
# Smaller likelihoods are raised to this, 1e-150 of their row's largest. No sum can tell, and
# densities stay positive and products clear of subnormal numbers, which are slow.
LOG_FLOOR = -345.0

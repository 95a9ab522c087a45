"""A prior for intervals, which has the spread that a discrete fit leaves out."""

from mixsieve.posterior.calibration.driver import calibrate
from mixsieve.posterior.calibration.prior import Calibration

__all__ = ["Calibration", "calibrate"]

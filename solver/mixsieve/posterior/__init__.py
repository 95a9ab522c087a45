"""What a model and a mixing distribution say about rows."""

from mixsieve.posterior.mixture import Mixture
from mixsieve.posterior.prediction import STATUSES, Prediction, predict, screen

__all__ = ["STATUSES", "Mixture", "Prediction", "predict", "screen"]

"""What a fit says about single rows."""

from mixsieve.posterior.prediction import STATUSES, Prediction, predict, screen

__all__ = ["STATUSES", "Prediction", "predict", "screen"]

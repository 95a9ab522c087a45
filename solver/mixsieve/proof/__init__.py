"""Upper bounds on the gradient function over the whole parameter space; see docs/proofs.md."""

from mixsieve.proof.boxes import default_budget, is_hopeless, prove_in_boxes
from mixsieve.proof.line import LineScan
from mixsieve.proof.peaks import Peaks

__all__ = ["LineScan", "Peaks", "default_budget", "is_hopeless", "prove_in_boxes"]

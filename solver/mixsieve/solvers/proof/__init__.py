"""Upper bounds on the gradient function over the whole parameter space; see docs/proofs.md."""

from mixsieve.solvers.proof.boxes import default_budget, is_hopeless, prove_in_boxes
from mixsieve.solvers.proof.line import LineScan
from mixsieve.solvers.proof.peaks import Peaks

__all__ = ["LineScan", "Peaks", "default_budget", "is_hopeless", "prove_in_boxes"]

"""Upper bounds on the gradient function over the whole parameter space; see docs/proofs.md."""

from mixsieve.proof.boxes import prove_in_boxes
from mixsieve.proof.line import scan_line
from mixsieve.proof.peaks import Peaks

__all__ = ["Peaks", "prove_in_boxes", "scan_line"]

"""Checks that the parts of a saved fit agree, so that nothing computed from it can fail."""

from collections import Counter

import numpy as np

from mixsieve.clusters import Cluster
from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.core.validation import LARGEST
from mixsieve.errors import InputError
from mixsieve.families.location import LocationFamily
from mixsieve.families.parametric import Parametric
from mixsieve.posterior import Mixture
from mixsieve.posterior.calibration import Calibration
from mixsieve.results.bootstrap import Bootstrap
from mixsieve.results.json_form import malformed

# Leaves room for JSON writers that keep fewer digits, but not for a lost atom.
_MASS_TOLERANCE = 1e-8


def check_saved(
    fit: Mixture,
    clusters: tuple[Cluster, ...],
    bootstrap: Bootstrap | None,
    calibration: Calibration | None = None,
) -> None:
    for name in ("loglik", "n"):
        if not np.isfinite(getattr(fit, name)):
            raise malformed(f"fit.{name}", "is not a finite number")
    columns = len(fit.names)
    if not columns or len(set(fit.names)) < columns or (columns > 1 and not fit.model.multivariate):
        raise malformed("fit.names", "does not name each value column of this family once")
    _check_predictors(fit)
    _check_mixing(fit, fit.mixing, "fit")
    if bootstrap is not None:
        _check_mixing(fit, bootstrap.mixing, "fit.bootstrap")
    if calibration is not None:
        _check_calibration(fit, calibration)
    if isinstance(fit.model, LocationFamily):
        _check_kernel(fit.model, columns)
    members = sorted(atom for cluster in clusters for atom in cluster.atoms)
    is_partition = members == list(range(fit.n_components))
    if clusters and not (is_partition and all(cluster.atoms for cluster in clusters)):
        raise malformed("fit.clusters", "does not put every atom in exactly one cluster")


def _check_predictors(fit: Mixture) -> None:
    if isinstance(fit.model, Parametric) and fit.model.estimates_nuisance:
        raise malformed("fit.model", f"does not give the {fit.model.nuisance} as a number")
    for field, predictors in (("fit.coefficients", fit.coefficients), ("fit.slopes", fit.slopes)):
        if predictors and not (isinstance(fit.model, Parametric) and len(fit.names) == 1):
            raise malformed(field, "do not go with this model")
        numbers = [
            getattr(own, name, 0) for own in predictors for name in ("reference", "estimate")
        ]
        if not all(number is not None and abs(number) <= LARGEST for number in numbers):
            raise malformed(field, "lack a finite estimate or reference")
        kinds = Counter((own.column or own.name, own.level) for own in predictors)
        columns = Counter(column for column, _ in kinds.elements())
        if any(n > 1 or (level is None and columns[of] > 1) for (of, level), n in kinds.items()):
            raise malformed(field, "name a predictor twice")


def _check_mixing(fit: Mixture, mixing: Mixing, field: str) -> None:
    atoms, masses = mixing
    p = fit.space.dimension
    if atoms.ndim != 2 or atoms.shape[1] != p:
        raise malformed(f"{field}.atoms", f"is not a list of lists of {p} number(s)")
    if masses.shape != atoms.shape[:1]:
        raise malformed(f"{field}.masses", "does not have one number for each atom")
    if not _is_distribution(masses):
        raise malformed(f"{field}.masses", "are not positive numbers that sum to 1")
    try:
        fit.space.check(atoms, "an atom")
    except InputError:
        complaint = f"includes what is no {fit.model.atom_name} of this model"
        raise malformed(f"{field}.atoms", complaint) from None


def _check_calibration(fit: Mixture, calibration: Calibration) -> None:
    _check_mixing(fit, calibration.mixing, "fit.calibration")
    atoms, widths, p = calibration.atoms, calibration.widths, fit.space.dimension
    suits = {
        "points": True,
        "cells": p == 1 and (np.diff(atoms[:, 0]) > 0).all(),
        "normals": p == len(fit.names) > 1 and isinstance(fit.model, LocationFamily),
    }
    if not suits[calibration.shape] or (widths is None) == (calibration.shape == "normals"):
        raise malformed("fit.calibration.shape", "does not suit its atoms and widths")
    if widths is not None and (widths.shape != atoms.shape or widths.min() <= 0):
        raise malformed("fit.calibration.widths", "are not positive numbers like the atoms")


def _is_distribution(masses: Floats) -> bool:
    return bool(0 < masses.min() <= masses.max() <= 2 and abs(masses.sum() - 1) <= _MASS_TOLERANCE)


def _check_kernel(model: LocationFamily, columns: int) -> None:
    if (model.sd, model.covariance, model.delta) == (None, None, None):
        return
    with np.errstate(all="ignore"):
        covariance = model.common_covariance
    if covariance is None or len(covariance) != columns:
        complaint = f"does not give delta as a number and covariance as a matrix of order {columns}"
        raise malformed("fit.model", complaint)

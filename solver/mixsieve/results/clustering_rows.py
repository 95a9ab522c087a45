"""The columns of a clustering's rows table, for one block of rows."""

from collections.abc import Sequence

import numpy as np

from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.posterior import AtomPosterior
from mixsieve.posterior import Mixture
from mixsieve.posterior.columns import Columns, Scorer
from mixsieve.solvers.finite.driver import Description
from mixsieve.solvers.finite.model import ComponentModel, FiniteMixture, contiguous, share_out
from mixsieve.solvers.finite.registry import driver_of


class ClusterScorer:
    """A fit's columns, with the posterior of the row's centre, and then a clustering's own."""

    def __init__(
        self,
        saved: Description,
        model: ComponentModel,
        mixture: FiniteMixture,
        memberships: bool = False,
        levels: Sequence[float] = (),
        thresholds: Sequence[float] = (),
    ) -> None:
        self.model, self.mixture, self.memberships = model, mixture, memberships
        self.centres = None
        if driver_of(saved).has_centres:
            self.centres = Scorer(as_mixture(saved), [[0]], None, levels, thresholds)
        elif len(levels) or len(thresholds):
            detail = "These clusters have no centres. Remove the quantiles and thresholds."
            raise bad_option("posterior", detail, "unsupported_combination")

    def __call__(self, rows: Data) -> Columns:
        rows, mixture = contiguous(rows), self.mixture
        shares, log_density = share_out(self.model.log_densities(rows, mixture), mixture.masses)
        cluster = shares.argmax(axis=0)
        columns: Columns = {
            "log_density": log_density,
            "component": cluster,
            "cluster": cluster,
            "cluster_probability": shares.max(axis=0),
        }
        if self.centres is not None:
            posterior = AtomPosterior(self.centres.fit.atoms, shares)
            for stem, values in zip(("mean", "sd"), posterior.moments(), strict=True):
                columns.update(self.centres.named(stem, values))
            columns.update(self.centres.intervals(posterior))
        columns["typicality"] = self.model.typicality(rows, mixture)[cluster, np.arange(len(rows))]
        if self.memberships:
            columns.update({f"cluster_probability_{j}": own for j, own in enumerate(shares)})
        return columns

    def densities(self, rows: Data) -> Columns:
        log_densities = self.model.log_densities(contiguous(rows), self.mixture)
        return {"log_density": share_out(log_densities, self.mixture.masses)[1]}


def as_mixture(saved: Description) -> Mixture:
    """The centres as a mixing distribution."""
    slopes = [own.name for own in saved.slopes]
    names = (saved.model.atom_name, *slopes) if slopes else saved.names
    return Mixture(atoms=saved.atoms, masses=saved.masses, model=saved.model, names=names)

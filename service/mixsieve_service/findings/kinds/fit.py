"""A mixing distribution: the question that it answers, and what all fits have to say."""

from collections.abc import Iterator

import numpy as np

from mixsieve import Fit
from mixsieve.families.effect_family import EffectFamily
from mixsieve.results.certificate import CLAIMS, rounded_up, verdict
from mixsieve.results.text import p_value
from mixsieve_service.common.wording import counted
from mixsieve_service.findings.kinds import effects, modes, regression, spread, times
from mixsieve_service.findings.models import components_of, data_of, kernel_of, scale_of
from mixsieve_service.findings.phrases import LEVEL, percent, too_few
from mixsieve_service.findings.reading import POSTERIOR, Reading, Setting, coordinates, table
from mixsieve_service.schemas.findings import FindingCertificate, FindingTable

# A longer table is ordered by mass, so that a reader who stops early has seen what matters.
_FEW_ATOMS = 30


def read(fit: Fit, setting: Setting, shape: str | None = None) -> Reading:
    reading = _answer(fit, setting)
    kernel = kernel_of(fit, setting, shape)
    reading.statements += filter(None, [_homogeneity(fit), kernel, *scale_of(fit)])
    reading.tables += _details(fit)
    reading.certificate = _certificate(fit)
    reading.methods[:0] = filter(None, [_estimator(fit, setting), kernel, _optimum(fit)])
    if fit.bootstrap:
        replicates = counted(fit.bootstrap.replicates, "replicate")
        reading.methods.append(
            f"The fit's uncertainty comes from {replicates} of a Bayesian bootstrap."
        )
        if fit.bootstrap.homogeneity:
            reading.methods.append(
                "One component was tested against any mixture by a parametric bootstrap."
            )
    return reading


def _answer(fit: Fit, setting: Setting) -> Reading:
    if isinstance(fit.model, EffectFamily):
        return effects.read(fit, fit.model, setting)
    if fit.coefficients or fit.slopes:
        return regression.read(fit)
    if fit.space.dimension > 1 or fit.space.is_finite:
        return modes.read(fit)
    if fit.model.discrete or "se" in setting.roles or fit.units:
        return spread.read(fit)
    if fit.censored or fit.model.name in ("gamma", "weibull"):
        return times.read(fit, setting)
    reading = modes.read(fit)
    if "sd" in setting.request.get("model", {}):
        reading.statements.append(spread.as_errors(fit))
        reading.rows.columns += POSTERIOR
    return reading


def _homogeneity(fit: Fit) -> str | None:
    if fit.bootstrap is None or (test := fit.bootstrap.homogeneity) is None:
        return None
    if excuse := too_few(test.p_value, fit.bootstrap.replicates):
        return excuse
    shown = p_value(test.p_value, fit.bootstrap.replicates)
    if test.p_value <= LEVEL:
        return (
            f"One component does not explain the rows ({shown}). The test says that they differ, "
            "and not how many groups there are, or that there are separate groups at all."
        )
    return (
        f"One component may explain all rows ({shown}), so the differences shown here may be "
        "chance. That does not prove the rows alike."
    )


def _details(fit: Fit) -> Iterator[FindingTable]:
    if fit.nuisance:
        yield regression.nuisance(fit.nuisance)
    is_few = fit.n_components <= _FEW_ATOMS
    order = np.arange(fit.n_components) if is_few else np.argsort(-fit.masses, kind="stable")
    columns = [
        ("Component", order.tolist()),
        *coordinates(modes.atom_headings(fit), fit.atoms[order]),
        ("Mass", [f"{mass:.4g}" for mass in fit.masses[order]]),
    ]
    if fit.clusters and not isinstance(fit.model, EffectFamily):
        cluster_of = {atom: at for at, own in enumerate(fit.clusters) for atom in own.atoms}
        columns.append(("Cluster", [cluster_of[atom] for atom in order]))
    note = "Atoms are not groups: the fit has a few atoms even where the truth is smooth."
    yield table("components", "The fitted components", columns, note=note, detail=True)
    if fit.bootstrap:
        counts = fit.bootstrap.components
        yield table(
            "replicates",
            f"Components in {counted(fit.bootstrap.replicates, 'bootstrap replicate')}",
            [
                ("Components", [own.n_components for own in counts]),
                ("Share of replicates", [percent(own.share) for own in counts]),
            ],
            note="This shows how stable the count is. It is no interval for a true count.",
            detail=True,
        )


def _certificate(fit: Fit) -> FindingCertificate:
    claim = CLAIMS[fit.certificate.scope if fit.certificate else "local"]
    text = (
        f"{verdict(fit.certificate, fit.converged)} The log-likelihood is {fit.loglik:.4f}, after "
        f"{counted(fit.iterations, 'step')} of {fit.algorithm}. This is about the optimiser: it "
        "does not show that the model suits the data."
    )
    title = claim.title if fit.converged else "Not converged"
    return FindingCertificate(title=title, text=text, is_proof=claim.is_proof and fit.converged)


def _estimator(fit: Fit, setting: Setting) -> str:
    how = "nonparametric maximum likelihood" if fit.certificate else "maximum likelihood"
    if getattr(fit.model, "null_weight", 1) != 1:
        how += ", with a penalty that favours the null"
    return (
        f"A mixture of {components_of(fit.model)} was fitted to {data_of(fit, setting)}, by {how}."
    )


def _optimum(fit: Fit) -> str:
    size = f"The estimate has {counted(fit.n_components, 'atom')}"
    if not fit.converged:
        return f"{size}, and had not converged."
    if fit.certificate is None:
        return f"{size}, and is a local optimum."
    gap = rounded_up(fit.certificate.gap)
    if fit.certificate.scope == "search":
        return (
            f"{size}; a search, which is no proof, found at most {gap} of log-likelihood to gain."
        )
    among = {"support": " on its support", "conditional": " at the other estimates"}
    return (
        f"{size}, and is proved to be within {gap} of the greatest log-likelihood"
        f"{among.get(fit.certificate.scope, '')}."
    )

"""How many effects are real, how large they are, and which rows can be called."""

from collections.abc import Iterator, Mapping

import numpy as np

from mixsieve import Fit
from mixsieve.families.effect_family import EffectFamily
from mixsieve.posterior.overview import CALL_LEVELS
from mixsieve_service.common.wording import counted
from mixsieve_service.findings.phrases import capital, number, percent
from mixsieve_service.findings.reading import POSTERIOR, Figure, Reading, Setting, table
from mixsieve_service.schemas.findings import FindingRows

_USUAL = "0.05"


def read(fit: Fit, model: EffectFamily, setting: Setting) -> Reading:
    null_share, calls = model.null_share(fit.mixing), _calls(fit, setting)
    share = percent(null_share)
    rough = "About " if share[0].isdigit() else ""
    reading = Reading(
        "No row shows an effect" if null_share == 1 else capital(f"{rough}{share} have no effect"),
        list(_statements(fit, model, calls)),
        figures={"share with no effect": Figure(null_share, share)},
        rows=FindingRows(columns=[*POSTERIOR, "lfsr", "svalue"], sort="lfsr"),
        plots=("effects", "shrinkage"),
        methods=[
            f"Effects were taken to have a single mode at {number(model.centre)}, where some lie "
            "exactly. Each row's posterior mean and local false sign rate follow by Bayes's rule."
        ],
    )
    if calls is None or null_share == 1:
        return reading
    called = calls[_USUAL]
    rows = (
        f"{counted(called, 'row')} {'has' if called == 1 else 'have'}" if called else "no row has"
    )
    reading.headline += f"; {rows} a false sign rate under 5%"
    reading.figures["number called at 5%"] = Figure(called, f"{called:,}")
    columns = [
        ("False sign rate under", [f"{float(level):.0%}" for level in calls]),
        ("Rows", [f"{count:,}" for count in calls.values()]),
    ]
    reading.tables.append(table("calls", "Rows that can be called", columns))
    return reading


def _calls(fit: Fit, setting: Setting) -> Mapping[str, int] | None:
    if fit.effects is not None:
        return fit.effects.calls
    # Release 1.0.0 did not count them. Its rows table does not have the weights.
    if "weight" in setting.roles or (rows := setting.rows(["lfsr"])) is None:
        return None
    return {str(level): int((rows["lfsr"] < level).sum()) for level in CALL_LEVELS}


def _statements(fit: Fit, model: EffectFamily, calls: Mapping[str, int] | None) -> Iterator[str]:
    atoms = fit.atoms[:, 0]
    is_real = atoms != model.null_atom
    if not is_real.any():
        yield "The estimates scatter no more than their errors explain. Small effects may hide."
        return
    if calls and calls[_USUAL]:
        yield (
            "If the model is right, expect under 5% of those rows to have no effect, or one of "
            "the other sign."
        )
    # Variances average; standard deviations do not.
    squares = np.hypot(*model.effect_moments(atoms[is_real])) ** 2
    size = float(np.sqrt(np.average(squares, weights=fit.masses[is_real])))
    yield (
        f"The real effects lie about {number(size)} from {number(model.centre)}, as a root mean "
        "square. Tiny effects cannot be told from none, so the share with no effect is rough."
    )
    if model.null_scale != 1 and not isinstance(model.null_scale, str):
        yield f"All standard errors were multiplied by {number(model.null_scale)}."

"""The meanings of technical words, and the captions of plots."""

import re
from collections.abc import Collection, Sequence

from mixsieve_service.schemas.findings import FindingPlot

TERMS = {
    "cluster": "A group that was found. Clusters are numbered from 0, the largest first.",
    "component": "One of the simple distributions that are added up to describe the data.",
    "covariance structure": "Whether the clusters' volume, shape and orientation, in that order, "
    "are equal (E), vary (V), or are round or along the axes (I).",
    "atom": "Where a component lies: its mean, rate or probability.",
    "mass": "The share of all rows that a component or a cluster stands for.",
    "kernel": "The shape and width that all components share: how rows scatter about an atom.",
    "δ": "The factor on the kernel's covariance. A smaller δ shows finer detail.",
    "false sign rate": "The chance that a row has no effect, or one of the other sign: `lfsr`.",
    "posterior mean": "A row's own estimate, moved towards what the other rows make likely.",
    "typicality": "The share of a row's cluster that lies farther out. If tiny, it is an outlier.",
    "stability": "How well a cluster recurs in resampled rows. Over 0.85 is firm; under 0.6, weak.",
    "log-likelihood": "How well a model describes these rows. Higher is better.",
    "BIC": "A score that charges a model for its parameters. Lower is better.",
    "ICL": "BIC, with a further charge for clusters that overlap. Lower is better.",
    "I²": "The share of the scatter between estimates that is real, and not their errors.",
}

_CAPTIONS = {
    "groups": "The groups side by side: their atoms, a coefficient, or their shares.",
    "tree": "Where the components lie as the kernel narrows, from top to bottom.",
    "clusters": "The rows, coloured by cluster.",
    "profiles": "Each cluster across all columns.",
    "effects": "How large the real effects are, and each row's false sign rate.",
    "fit": "The data, and what the fitted mixture expects.",
    "coefficients": "The coefficients, with their 95% intervals.",
    "survival": "The fitted share that lies above each value, over the data's own.",
    "forest": "Each row's true value, with its 95% interval.",
    "shrinkage": "Each row's own estimate against its posterior mean.",
    "mixing": "The atoms and their masses.",
    "comparison": "How each model scores, by its number of components.",
    "selection": "How well each kernel predicts held-out rows.",
    "gradient": "The certificate as a curve: above zero, a new atom would help.",
    "convergence": "The gap that was left after each step.",
}


def terms_in(text: str) -> dict[str, str]:
    return {
        term: meaning
        for term, meaning in TERMS.items()
        if re.search(rf"\b{term}(e?s)?(?!\w)", text, re.IGNORECASE)
    }


def captioned(names: Collection[str], first: Sequence[str]) -> list[FindingPlot]:
    return [
        FindingPlot(name=name, caption=_CAPTIONS[name], detail=name not in first)
        for name in dict.fromkeys([*first, *_CAPTIONS])
        if name in names
    ]

"""Four classic data sets and five simulated ones, for the demo, the web page and the docs."""

from importlib import resources
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

ExampleName = Literal[
    "death_notices",
    "galaxies",
    "iris",
    "penguins",
    "genes",
    "clinics",
    "trial",
    "relapses",
    "new_penguins",
]
_SIMULATED = "Simulated for mixsieve."


class Example(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    name: ExampleName
    title: str
    description: str
    credit: str
    request: dict[str, Any] = Field(description="A job request, to send along with the file")
    url: str = Field(
        default_factory=lambda own: f"/v1/examples/{own['name']}.csv",
        description="The path of the CSV file",
    )

    def read(self) -> bytes:
        return (resources.files(__package__) / f"{self.name}.csv").read_bytes()


_ALL = (
    Example(
        name="death_notices",
        title="Death notices",
        description="On how many days of 1910–12 The Times printed 0, 1, 2, … death notices of "
        "women aged 80 and over. One Poisson rate does not explain them.",
        credit="The frequency table as published by Titterington, Smith and Makov (1985).",
        request={"columns": {"value": "value", "weight": "count"}, "model": {"family": "poisson"}},
    ),
    Example(
        name="galaxies",
        title="Galaxy velocities",
        description="The velocities of 82 galaxies, in 1,000 km/s. The mixture tree shows how "
        "they split into groups as the kernel narrows.",
        credit="Roeder (1990), taken from the R package MASS (GPL), with row 78 corrected to "
        "26.960.",
        request={"kind": "path", "columns": {"value": "velocity"}},
    ),
    Example(
        name="iris",
        title="Iris flowers",
        description="Four measurements, in cm, of 150 flowers from three species. The species "
        "is not shown to the fit.",
        credit="Fisher (1936), taken from R's datasets package (GPL).",
        request={
            "columns": {"value": ["sepal_length", "sepal_width", "petal_length", "petal_width"]}
        },
    ),
    Example(
        name="penguins",
        title="Palmer penguins",
        description="Bills, flippers and body mass of 342 penguins: 151 Adélie, 123 Gentoo and 68 "
        "Chinstrap. The species is not shown to the fit.",
        credit="Gorman, Williams and Fraser (2014), from the R package palmerpenguins (CC0).",
        request={"kind": "cluster"},
    ),
    Example(
        name="genes",
        title="Gene expression",
        description="Log fold changes of 1,000 genes, with their standard errors. About four "
        "fifths have no true effect.",
        credit=_SIMULATED,
        request={
            "columns": {"value": "log2FoldChange", "se": "lfcSE", "id": "gene"},
            "model": {"family": "normal_scale"},
        },
    ),
    Example(
        name="clinics",
        title="Infections in clinics",
        description="Infections seen and expected in 80 clinics. About a fifth truly have twice "
        "the rate of the others.",
        credit=_SIMULATED,
        request={
            "columns": {"value": "infections", "exposure": "expected", "id": "clinic"},
            "model": {"family": "poisson"},
        },
    ),
    Example(
        name="trial",
        title="A trial in 24 centres",
        description="Deaths in a treated and a control arm, at centres whose risks differ. The "
        "true odds ratio is 0.7.",
        credit=_SIMULATED,
        request={
            "columns": {
                "value": "deaths",
                "trials": "patients",
                "covariate": "arm",
                "unit": "centre",
            },
            "model": {"family": "binomial"},
        },
    ),
    Example(
        name="relapses",
        title="Months until relapse",
        description="240 patients, of whom some had not relapsed when follow-up ended. About two "
        "fifths are of a kind that relapses early.",
        credit=_SIMULATED,
        request={
            "kind": "cluster",
            "columns": {"value": "months", "event": "relapsed", "id": "patient"},
            "model": {"family": "weibull", "shape": "estimate"},
        },
    ),
    Example(
        name="new_penguins",
        title="Thirty more penguins",
        description="Ten birds of each species, in random order, to score under the groups of the "
        "Palmer penguins.",
        credit="Simulated for mixsieve, from the means and covariances of the Palmer penguins.",
        request={"kind": "cluster"},
    ),
)
EXAMPLES = {example.name: example for example in _ALL}

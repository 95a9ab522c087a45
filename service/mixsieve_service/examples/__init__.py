"""Four classic data sets, for the demo, the web page and the docs."""

from importlib import resources
from typing import Any, Literal

from pydantic import BaseModel, Field, computed_field

ExampleName = Literal["death_notices", "galaxies", "iris", "penguins"]


class Example(BaseModel):
    name: ExampleName
    title: str
    description: str
    credit: str
    request: dict[str, Any] = Field(description="A job request, to send along with the file")

    @computed_field(description="The path of the CSV file")  # type: ignore[prop-decorator]
    @property
    def url(self) -> str:
        return f"/v1/examples/{self.name}.csv"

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
)
EXAMPLES = {example.name: example for example in _ALL}

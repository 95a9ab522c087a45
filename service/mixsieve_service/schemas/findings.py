"""What a result says, in words. Every string is plain text."""

from typing import Literal

from pydantic import Field

from mixsieve_service.schemas.results import Open

Standing = Literal["sound", "caution", "failed"]


class FindingTable(Open):
    name: str = Field(description="For programs, such as `clusters` or `coefficients`")
    title: str
    note: str | None = None
    headings: list[str]
    text_columns: int = Field(default=0, description="So many columns come before the numbers")
    rows: list[list[str]]
    hidden: int = Field(default=0, description="Rows that were left off; the result has them")
    detail: bool = Field(default=False, description="For experts")


class FindingPlot(Open):
    name: str
    caption: str
    detail: bool = Field(default=False, description="For experts")


class FindingRows(Open):
    """The columns of the rows table that matter most, and its most telling order."""

    columns: list[str]
    sort: str | None = None
    descending: bool = False


class FindingCertificate(Open):
    """What is known of the optimum. It says nothing of whether the model suits the data."""

    title: str
    text: str
    is_proof: bool


class Finding(Open):
    """The answer first, and then the case for it."""

    headline: str
    standing: Standing = Field(description="`caution` with warnings; `failed` if all groups did")
    statements: list[str]
    warnings: list[str]
    tables: list[FindingTable]
    plots: list[FindingPlot] = Field(description="The most telling first")
    rows: FindingRows | None = Field(description="Null without a rows table")
    certificate: FindingCertificate | None
    terms: dict[str, str] = Field(description="The meanings of the technical words that it uses")
    methods: str = Field(description="A paragraph for a paper")

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.statements, *self.warnings])

"""A plate reader's grid, whose cells are one measurement and not one for each column."""

from mixsieve.errors import Notice
from mixsieve_service.tables.table import Column

PLATE_GRID = "plate_grid"
# The smallest common plate has 24 wells.
_LETTERS = list("ABCD")
_NUMBERS = list("123456")


def plate_notices(columns: list[Column]) -> list[Notice]:
    numbered = set(_NUMBERS) <= {column.name.lstrip("0") for column in columns}
    previews = (column.description.preview[: len(_LETTERS)] for column in columns)
    if not numbered or _LETTERS not in ([(cell or "").strip() for cell in own] for own in previews):
        return []
    message = (
        "The table looks like a plate, with rows A, B, … and columns 1, 2, …. Stack its wells "
        "into one column, or export it as a list with one well in each row."
    )
    return [Notice(PLATE_GRID, message)]

"""How much data a request may bring. Each limit is checked before its memory is spent."""

from pydantic import BaseModel, Field

from mixsieve.errors import Fault, InputError

MIB = 2**20

# For each limit: what it counts, the HTTP status of a refusal, and what the sender can do.
_REFUSALS = {
    "max_body_bytes": ("bytes in the upload", 413, "Compress it with gzip, or use Parquet"),
    "max_inline_bytes": ("bytes in the JSON request", 413, "Send the data as a file"),
    "max_unpacked_bytes": ("bytes once unpacked", 413, "Leave out the columns you do not need"),
    "max_json_depth": ("levels of JSON nesting", 422, "Send a flat table"),
    "max_rows": ("rows", 422, "Merge equal rows and give their counts as a weight"),
    "max_columns": ("columns", 422, "Put one observation in each row, and drop unused columns"),
    "max_cells": ("cells", 422, "Leave out the rows and columns you do not need"),
    "max_support_points": ("support points", 422, "Use fewer points, or the continuous support"),
    "max_groups": ("groups", 422, "Split the groups over several jobs"),
    "max_memory_bytes": ("bytes of memory needed", 422, "Use fewer rows, columns or points"),
}


class LimitError(InputError):
    """A request is past a limit. `status` is the HTTP status to refuse it with."""

    status = 422


class Limits(BaseModel):
    """The data limits. The service reads each from the variable `MIXSIEVE_` + its name."""

    max_body_bytes: int = Field(default=512 * MIB, gt=0, description="Size of an upload")
    max_inline_bytes: int = Field(default=8 * MIB, gt=0, description="Size of a JSON request")
    max_unpacked_bytes: int = Field(
        default=1024 * MIB, gt=0, description="Size of a gzip, zip, xlsx or Parquet file's content"
    )
    max_json_depth: int = Field(default=16, gt=0, description="Nesting of JSON lists and objects")
    max_rows: int = Field(default=20_000_000, gt=0, description="Rows in a table")
    max_columns: int = Field(default=2_000, gt=0, description="Columns in a table")
    max_cells: int = Field(default=150_000_000, gt=0, description="Rows times columns")
    max_support_points: int = Field(
        default=1_000_000, gt=0, description="Points in a grid or in a list of points"
    )
    max_groups: int = Field(default=20_000, gt=0, description="Groups in one job")
    max_memory_bytes: int = Field(
        default=8192 * MIB, gt=0, description="Memory that one job is estimated to need"
    )

    def check(self, name: str, amount: float, field: str | None = None) -> None:
        """Refuse an `amount` above the limit called `name`, blaming the request's `field`."""
        allowed = getattr(self, name)
        if amount <= allowed:
            return
        counted, status, remedy = _REFUSALS[name]
        detail = (
            f"There are more than {allowed:,} {counted}, which is the limit. "
            f"{remedy}, or have the operator raise MIXSIEVE_{name.upper()}."
        )
        error = LimitError("limit_exceeded", detail, [Fault(detail, field)] if field else ())
        error.status = status
        raise error

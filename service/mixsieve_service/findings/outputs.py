"""All that a finished job left, wherever it is kept, and the answers that are made from it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, Self

import polars as pl

from mixsieve import Fit
from mixsieve.errors import bad_option
from mixsieve_service import plots
from mixsieve_service.common.refusal import Refusal
from mixsieve_service.common.wording import quoted, suggestion
from mixsieve_service.execution import Outcome
from mixsieve_service.execution.source import Source
from mixsieve_service.findings.composition import Result, finding_of, loaded
from mixsieve_service.findings.reading import Setting
from mixsieve_service.schemas import Finding


class Part(NamedTuple):
    """One `group` of a grouped job, one `level` of a path, or by default the job as it chose."""

    group: str | None = None
    level: int | None = None


WHOLE = Part()


@dataclass(frozen=True)
class Outputs:
    """The functions fetch what may be large. `source` gives None for a job that kept none."""

    read_result: Callable[[], Result]
    request: Mapping[str, Any]
    row_blocks: Callable[[], Iterable[bytes]] | None
    plot_names: Sequence[str]
    plot_data: Callable[[], bytes]
    source: Callable[[], bytes | None]

    @classmethod
    def of(cls, outcome: Outcome, request: Mapping[str, Any]) -> Self:
        blocks = outcome.rows
        return cls(
            lambda: outcome.result,
            request,
            None if blocks is None else lambda: blocks,
            outcome.plots,
            lambda: outcome.plot_data or b"",
            lambda: outcome.source,
        )

    @cached_property
    def result(self) -> Result:
        return self.read_result()

    def finding(self, part: Part = WHOLE) -> Finding:
        result = self._result_of(part)
        setting = Setting(result.get("columns", {}), self.request, partial(self._columns, part))
        is_stored = part.level in (None, result.get("selected"))
        first = next(self._stored_rows(), None) if is_stored or self._source else None
        columns = None if first is None else first.columns
        return finding_of(result, part.level, setting, self.plots_of(part), columns)

    def rows(self, part: Part = WHOLE) -> Iterator[pl.DataFrame]:
        """The rows table, in blocks."""
        if self.row_blocks is None:
            raise Refusal(
                404,
                "no_rows",
                'This job has no rows table: it had `"posterior": false`, or else its result\'s '
                "warnings say why.",
            )
        if part == WHOLE:
            return self._stored_rows()
        if part.level is None:
            self._entry(part.group)  # A group that failed has its rows, too.
        elif part.level != (result := self._result_of(part))["selected"]:
            fit = Fit.from_dict(result["levels"][part.level])
            return self._source_of(part).scored(fit).iter_slices(2**15)
        if part.group is None:
            return self._stored_rows()
        return (block.filter(group=part.group) for block in self._stored_rows())

    def plots_of(self, part: Part = WHOLE) -> Sequence[str]:
        if part.group is None:
            return self.plot_names or plots.of_groups(self.result)
        fitted = loaded(self._result_of(part))
        return [] if fitted is None or self._source is None else plots.available(fitted)

    def plot(
        self,
        name: str,
        image_format: Literal["svg", "png"],
        part: Part = WHOLE,
        column: str | None = None,
    ) -> bytes:
        if name not in (names := self.plots_of(part)):
            has = ", ".join(names) or "none"
            advice = " Each `group` has its own." if "groups" in names else ""
            raise Refusal(404, "no_plot", f"This job has no such plot. It has: {has}.{advice}")
        result = self._result_of(Part(part.group))
        data = b"" if "groups" in result else self._plot_data_of(part.group)
        return plots.render(name, image_format, result, data, column=column, level=part.level)

    def _plot_data_of(self, group: str | None) -> bytes:
        if group not in self._summaries:
            self._summaries[group] = self.plot_data() if group is None else self._summary(group)
        return self._summaries[group]

    @cached_property
    def _summaries(self) -> dict[str | None, bytes]:
        return {}

    def _summary(self, group: str) -> bytes:
        fitted, whole = loaded(self._result_of(Part(group))), self._source_of(WHOLE)
        assert fitted is not None, "a prediction has no plots"
        ids: Any = whole.labels.get("id")  # Looked up by the rows' numbers in the whole table.
        rows, missing = whole.of_group(group).data, whole.scoring["missing"]
        return plots.summarize(fitted, rows, threads=1, missing=missing, ids=ids)

    def _entry(self, group: str | None) -> Mapping[str, Any]:
        if "groups" not in self.result:
            raise bad_option("group", "This job has no groups. Remove group.")
        entries = {entry["group"]: entry for entry in self.result["groups"]}
        if group not in entries:
            detail = f"There is no group {quoted(group or '')}. {suggestion(group or '', entries)}"
            raise bad_option("group", detail, "unknown_group")
        entry: Mapping[str, Any] = entries[group]
        return entry

    def _result_of(self, part: Part) -> Result:
        result = self.result
        if part.group is not None:
            entry = self._entry(part.group)
            if (result := entry["result"]) is None:
                detail = f"The group {quoted(part.group)} failed: {entry['error']['detail']}"
                raise Refusal(409, "group_failed", detail)
        if part.level is None:
            return result
        if "groups" in result:
            raise bad_option("level", "Each group has its own levels. Also give a group.")
        if "levels" not in result:
            raise bad_option("level", "Only a path has levels. Remove level.")
        if not 0 <= part.level < len(result["levels"]):
            raise bad_option("level", f"Give a level from 0 to {len(result['levels']) - 1}.")
        return result

    @cached_property
    def _source(self) -> Source | None:
        return None if (stored := self.source()) is None else Source.from_bytes(stored)

    def _source_of(self, part: Part) -> Source:
        if self._source is None:
            raise Refusal(
                409,
                "data_not_kept",
                "This job did not keep its data, as none of release 1.0.0 did. Run it again, or "
                "`predict` with that level of its result as the `fit`.",
            )
        return self._source if part.group is None else self._source.of_group(part.group)

    def _stored_rows(self) -> Iterator[pl.DataFrame]:
        return map(pl.read_ipc_stream, self.row_blocks() if self.row_blocks else ())

    def _columns(self, part: Part, names: Sequence[str]) -> pl.DataFrame | None:
        if self.row_blocks is None:
            return None
        wanted = pl.selectors.by_name(names, require_all=False)
        return pl.concat(block.select(wanted) for block in self.rows(part))

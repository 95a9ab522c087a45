"""Shows a finished job, and writes the files that --rows, --plots and --report ask for."""

import re
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from mixsieve.errors import InputError, bad_option
from mixsieve_service.cli.display import say, show_json
from mixsieve_service.cli.finding import show_finding
from mixsieve_service.cli.finished import Finished
from mixsieve_service.client import ServiceError
from mixsieve_service.findings import Part
from mixsieve_service.findings.report import rows_table
from mixsieve_service.schemas import Finding, rows_format_of

_LEADING_ROWS = 10
_PLOTTED_GROUPS = 50


def check_outputs(arguments: Namespace) -> None:
    """Refuse now what could not be written after a long fit."""
    if arguments.rows:
        rows_format_of(arguments.rows)
    if arguments.report and arguments.report.suffix.lower() not in (".html", ".htm"):
        raise bad_option("report", "The name of the report must end in .html.")
    inputs = (getattr(arguments, name, None) for name in ("file", "request", "fit", "start"))
    taken = {Path(source).resolve() for source in inputs if source}
    for flag in ("rows", "report"):
        if (file := getattr(arguments, flag)) is None:
            continue
        if not file.parent.is_dir():
            raise bad_option(flag, f"There is no folder {file.parent}. Create it first.")
        if file.resolve() in taken:
            raise bad_option(flag, f"{file} is also an input. Choose another name.")
    if arguments.plots:
        arguments.plots.mkdir(parents=True, exist_ok=True)


def part_of(arguments: Namespace) -> Part:
    return Part(getattr(arguments, "group", None), arguments.level)


def show_answer(job: Finished, part: Part, *, as_json: bool = False) -> None:
    if as_json:
        show_json(job.result)
        return
    finding, rows = job.finding(part), None
    if finding.rows and finding.rows.sort and finding.standing != "failed":
        leading = job.leading_rows(part, finding.rows, _LEADING_ROWS)
        rows = rows_table(leading, None, finding.rows)
    show_finding(finding, job.result.get("columns", {}), rows)


def write_outputs(arguments: Namespace, job: Finished) -> None:
    part = part_of(arguments)
    if arguments.rows:
        job.save_rows(part, arguments.rows)
        say(f"Wrote {arguments.rows}", aside=True)
    if arguments.report:
        arguments.report.write_bytes(job.report(part))
        say(f"Wrote {arguments.report}", aside=True)
    if arguments.plots:
        _write_plots(arguments, job, part)


def _write_plots(arguments: Namespace, job: Finished, whole: Part) -> None:
    finding = job.finding(whole)
    if not finding.plots:
        say("This result has no plots.", aside=True)
    for stem, name, part in _plots(job, finding, whole):
        # The names come from the service, and must not lead out of the folder.
        if not name.isidentifier():
            continue
        file = arguments.plots / f"{stem}{name}.{arguments.plot_format}"
        try:
            file.write_bytes(job.plot(name, arguments.plot_format, part))
        except (InputError, ServiceError) as error:
            if error.code != "invalid_option":
                raise
            say(f"Left out {file}: {error.detail}", aside=True)
        else:
            say(f"Wrote {file}", aside=True)


def _plots(job: Finished, finding: Finding, whole: Part) -> Iterator[tuple[str, str, Part]]:
    """All plots of the job, and the telling ones of its first groups, after their files' stems."""
    yield from (("", plot.name, whole) for plot in finding.plots)
    groups = [row[0] for table in finding.tables if table.name == "groups" for row in table.rows]
    for place, group in enumerate(groups[:_PLOTTED_GROUPS], 1):
        stem = "-".join([str(place), *re.findall(r"\w+", group[:40]), ""])
        plots = job.finding(Part(group)).plots
        yield from ((stem, plot.name, Part(group)) for plot in plots if not plot.detail)
    if len(groups) > _PLOTTED_GROUPS:
        say(f"Only the first {_PLOTTED_GROUPS} groups have plots of their own here.", aside=True)

"""Jobs and tables in a form for people to read."""

from collections.abc import Iterable

from mixsieve_service.cli.display import say, show_table
from mixsieve_service.common.wording import counted, quoted, shorten
from mixsieve_service.schemas import Job, TableDescription


def show_jobs(jobs: Iterable[Job]) -> None:
    rows = [
        (
            job.id,
            job.kind,
            job.status,
            f"{job.created_at.astimezone():%Y-%m-%d %H:%M:%S}",
            shorten(job.name or ""),
            _note(job),
        )
        for job in jobs
    ]
    if rows:
        show_table(("id", "kind", "status", "created", "name", ""), rows, left=6)
    else:
        say("No jobs.")


def _note(job: Job) -> str:
    if job.error:
        return job.error.code
    if job.status == "running" and job.progress:
        total = f" of {job.progress.total:,}" if job.progress.total else ""
        return f"{job.progress.stage} {job.progress.done:,}{total}"
    return ""


def show_description(table: TableDescription) -> None:
    how = ", ".join(f"{name} {value!r}" for name, value in table.read if value is not None)
    say(f"{counted(table.rows, 'row')}; {how}")
    say()
    show_table(
        ("column", "type", "first cells", "missing", "minimum", "maximum"),
        [
            (
                shorten(column.name),
                column.type,
                shorten(" | ".join(text or "" for text in column.preview[:3])),
                column.missing,
                *("" if end is None else f"{end:.10g}" for end in (column.minimum, column.maximum)),
            )
            for column in table.columns
        ],
        left=3,
    )
    for column in table.columns:
        for cell in column.bad_cells:
            say(f"Row {cell.row}, column {quoted(column.name)}: {quoted(cell.text)} is no number.")
    for warning in table.warnings:
        say(f"warning: {warning.message}")

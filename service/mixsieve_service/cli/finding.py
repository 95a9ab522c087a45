"""A finding on a terminal: the answer first, and then the case for it."""

import shutil
import sys
import textwrap
from collections.abc import Mapping
from typing import Any

from mixsieve_service.cli.display import say, show_table
from mixsieve_service.common.wording import listing, printable, shorten
from mixsieve_service.questions.records import names_of
from mixsieve_service.schemas.findings import Finding, FindingTable

_MOST_ROWS = 30
_WIDEST_TEXT = 100


def show_finding(
    finding: Finding, roles: Mapping[str, Any], rows: FindingTable | None = None
) -> None:
    """`rows` are the leading ones of the rows table."""
    say(finding.headline)
    say()
    for statement in finding.statements:
        _paragraph(statement)
    for warning in finding.warnings:
        _paragraph(f"warning: {warning}")
    leading = [own for own in finding.tables if not own.detail]
    details = [own for own in finding.tables if own.detail]
    for table in filter(None, [*leading, rows, *details]):
        _show_table(table)
    say()
    used = "; ".join(f"{role} {listing(names_of(own))}" for role, own in roles.items())
    _paragraph(f"Columns: {used}.")
    if finding.certificate:
        _paragraph(finding.certificate.text)


def _paragraph(text: str) -> None:
    """Folded for a reader, and whole for a program."""
    if not sys.stdout.isatty():
        say(text)
        return
    width = min(shutil.get_terminal_size().columns, _WIDEST_TEXT)
    for line in textwrap.wrap(printable(text), width, subsequent_indent="  "):
        say(line)


def _show_table(table: FindingTable) -> None:
    headings, rows, left = table.headings, table.rows[:_MOST_ROWS], table.text_columns
    if table.name == "groups":  # Each group's own headline would not fit on a line.
        headings, *rows = ([shorten(row[0]), *row[2:]] for row in [headings, *rows])
        left = 1
    say()
    say(f"{table.title}:")
    show_table(headings, rows, left=left)
    if hidden := table.hidden + len(table.rows) - len(rows):
        say(f"... and {hidden:,} more; --json gives them all.")
    if table.note:
        _paragraph(table.note)

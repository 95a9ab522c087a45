"""Writes the rows table and the plots that --rows and --plots ask for."""

from argparse import Namespace
from collections.abc import Callable, Collection
from pathlib import Path

from mixsieve.errors import bad_option
from mixsieve_service.cli.display import say
from mixsieve_service.client import Client
from mixsieve_service.execution import Outcome, stream_rows
from mixsieve_service.plots import render
from mixsieve_service.schemas import Job, rows_format_of


def check_outputs(arguments: Namespace) -> None:
    """Refuse now what could not be written after a long fit."""
    if rows := arguments.rows:
        rows_format_of(rows)
        if not rows.parent.is_dir():
            raise bad_option("rows", f"There is no folder {rows.parent}. Create it first.")
        for name in ("file", "request", "fit"):
            source = getattr(arguments, name, None)
            if source and rows.resolve() == Path(source).resolve():
                raise bad_option("rows", f"{rows} is also an input. Choose another name.")
    if arguments.plots:
        arguments.plots.mkdir(parents=True, exist_ok=True)


def write_outputs(arguments: Namespace, outcome: Outcome) -> None:
    if arguments.rows and outcome.rows:
        with arguments.rows.open("wb") as file:
            file.writelines(stream_rows(outcome.rows, rows_format_of(arguments.rows)))
        say(f"Wrote {arguments.rows}", aside=True)
    if arguments.plots:
        drawn_from = outcome.result, outcome.plot_data or b""
        _write_plots(
            arguments, outcome.plots, lambda name: render(name, arguments.plot_format, *drawn_from)
        )


def download_outputs(arguments: Namespace, client: Client, job: Job) -> None:
    if arguments.rows:
        client.save_rows(job, arguments.rows)
        say(f"Wrote {arguments.rows}", aside=True)
    if arguments.plots:
        names = job.links.get("plots", {})
        _write_plots(arguments, names, lambda name: client.plot(job, name, arguments.plot_format))


def _write_plots(
    arguments: Namespace, names: Collection[str], draw: Callable[[str], bytes]
) -> None:
    # The names come from the service, and must not lead out of the folder.
    for name in filter(str.isidentifier, names):
        file = arguments.plots / f"{name}.{arguments.plot_format}"
        file.write_bytes(draw(name))
        say(f"Wrote {file}", aside=True)
    if not names:
        say("There are no plots: predictions and jobs with groups have none.", aside=True)

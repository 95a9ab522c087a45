"""The commands and their flags.

A flag whose destination is `request.PATH` sets that field of the job request.
"""

import csv
from argparse import (
    SUPPRESS,
    Action,
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
    RawDescriptionHelpFormatter,
    _ActionsContainer,
    _ArgumentGroup,
    _SubParsersAction,
)
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, get_args

from mixsieve.data.roles import ROLES
from mixsieve.problem.option_table import KINDS, OPTIONS, Option, Prior
from mixsieve.version import __version__
from mixsieve_service.cli import tasks
from mixsieve_service.cli.server import add_commands
from mixsieve_service.questions import Task

REQUEST_PREFIX = "request."
_SWITCH: dict[str, Any] = {"action": BooleanOptionalAction}

_EXIT_CODES = """\
exit codes:
  0 success, 1 refused, failed or cancelled, 2 bad usage, 3 no service at the URL"""
_FIT_EXAMPLES = """\
examples:
  mixsieve fit counts.csv --family poisson --value notices --weight days
  mixsieve fit effects.xlsx --value estimate --se se --id gene --rows shrunk.csv
  mixsieve fit velocities.csv --kind path --plots plots --url http://127.0.0.1:8000"""


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="mixsieve",
        description="Ask a table a question, and have it answered by a mixture model.",
        epilog=_EXIT_CODES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"mixsieve {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command, task in tasks.COMMANDS.items():
        _add_task(commands, command, task)
    summary = "fit any model with any option, here or with --url on a service"
    _add_fit(_command(commands, "fit", "fit:run_fit", summary, epilog=_FIT_EXAMPLES))
    _add_describe(commands)
    examples = _command(commands, "examples", "examples:run_examples", "write the example files")
    examples.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path())
    _add_job_commands(commands)
    add_commands(commands)
    return parser


def _command(
    commands: "_SubParsersAction[ArgumentParser]", name: str, runner: str, summary: str, **more: Any
) -> ArgumentParser:
    def run(arguments: Namespace) -> int:
        status: int = resolve_name(f"{__package__}.{runner}")(arguments)
        return status

    more.setdefault("description", summary)
    parser = commands.add_parser(
        name,
        help=summary,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
        **more,
    )
    parser.set_defaults(run=run, usage_error=parser.error)
    if name != "examples":
        parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    return parser


class _NumberOrColumn(Action):
    """For a role that the model can also hold, as one number for all rows."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        value = _number_or_name(values)
        field = self.dest if isinstance(value, str) else self.dest.replace("columns", "model")
        setattr(namespace, field, value)


def _field(group: _ActionsContainer, flag: str, path: str, summary: str, **more: Any) -> None:
    if "choices" not in more and more != _SWITCH:
        more.setdefault("metavar", "N" if more.get("type") in (int, float) else "NAME")
    summary = (summary[0].lower() + summary[1:]).replace("`", "").replace("%", "%%")
    group.add_argument(flag, dest=REQUEST_PREFIX + path, default=SUPPRESS, help=summary, **more)


def _list_of(item: Callable[[str], Any]) -> dict[str, Any]:
    """The options of a flag that takes a list, with commas or by being repeated."""

    def comma_separated(text: str) -> list[Any]:
        return [item(each) for each in next(csv.reader([text])) or [""]]

    metavar = "NAME,..." if item is str else "N,..."
    return {"type": comma_separated, "action": "extend", "metavar": metavar}


def _add_option(group: _ArgumentGroup, name: str, option: Option) -> None:
    form: dict[str, Any] = {"type": option.item}
    if option.is_list:
        form = _list_of(option.item)
    elif option.item is bool:
        form = _SWITCH
    elif option.choices:
        form = {"choices": option.choices}
    default = "" if option.default is None else f" (default: {option.default})"
    _field(group, f"--{name.replace('_', '-')}", option.field, option.description + default, **form)


def _number_or_name(text: str) -> float | bool | str:
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text, text)


def _word(text: str) -> tuple[str, str]:
    word, _, bound = text.partition("=")
    if not (word and bound):
        raise ArgumentTypeError("give WORD=BOUND, such as 'ND=<0.5'")
    return word, bound


def _parameter(text: str) -> tuple[str, float | bool | str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise ArgumentTypeError("write it as NAME=VALUE, such as shape=4")
    return name, _number_or_name(value)


def _add_task(commands: "_SubParsersAction[ArgumentParser]", command: str, task: Task) -> None:
    about = f"{task.answers}\nIt needs: {task.needs[0].lower()}{task.needs[1:]}."
    epilog = tasks.epilog(command, task)
    parser = _command(
        commands, command, "fit:run_task", task.title.lower(), description=about, epilog=epilog
    )
    tasks.add_flags(parser, task)
    _add_fit(parser)
    tasks.shorten_help(parser, task)


def _add_fit(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("file", metavar="FILE", nargs="?", help="a table; - is standard input")
    parser.add_argument("--url", help="run on this service; its key is MIXSIEVE_API_KEY")
    parser.add_argument("--detach", action="store_true", help="with --url: print the id and go")
    parser.add_argument(
        "--request", metavar="FILE", type=Path, help="a JSON request, which the flags override"
    )
    _field(parser, "--name", "name", "a label for lists and reports (default: the file's name)")
    _field(parser, "--webhook", "webhook.url", "with --url: post the outcome here", metavar="URL")

    roles = parser.add_argument_group("columns")
    for name, role in ROLES.items():
        form = _list_of(str) if role.several else {}
        if name == "df":
            about = f"{role.description}; a number is the model's df"
            _field(roles, "--df", "columns.df", about, action=_NumberOrColumn, metavar="NAME|N")
        else:
            _field(roles, f"--{name}", f"columns.{name}", role.description, **form)

    model = parser.add_argument_group("model")
    _field(model, "--kind", "kind", "path fits a mixture tree", choices=tuple(KINDS))
    _field(model, "--family", "model.family", "normal (default), poisson, binomial, ...")
    _field(
        model,
        "--sd",
        "model.sd",
        "the components' standard deviation, or estimate",
        type=_number_or_name,
        metavar="N",
    )
    _field(model, "--covariance", "model.covariance", "sample, diagonal, identity or pooled")
    _field(
        model, "--delta", "model.delta", "scales the covariance", type=_number_or_name, metavar="N"
    )
    for flag, about in (
        ("mode", "the centre of the effects, or estimate"),
        ("null-scale", "a factor on all standard errors, or estimate"),
    ):
        path = f"model.{flag.replace('-', '_')}"
        _field(model, f"--{flag}", path, about, type=_number_or_name, metavar="N")
    for end in ("lower", "upper"):
        about = f"the {end} limit of the rows that could be seen"
        _field(model, f"--truncation-{end}", f"model.truncation.{end}", about, type=float)
    _field(model, "--censored", "censored", "read <5, >100 and 6-8 as bounds", **_SWITCH)
    model.add_argument(
        "--censored-word",
        metavar="WORD=BOUND",
        type=_word,
        action="append",
        default=[],
        help="as --censored, and read this word as this bound, such as 'Undetermined=>40'",
    )
    model.add_argument(
        "--parameter",
        metavar="NAME=VALUE",
        type=_parameter,
        action="append",
        default=[],
        help="another parameter of the family, such as df=4",
    )
    model.add_argument(
        "--fit", metavar="FILE", help="predict under this saved result, or job id with --url"
    )

    solver = parser.add_argument_group("fitting")
    solver.add_argument(
        "--start", metavar="FILE", help="begin from this saved result, or job id with --url"
    )
    support = solver.add_mutually_exclusive_group()
    support.add_argument("--support", choices=("continuous", "data"), help="where atoms may lie")
    support.add_argument(
        "--grid", nargs=3, type=float, metavar=("START", "STOP", "STEP"), help="atoms on a grid"
    )
    for name, option in OPTIONS.items():
        _add_option(solver, name, option)

    outputs = _add_outputs(parser)
    _field(outputs, "--quantiles", "posterior.quantiles", "add to the rows", **_list_of(float))
    _field(outputs, "--thresholds", "posterior.thresholds", "add P(above)", **_list_of(float))
    _field(outputs, "--prior", "posterior.prior", "of the intervals", choices=get_args(Prior))
    _field(outputs, "--memberships", "posterior.memberships", "add P(each cluster)", **_SWITCH)
    _add_reading(parser)


def _add_describe(commands: "_SubParsersAction[ArgumentParser]") -> None:
    parser = _command(
        commands, "describe", "fit:run_describe", "show a file's columns and how it is read"
    )
    parser.add_argument("file", metavar="FILE", help="a table; - is standard input")
    _add_reading(parser)


def _add_job_commands(commands: "_SubParsersAction[ArgumentParser]") -> None:
    status = _command(
        commands, "status", "jobs:run_status", "show a job, with its finding if it has one"
    )
    cancel = _command(commands, "cancel", "jobs:run_cancel", "cancel a queued or running job")
    jobs = _command(commands, "jobs", "jobs:run_jobs", "list jobs, newest first")
    for parser in (status, cancel):
        parser.add_argument("id", metavar="ID")
    for parser in (status, cancel, jobs):
        parser.add_argument("--url", help="default: MIXSIEVE_URL, or http://127.0.0.1:8000")
    status.add_argument("--wait", action="store_true", help="wait until the job ends")
    _add_outputs(status).add_argument("--group", metavar="NAME", help="of this group alone")
    jobs.add_argument("--status", choices=("queued", "running", "succeeded", "failed", "cancelled"))
    jobs.add_argument("--limit", type=int, default=20, metavar="N", help="default: 20")


def _add_outputs(parser: ArgumentParser) -> _ArgumentGroup:
    group = parser.add_argument_group("outputs")
    group.add_argument(
        "--rows", metavar="FILE", type=Path, help="write the rows table: .csv, .json or .parquet"
    )
    group.add_argument("--plots", metavar="DIR", type=Path, help="write every plot that applies")
    group.add_argument("--plot-format", choices=("svg", "png"), default="svg")
    group.add_argument(
        "--report", metavar="FILE", type=Path, help="write the whole answer as one .html file"
    )
    group.add_argument("--level", type=int, metavar="N", help="of this level of a tree, from 0")
    return group


def _add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (by default, told from its content)")
    _field(group, "--separator", "read.separator", "one of , ; | tab whitespace", metavar="S")
    _field(group, "--decimal", "read.decimal", "the decimal mark: . or ,", metavar="MARK")
    _field(group, "--encoding", "read.encoding", "such as utf-8 or cp1252")
    _field(group, "--header", "read.header", "names come first", **_SWITCH)
    _field(group, "--skip-rows", "read.skip_rows", "lines above the table", type=int)
    _field(group, "--keep-blank-rows", "read.keep_blank_rows", "they are missing values", **_SWITCH)
    _field(group, "--sheet", "read.sheet", "a worksheet")
    _field(group, "--na", "read.na", "another marker of a missing number", action="append")

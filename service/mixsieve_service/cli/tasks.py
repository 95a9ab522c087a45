"""The commands that answer one question each. They take all flags of `fit`, and list their own."""

from argparse import SUPPRESS, ArgumentParser

from mixsieve.problem.option_table import OPTIONS
from mixsieve_service.questions import TASKS, Task

# `groups` is taken by the role, and the kind is called `cluster`.
COMMANDS = {"cluster" if name == "groups" else name: task for name, task in TASKS.items()}

_ALWAYS = (
    *("help", "json", "file", "url", "variant", "dry_run", "rows", "plots", "report"),
    *("request.missing", "request.name", "request.read.sheet", "request.read.decimal"),
)
_FURTHER = {
    "groups": (
        "request.model.family",
        "request.columns.slope",
        *(f"request.{own.field}" for own in OPTIONS.values() if own.kinds == ("cluster",)),
    ),
    "times": ("censored_word", "parameter"),
    "tree": ("level", "request.deltas"),
    "score": ("fit",),
}


def epilog(command: str, task: Task) -> str:
    earlier = " --fit result.json" if task.earlier_example else ""
    return (
        f"example:\n  mixsieve {command} {task.example}.csv{earlier} --report report.html\n\n"
        "Columns that you do not name are suggested from the file. Where that is unclear, the\n"
        "command stops and gives the flag to add; '' means no column. It also takes the other\n"
        "flags of `mixsieve fit`."
    )


def add_flags(parser: ArgumentParser, task: Task) -> None:
    parser.set_defaults(task=task.name)
    kinds = "; ".join(f"{own.name}: {own.meaning.lower()}" for own in task.variants)
    parser.add_argument(
        "--variant",
        choices=[own.name for own in task.variants],
        help=f"by default, told from the columns. {kinds}" if task.variants[1:] else SUPPRESS,
    )
    parser.add_argument("--dry-run", action="store_true", help="print the request, and fit nothing")


def shorten_help(parser: ArgumentParser, task: Task) -> None:
    meanings: dict[str, list[str]] = {}
    for variant in task.variants:
        for slot in variant.slots:
            meanings.setdefault(f"request.columns.{slot.role}", []).append(slot.meaning)
    settings = (f"request.{own.field}" for variant in task.variants for own in variant.settings)
    listed = {*_ALWAYS, *_FURTHER.get(task.name, ()), *settings}
    for action in parser._actions:
        if own := meanings.get(action.dest):
            lowered = (text[0].lower() + text[1:] for text in dict.fromkeys(own))
            action.help = "; or ".join(lowered)
        elif action.dest not in listed:
            action.help = SUPPRESS

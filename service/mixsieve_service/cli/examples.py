"""`mixsieve examples`: the bundled files, to try the tasks on."""

from argparse import Namespace

from mixsieve_service.cli.display import say
from mixsieve_service.examples import EXAMPLES


def run_examples(arguments: Namespace) -> int:
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, example in EXAMPLES.items():
        file = arguments.folder / f"{name}.csv"
        if file.exists() and file.read_bytes() != example.read():
            say(f"Kept {file}, which is not the example.", aside=True)
            continue
        file.write_bytes(example.read())
        say(f"{file}: {example.title}. {example.credit}")
    return 0

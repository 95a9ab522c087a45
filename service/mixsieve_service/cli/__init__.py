"""The `mixsieve` command. Nothing heavy is imported until the arguments have been parsed."""

import io
import sys
from collections.abc import Sequence

from mixsieve_service.cli.arguments import build_parser

__all__ = ["main"]

FAILED, UNREACHABLE, INTERRUPTED = 1, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)

    from pydantic import ValidationError

    from mixsieve.errors import MixsieveError
    from mixsieve_service.cli.display import show_error

    try:
        status: int = arguments.run(arguments)
    except (MixsieveError, ValidationError, OSError) as error:
        show_error(error)
        return UNREACHABLE if isinstance(error, ConnectionError) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    return status

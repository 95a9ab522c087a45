"""The `mixsieve` command. Nothing heavy is imported until the arguments have been parsed."""

import io
import os
import sys
from collections.abc import Sequence

from mixsieve_service.cli.arguments import build_parser

__all__ = ["main"]

FAILED, UNREACHABLE, INTERRUPTED, PIPE_CLOSED = 1, 3, 130, 141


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
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more on its way out, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (MixsieveError, ValidationError, OSError) as error:
        show_error(error)
        return UNREACHABLE if isinstance(error, ConnectionError) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    return status

"""The commands that run the service: `serve`, `api`, `worker` and `demo`.

Each imports what it needs when it runs, so that `--help` stays quick.
"""

import os
import socket
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace, _SubParsersAction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixsieve_service.process.settings import Settings

SETTINGS_NOTE = "Further settings are MIXSIEVE_* environment variables; see docs/operations.md."


def add_commands(commands: "_SubParsersAction[ArgumentParser]") -> None:
    def add(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, epilog=SETTINGS_NOTE)

    serve = add("serve", "run the API, the workers and the store")
    api = add("api", "run the API alone, on the store at MIXSIEVE_REDIS_URL")
    worker = add("worker", "run a worker alone, on the store at MIXSIEVE_REDIS_URL")
    demo = add("demo", "start the service, fit two bundled examples over HTTP, and stop")
    for parser in (serve, api):
        parser.add_argument("--host", help="the address to listen on (default: 127.0.0.1)")
        parser.add_argument("--port", type=int, help="0 takes a free one (default: 8000)")
    serve.add_argument(
        "--data-dir", metavar="DIR", help="where jobs are kept (default: your user data folder)"
    )
    for parser in (serve, worker):
        parser.add_argument(
            "--workers", type=int, metavar="N", help="long jobs at a time (default: one a core)"
        )
    api.add_argument("--listener", type=int, help=SUPPRESS)  # A socket handed down by `serve`.
    worker.add_argument(
        "--check", action="store_true", help="only say whether a worker on this host is alive"
    )
    serve.set_defaults(run=run_serve)
    api.set_defaults(run=run_api)
    worker.set_defaults(run=run_worker)
    demo.set_defaults(run=run_demo)


def run_serve(arguments: Namespace) -> int:
    from mixsieve_service.supervisor.serve import supervised

    settings = _prepare(arguments, "serve")
    with supervised(settings) as supervisor:
        if supervisor.wait_until_ready():
            print(f"mixsieve is ready at {supervisor.url} (Ctrl-C stops it)", flush=True)
        supervisor.run_until_stopped()
    return 0


def run_api(arguments: Namespace) -> int:
    from mixsieve_service.api.app import serve_api
    from mixsieve_service.process import logs
    from mixsieve_service.supervisor.listener import listen, local_url

    settings = _prepare(arguments, "api")
    inherited = arguments.listener
    with listen(settings) if inherited is None else socket.socket(fileno=inherited) as listener:
        logs.event("api_started", url=local_url(listener))
        serve_api(settings, listener)
    return 0


def run_worker(arguments: Namespace) -> int:
    from mixsieve_service.store.census import take_census
    from mixsieve_service.store.connection import Store
    from mixsieve_service.supervisor.serve import WORKER_COMMAND, child_environment

    settings = _prepare(arguments, "worker")
    store = Store(settings.store_url)
    if not arguments.check:
        # The worker imports the service, never the other way round, so it replaces this process.
        os.execve(sys.executable, WORKER_COMMAND, child_environment(settings))
    hosts = {worker.rpartition(":")[0] for worker in take_census(store).workers}
    alive = socket.gethostname() in hosts
    print("A worker on this host is alive." if alive else "No worker on this host is alive.")
    return 0 if alive else 1


def run_demo(arguments: Namespace) -> int:
    from mixsieve_service.cli.demo import show_demo
    from mixsieve_service.process.settings import PREFIX

    # Settings meant for a real service, above all its store, must not reach the demo.
    for name in [name for name in os.environ if name.upper().startswith(PREFIX)]:
        del os.environ[name]
    show_demo(_prepare(arguments, "demo", log_level="error"))
    return 0


def _prepare(arguments: Namespace, component: str, **overrides: str) -> "Settings":
    """Read the settings, with flags before variables, and set up this process."""
    from mixsieve_service.process import logs
    from mixsieve_service.process.open_files import allow_many_connections
    from mixsieve_service.process.settings import load_settings

    flags = {
        name: getattr(arguments, name, None) for name in ("host", "port", "data_dir", "workers")
    }
    given = {name: value for name, value in flags.items() if value is not None}
    settings = load_settings(**given, **overrides)
    logs.configure(settings, component)
    allow_many_connections()
    return settings

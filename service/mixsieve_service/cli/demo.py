"""`mixsieve demo`: the whole service for a few seconds, in a folder that is thrown away."""

import signal
from pathlib import Path
from tempfile import TemporaryDirectory

from mixsieve_service.cli.display import say
from mixsieve_service.cli.finished import OnService
from mixsieve_service.cli.outputs import show_answer
from mixsieve_service.client import Client, JobFailed
from mixsieve_service.examples import EXAMPLES, Example
from mixsieve_service.findings import Part
from mixsieve_service.process.settings import Settings
from mixsieve_service.supervisor.serve import supervised


def show_demo(settings: Settings) -> None:
    with (
        TemporaryDirectory(prefix="mixsieve-demo-") as folder,
        supervised(settings.model_copy(update={"data_dir": Path(folder), "port": 0})) as service,
    ):
        say("Starting the API, a worker and a store…")
        if not service.wait_until_ready():
            return
        # From here on nothing polls for a request to stop, so a signal has to interrupt.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        with Client(service.url) as client:
            for example in (EXAMPLES["death_notices"], EXAMPLES["penguins"]):
                _show_fit(client, example)
    say()
    say("The service has stopped. `make serve` or `mixsieve serve` keeps it running.")


def _show_fit(client: Client, example: Example) -> None:
    for line in ("", f"== {example.title} ==", example.description, example.credit, ""):
        say(line)
    job = client.wait(client.submit(example.read(), **example.request))
    if job.result is None:
        raise JobFailed(job)
    show_answer(OnService(client, job), Part())

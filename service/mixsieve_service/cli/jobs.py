"""The commands about a service's jobs: `status`, `cancel` and `jobs`."""

from argparse import Namespace
from itertools import islice

from mixsieve_service.cli.display import say, show_json, watching
from mixsieve_service.cli.finished import OnService
from mixsieve_service.cli.outputs import check_outputs, part_of, show_answer, write_outputs
from mixsieve_service.cli.report import show_jobs
from mixsieve_service.client import Client, JobFailed
from mixsieve_service.schemas import Job


def run_status(arguments: Namespace) -> int:
    check_outputs(arguments)
    with Client(arguments.url) as client:
        job = client.get(arguments.id)
        if arguments.wait and not job.ended:
            with watching() as watcher:
                job = client.wait(job, progress=watcher.on_job)
        _show_job(arguments, job)
        if job.status in ("failed", "cancelled"):
            raise JobFailed(job)
        finished = OnService(client, job)
        if job.result is not None and not arguments.json:
            say()
            show_answer(finished, part_of(arguments))
        write_outputs(arguments, finished)
    return 0


def run_cancel(arguments: Namespace) -> int:
    with Client(arguments.url) as client:
        _show_job(arguments, client.cancel(arguments.id))
    return 0


def run_jobs(arguments: Namespace) -> int:
    if arguments.limit < 1:
        arguments.usage_error("--limit must be at least 1")
    with Client(arguments.url) as client:
        jobs = list(islice(client.jobs(arguments.status), arguments.limit))
    if arguments.json:
        show_json([job.to_dict() for job in jobs])
    else:
        show_jobs(jobs)
    return 0


def _show_job(arguments: Namespace, job: Job) -> None:
    if arguments.json:
        show_json(job.to_dict())
    else:
        show_jobs([job])

"""Both sides of the ledger, on a real store with no API or worker between."""

from dataclasses import replace

from mixsieve_service.common.problems import Problem
from mixsieve_service.process.settings import Settings
from mixsieve_service.store.connection import Store
from mixsieve_service.store.datasets import Datasets
from mixsieve_service.store.jobs import Jobs, Submission
from mixsieve_service.store.leases import Leases, new_fence
from mixsieve_service.store.records import key

SUBMISSION = Submission("fit", b"request", b"table", None, "short")
QUEUE = key("calls", "short")
PROBLEM = Problem.of(422, "bad", "Bad.")


class Ledger:
    def __init__(self, server, owner="owner", **settings):
        settings = Settings(**settings)
        self.store = Store(server.store.url, blob_url=settings.blob_url)
        self.key_names = server.key_names
        self.jobs = Jobs(self.store, settings, owner)
        self.datasets = Datasets(self.store, settings, owner)
        self.leases = Leases(self.store, settings)

    def submit(self, idempotency=None, **changes):
        return self.jobs.submit(replace(SUBMISSION, **changes), idempotency).id

    def take(self):
        """As a worker does: a message, and then whatever is next."""
        assert self.store.command("RPOP", QUEUE)
        return self.leases.claim("short", new_fence())

    def start(self, job_id):
        claim = self.take().claim
        assert claim.id == job_id
        return claim

    def succeed(self, claim, result=b"{}", rows=None):
        return self.leases.succeed(claim, result, rows, None, [])

    def lapse(self, claim):
        self.store.command("ZADD", key("deadlines"), 1, claim.fence)

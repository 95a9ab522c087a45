"""Saves the journal of a long unsplit fit now and then, so that a later attempt goes on from it."""

import logging
import time
from contextlib import suppress

import orjson

from mixsieve.core.journal import Journal
from mixsieve.version import __version__
from mixsieve_service.common.refusal import Refusal
from mixsieve_service.process import logs
from mixsieve_service.store.leases import Leases, Work
from mixsieve_worker.delivery import patiently

# Saving takes at most this share of the fit's time.
SAVING_SHARE = 0.02


class Checkpoints:
    def __init__(self, leases: Leases, work: Work) -> None:
        self._leases = leases
        self._claim = work.claim
        self._last_saved = b""
        self._not_before = 0.0
        self.journal = Journal(self._read() if work.job.has_checkpoint else None)
        # Processor time, so that a small job makes none however busy the machine is.
        self._due = time.process_time() + leases.settings.checkpoint_seconds

    def save_if_due(self) -> None:
        if time.process_time() < self._due or time.monotonic() < self._not_before:
            return
        began = time.monotonic()
        entries = self.journal.to_dict()
        saved = orjson.dumps([__version__, entries], option=orjson.OPT_SERIALIZE_NUMPY)
        if entries and saved != self._last_saved:
            with suppress(Refusal):  # The fit matters more.
                if self._leases.save_checkpoint(self._claim, saved):
                    self._last_saved = saved
                    logs.event("checkpoint_saved", logging.DEBUG, job=self._claim.id)
        self._not_before = began + (time.monotonic() - began) / SAVING_SHARE
        self._due = time.process_time() + self._leases.settings.checkpoint_seconds

    def _read(self) -> dict[str, object] | None:
        """None if it is gone, or if another version wrote it and may have meant something else."""
        try:
            saved = patiently(lambda: self._leases.checkpoint(self._claim.id), self._claim)
        except Refusal:
            return None
        version, entries = orjson.loads(saved)
        if version != __version__:
            return None
        logs.event("job_resumed", job=self._claim.id)
        return dict(entries)

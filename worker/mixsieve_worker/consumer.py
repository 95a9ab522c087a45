"""A pool process: a Celery worker that runs one job at a time, and so prefetches nothing.

When it loses the broker it exits, and the keeper starts another once the store is back. A job
that is running at the time goes on, since the connection is only looked at between jobs.
"""

import logging
import os
import signal
from contextlib import suppress

from celery import Task
from threadpoolctl import threadpool_limits

from mixsieve_service.common.refusal import StoreUnavailable
from mixsieve_service.process import logs
from mixsieve_service.process.settings import Settings
from mixsieve_service.store.connection import Store
from mixsieve_service.store.leases import Leases, new_fence
from mixsieve_service.store.records import TASK_NAME, Lane
from mixsieve_worker.attempt import Attempt
from mixsieve_worker.board import Board
from mixsieve_worker.celery_app import LONG_QUEUE, create_app
from mixsieve_worker.delivery import patiently
from mixsieve_worker.lifetime import begin_child
from mixsieve_worker.loading import Shelf


def consume(settings: Settings, board: Board, index: int) -> None:
    begin_child(settings)
    # The keeper reports an outage once; Celery would do so from every process, with tracebacks.
    logging.getLogger("celery.worker.consumer").setLevel(logging.CRITICAL + 1)
    # BLAS threads spin while they wait, so a few too many slow everything manyfold, and their
    # number changes the order of sums. The solver's own threads use the idle cores instead.
    threadpool_limits(1)
    try:
        Consumer(settings, board, index).run()
    except Exception as error:
        logs.failure("process_crashed", error)  # Python's own report might quote the store's URL.
        raise SystemExit(1) from None


class Consumer:
    def __init__(self, settings: Settings, board: Board, index: int) -> None:
        self._board = board
        self._seat = board.seats[index]
        self._leases = Leases(
            Store(settings.store_url, self._seat.pulse, settings.blob_url), settings
        )
        self._shelf = Shelf()
        self._busy = self._stopping = False

    def run(self) -> None:
        signal.signal(signal.SIGTERM, self._stop)
        app = create_app(self._leases.settings, self._board, self._seat)

        @app.task(name=TASK_NAME, bind=True)  # type: ignore[untyped-decorator]
        def run_job(task: Task) -> None:
            is_long = task.request.delivery_info["routing_key"] == LONG_QUEUE
            self._handle("long" if is_long else "short")

        app.WorkController(
            pool_cls="solo",
            ready_callback=self._note_connection,
            without_mingle=True,
            without_gossip=True,
            without_heartbeat=True,
        ).start()

    def _note_connection(self, _: object) -> None:
        self._board.connected.value = True

    def _handle(self, lane: Lane) -> None:
        self._busy = True
        try:
            if lane == "short" or self._board.make_long(self._seat):
                fence = new_fence()
                if work := patiently(lambda: self._leases.claim(lane, fence), None):
                    Attempt(self._leases, self._board, self._seat, self._shelf, work).run()
            else:  # The last place was taken while this process was already waiting for a message.
                with suppress(StoreUnavailable):
                    self._leases.put_back(lane)
        finally:
            self._seat.leave()
            self._busy = False
        if self._stopping:
            self._stop()

    def _stop(self, *_: object) -> None:
        self._stopping = True
        if not self._busy:
            os._exit(0)  # Nothing to save. The reaper replaces a message that was on its way here.

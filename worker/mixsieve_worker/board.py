"""What each pool process is doing, in memory shared with the keeper and the other processes.

There are no locks, because a process may be killed while it holds one. Each seat has one writer.
"""

import ctypes
import math
from multiprocessing.sharedctypes import RawArray, RawValue

from mixsieve_service.store.leases import Claim


class Seat(ctypes.Structure):
    _fields_ = (
        ("job_id", ctypes.c_char * 32),
        ("fence", ctypes.c_int64),
        ("deadline", ctypes.c_double),
        ("long", ctypes.c_bool),
        ("pulses", ctypes.c_int64),
    )
    job_id: bytes
    fence: int
    deadline: float  # On the monotonic clock. Past it, the keeper kills the process.
    long: bool
    pulses: int  # Calls to the broker and the store, by which the keeper sees the process live.

    @property
    def claim(self) -> Claim | None:
        # The fence is written last and cleared first: if it has not changed, the id is whole.
        fence, job_id = self.fence, self.job_id
        return Claim(job_id.decode(), fence) if fence and fence == self.fence else None

    def take(self, claim: Claim) -> None:
        self.job_id, self.deadline = claim.id.encode(), math.inf
        self.fence = claim.fence

    def pulse(self) -> None:
        self.pulses += 1

    def leave(self) -> None:
        self.fence = 0
        self.long = False


class Board:
    """One seat more than there may be long jobs, so that one is always free for short ones."""

    def __init__(self, long_jobs: int, cores: int) -> None:
        self.seats = RawArray(Seat, long_jobs + 1)
        self.connected = RawValue(ctypes.c_bool)  # Whether any process has reached the broker yet.
        self.is_compiled = RawValue(ctypes.c_bool)  # Whether the solver's loops are in the cache.
        self._long_jobs = long_jobs
        self._cores = cores

    def has_room_for_long_job(self) -> bool:
        return self._running_long() < self._long_jobs

    def make_long(self, seat: Seat) -> bool:
        """Let this seat run a long job, if there is room."""
        # Flag first, count second: two seats that race may both step back, never both go on.
        seat.long = True
        seat.long = self._running_long() <= self._long_jobs
        return seat.long

    def threads_for(self, seat: Seat) -> int:
        """The cores that no other job is using, and at least one."""
        # A long job keeps its threads to the end, so short neighbours do not count against it.
        running = [each for each in self.seats if (each.long if seat.long else each.fence)]
        return max(1, self._cores - (len(running) - 1))

    def _running_long(self) -> int:
        return sum(1 for seat in self.seats if seat.long)

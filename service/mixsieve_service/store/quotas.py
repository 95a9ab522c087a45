"""Refusals for the limits that each API key has to itself."""

from mixsieve_service.common.refusal import Refusal
from mixsieve_service.process.settings import Settings


def queue_quota_exceeded(settings: Settings) -> Refusal:
    return Refusal(
        429,
        "queue_quota_exceeded",
        f"Your API key has its limit of {settings.max_queued_jobs_per_key:,} queued jobs "
        "(MIXSIEVE_MAX_QUEUED_JOBS_PER_KEY). Submit again when some of them have started.",
    )


def storage_quota_exceeded(settings: Settings) -> Refusal:
    return Refusal(
        413,
        "storage_quota_exceeded",
        f"This would take your API key past its limit of {settings.max_stored_bytes_per_key:,} "
        "stored bytes (MIXSIEVE_MAX_STORED_BYTES_PER_KEY). Delete jobs or data sets that you no "
        "longer need, or send a smaller table.",
    )

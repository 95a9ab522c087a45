"""The worker: a keeper process, and a pool of Celery consumers that claim, run and record jobs."""

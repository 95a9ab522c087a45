"""A Python client for the service."""

from mixsieve_service.client.client import Client
from mixsieve_service.client.errors import JobFailed, ServiceError, ServiceUnreachable

__all__ = ["Client", "JobFailed", "ServiceError", "ServiceUnreachable"]

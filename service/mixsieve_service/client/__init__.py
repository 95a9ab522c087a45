"""A Python client for the service."""

from mixsieve_service.client.answers import Answer, Unclear
from mixsieve_service.client.client import Client
from mixsieve_service.client.errors import JobFailed, ServiceError, ServiceUnreachable

__all__ = ["Answer", "Client", "JobFailed", "ServiceError", "ServiceUnreachable", "Unclear"]

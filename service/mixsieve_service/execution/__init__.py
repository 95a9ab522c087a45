"""From a request and a table to a result. The worker and the local command line both run this."""

from mixsieve_service.execution.admission import estimate_cost, validate
from mixsieve_service.execution.exports import ROWS_MEDIA_TYPES, stream_rows
from mixsieve_service.execution.running import Outcome, execute

__all__ = ["ROWS_MEDIA_TYPES", "Outcome", "estimate_cost", "execute", "stream_rows", "validate"]

from .client import Client as Client
from .client import JobFailed as JobFailed
from .client import ServiceError as ServiceError
from .client import ServiceUnreachable as ServiceUnreachable
from .client import Unclear as Unclear

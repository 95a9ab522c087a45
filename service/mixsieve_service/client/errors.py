"""What the client raises. All are MixsieveErrors, as the library's are."""

from mixsieve.errors import Fault, MixsieveError
from mixsieve_service.common.problems import Problem
from mixsieve_service.schemas import Job


class ServiceError(MixsieveError):
    """The service refused a request. `problem` is its answer in full."""

    def __init__(self, problem: Problem) -> None:
        faults = (
            Fault(
                item.detail,
                item.pointer.removeprefix("/").replace("/", ".") if item.pointer else None,
                item.row,
                item.column,
            )
            for item in problem.errors
        )
        super().__init__(problem.code, problem.detail, faults)
        self.problem = problem
        self.status = problem.status


class JobFailed(ServiceError):
    """The job was accepted, but it failed or was cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.error or Problem.of(409, "cancelled", f"Job {job.id} was cancelled."))
        self.job = job


class ServiceUnreachable(MixsieveError, ConnectionError):
    """No mixsieve service answered, even after the retries."""

    def __init__(self, detail: str) -> None:
        super().__init__("unreachable", detail)

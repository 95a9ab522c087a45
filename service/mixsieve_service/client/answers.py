"""What `Client.ask` gives, or raises."""

from dataclasses import dataclass

from mixsieve.errors import Fault, MixsieveError
from mixsieve_service.questions import Objection, Plan, Question
from mixsieve_service.schemas import Finding, Result


@dataclass(frozen=True, repr=False)
class Answer:
    """What was fitted, what came of it, and what that says."""

    plan: Plan
    result: Result
    finding: Finding

    def __repr__(self) -> str:
        return f"{self.finding}\n\nAsked: {self.plan.sentence}"


class Unclear(MixsieveError):
    """The table leaves a question open, or does not suit the task. The `plan` has the choices."""

    def __init__(self, plan: Plan) -> None:
        troubles: list[Question | Objection] = [*plan.questions, *filter(None, [plan.objection])]
        lines = []
        for trouble in troubles:
            lines.append(trouble.text)
            for choice in trouble.choices:
                change = choice.change | ({"variant": choice.variant} if choice.variant else {})
                keywords = ", ".join(f"{name}={value!r}" for name, value in change.items())
                lines.append(f"  {keywords}  # {choice.label}")
        faults = [Fault(question.text, question.field) for question in plan.questions]
        super().__init__("unclear", "\n".join(lines), faults)
        self.plan = plan

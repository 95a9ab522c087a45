"""Routes for the bundled data sets. They are public data, and need no key."""

from fastapi import APIRouter, Response
from pydantic import BaseModel

from mixsieve_service.api.context import Shared
from mixsieve_service.api.errors import documented
from mixsieve_service.examples import EXAMPLES, Example, ExampleName

router = APIRouter(prefix="/v1/examples", tags=["examples"])


class ExampleList(BaseModel):
    examples: list[Example]


@router.get("")
async def list_examples(context: Shared) -> ExampleList:
    """Classic and simulated data sets, each with its credit and a request that suits it."""
    root = context.settings.root_path
    return ExampleList(
        examples=[each.model_copy(update={"url": root + each.url}) for each in EXAMPLES.values()]
    )


@router.get(
    "/{name}.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}} | documented(422),
)
def get_example(name: ExampleName) -> Response:
    """An example's file, ready to upload."""
    return Response(EXAMPLES[name].read(), media_type="text/csv")

"""What the routes share."""

from typing import Annotated, Any

from litestar import Request
from litestar.di import NamedDependency
from litestar.openapi import ResponseSpec
from litestar.params import FromPath, HeaderParameter, QueryParameter

from ..schemas import Problem
from ..service import Service

MAX_JSON_BYTES = 1_000_000
UNCOMPRESSED = "uncompressed"
"""In a handler's `opt`: its reply is a stream that must not be held back, or is packed already."""

AnyRequest = Request[Any, Any, Any]
TheService = NamedDependency[Service]
Id = FromPath[str]
IdempotencyKey = Annotated[
    str | None,
    HeaderParameter(
        name="Idempotency-Key",
        min_length=1,
        max_length=200,
        description="The same request with the same key is carried out only once.",
    ),
]
Limit = Annotated[int, QueryParameter(ge=1, le=1000)]
Offset = Annotated[int, QueryParameter(ge=0, le=10**9)]

_MEANINGS = {
    404: "There is no such thing.",
    409: "Not in its present state.",
    413: "The body is too large, or unpacks to too much.",
    422: "Bad input.",
    429: "The queue is full.",
}


def refusals(*statuses: int) -> dict[int, ResponseSpec]:
    return {s: ResponseSpec(Problem, description=_MEANINGS[s], generate_examples=False) for s in statuses}

"""Puts the API, its OpenAPI description and the page together as one application."""

import json
import traceback
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec
from litestar import Litestar, Request, Response, get
from litestar.di import Provide
from litestar.exceptions import HTTPException
from litestar.openapi import OpenAPIConfig
from litestar.openapi.plugins import JsonRenderPlugin
from litestar.openapi.spec import Components, SecurityScheme

from .guard import Guard
from .refusal import Refusal
from .routes import MAX_JOB_BYTES, api_routes
from .service import Service

_PAGE = {
    "/": ("index.html", "text/html"),
    "/page.js": ("page.js", "text/javascript"),
    "/page.css": ("page.css", "text/css"),
}
_JOB_BODY = 'send {"disruption": ...} with the text of a disruption file, or its entries'


class _JsonRequest(Request[Any, Any, Any]):
    async def json(self) -> Any:
        """A file saved on Windows may have a byte-order mark, or be UTF-16."""
        body = await self.body()
        try:
            decoded = msgspec.json.decode(body.decode(json.detect_encoding(body)))
        except RecursionError:
            raise Refusal(422, "the body is nested too deeply") from None
        except (ValueError, msgspec.DecodeError) as error:
            raise Refusal(422, f"the body is not valid JSON: {error}; {_JOB_BODY}") from None
        if isinstance(decoded, dict) and "disruption" not in decoded:
            raise Refusal(422, f"the body has no `disruption`; {_JOB_BODY}")
        return decoded


def create_app(service: Service) -> Guard:
    @cache
    def description() -> dict[str, Any]:
        return _describe(app)

    @get("/openapi.json", include_in_schema=False)
    async def get_description() -> dict[str, Any]:
        return description()

    app = Litestar(
        [*api_routes(service.config.max_upload_bytes), get_description, _get_page],
        dependencies={"service": Provide(lambda: service, sync_to_thread=False)},
        request_max_body_size=MAX_JOB_BYTES,
        exception_handlers={Exception: _refuse},
        request_class=_JsonRequest,
        logging_config=None,
        openapi_config=OpenAPIConfig(
            title="recouple",
            version=version("recouple"),
            description="Reschedule a railway's rolling stock after a disruption.",
            use_handler_docstrings=True,
            # The usual viewers load their scripts from other hosts, which a control room may not reach.
            render_plugins=[JsonRenderPlugin()],
            operation_id_creator=lambda handler, *_: handler.handler_name,
            components=Components(security_schemes={"token": SecurityScheme(type="http", scheme="bearer")}),
            security=[{"token": []}] if service.config.token else None,
        ),
    )
    return Guard(app, service.config.token)


@get(list(_PAGE), include_in_schema=False, sync_to_thread=False)
def _get_page(request: _JsonRequest) -> Response[bytes]:
    name, media_type = _PAGE[request.scope["path"]]
    return Response((Path(__file__).parent / "static" / name).read_bytes(), media_type=media_type)


def _describe(app: Litestar) -> dict[str, Any]:
    """Add what Litestar cannot see: that the upload streams its body, and that bad input is 422 here."""
    described = app.openapi_schema.to_schema()
    paths = described["paths"]
    binary = {"schema": {"type": "string", "format": "binary"}}
    paths["/instances"]["post"]["requestBody"] = {"required": True, "content": {"application/zip": binary}}
    bad_input = paths["/instances"]["post"]["responses"]["422"]
    for path in paths.values():
        for operation in path.values():
            if operation["responses"].pop("400", None):
                operation["responses"]["422"] = bad_input
    return described


def _refuse(request: Request[Any, Any, Any], error: Exception) -> Response[bytes]:
    refusal = _as_refusal(request, error)
    headers = {"Retry-After": "1"} if refusal.status == 429 else {}
    return Response(
        refusal.to_json(), status_code=refusal.status, headers=headers, media_type="application/json"
    )


def _as_refusal(request: Request[Any, Any, Any], error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if not isinstance(error, HTTPException):
        traceback.print_exception(error)
        return Refusal(500, f"internal error: {type(error).__name__}; see the log")
    if error.status_code == 413:
        limit = request.route_handler.resolve_request_max_body_size()
        return Refusal(413, f"the body is larger than the limit of {limit:,} bytes")
    if error.status_code != 400:
        return Refusal(error.status_code, error.detail)
    if isinstance(error.extra, list):
        return Refusal(422, *(_fault(item.get("key", "data"), item["message"]) for item in error.extra))
    return Refusal(422, error.detail)


def _fault(key: str, message: str) -> str:
    """Litestar calls the body `data`, and says only that word when there is none."""
    return "the body is empty" if message == "'data'" else f"{'body' if key == 'data' else key}: {message}"

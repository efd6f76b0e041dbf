"""Puts the API, its OpenAPI description and the page together as one application."""

import json
import traceback
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec
from litestar import Litestar, Request, Response, get
from litestar.config.compression import CompressionConfig
from litestar.di import Provide
from litestar.exceptions import HTTPException
from litestar.openapi import OpenAPIConfig
from litestar.openapi.plugins import JsonRenderPlugin
from litestar.openapi.spec import Components, SecurityScheme

from .config import Config
from .guard import Guard
from .refusal import Refusal
from .routes import incidents, instances, jobs, running
from .routes.common import MAX_JSON_BYTES, UNCOMPRESSED
from .service import Service

_STATIC = Path(__file__).parent / "static"
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_PAGE = {"/": _STATIC / "index.html"} | {
    f"/{file.name}": file for file in _STATIC.iterdir() if file.suffix in (".js", ".css")
}
_JOB_BODY = 'send {"disruption": ...} with the text of a disruption file, or its entries'


class _JsonRequest(Request[Any, Any, Any]):
    async def json(self) -> Any:
        """A file saved on Windows may have a byte-order mark, or be UTF-16."""
        body = await self.body()
        is_job = self.route_handler.handler_name in ("add_job", "add_update")
        try:
            decoded = msgspec.json.decode(body.decode(json.detect_encoding(body)))
        except RecursionError:
            raise Refusal(422, "the body is nested too deeply") from None
        except (ValueError, msgspec.DecodeError) as error:
            hint = f"; {_JOB_BODY}" if is_job else ""
            raise Refusal(422, f"the body is not valid JSON: {error}{hint}") from None
        if is_job and isinstance(decoded, dict) and "disruption" not in decoded:
            raise Refusal(422, f"the body has no `disruption`; {_JOB_BODY}")
        return decoded


def create_app(service: Service) -> Guard:
    """The whole ASGI application."""
    config = service.config
    api = [
        *running.ROUTES,
        *instances.routes(config.max_upload_bytes),
        *jobs.ROUTES,
        *incidents.routes(config.max_upload_bytes),
    ]
    application = partial(
        Litestar,
        dependencies={"service": Provide(lambda: service, sync_to_thread=False)},
        request_max_body_size=MAX_JSON_BYTES,
        logging_config=None,
    )

    @cache
    def description() -> dict[str, Any]:
        from .description import completed

        # An application of its own, since one that can describe itself also serves that, uncompleted.
        return completed(application(api, openapi_config=_openapi_config(config)).openapi_schema.to_schema())

    @get(["/openapi.json", "/schema", "/schema/openapi.json"])
    async def get_description() -> dict[str, Any]:
        return description()

    app = application(
        [*api, get_description, _get_page],
        exception_handlers={Exception: _refuse},
        request_class=_JsonRequest,
        compression_config=CompressionConfig("gzip", gzip_compress_level=3, exclude_opt_key=UNCOMPRESSED),
        openapi_config=None,
    )
    return Guard(
        app, config, {*_PAGE, "/health"}, lambda status: service.metrics.requests.labels(status).inc()
    )


def _openapi_config(config: Config) -> OpenAPIConfig:
    return OpenAPIConfig(
        title="recouple",
        version=version("recouple"),
        description="Reschedule a railway's rolling stock after a disruption.",
        use_handler_docstrings=True,
        render_plugins=[JsonRenderPlugin()],
        operation_id_creator=lambda handler, *_: handler.handler_name,
        components=Components(security_schemes={"token": SecurityScheme(type="http", scheme="bearer")}),
        security=[{"token": []}] if config.token else None,
    )


@get(list(_PAGE), sync_to_thread=False)
def _get_page(request: _JsonRequest) -> Response[bytes]:
    file = _PAGE[request.scope["path"]]
    return Response(file.read_bytes(), media_type=_MEDIA_TYPES[file.suffix])


def _refuse(request: Request[Any, Any, Any], error: Exception) -> Response[bytes]:
    refusal = _as_refusal(request, error)
    headers = {"Retry-After": "1"} if refusal.status == 429 else {}
    if isinstance(error, HTTPException):
        headers |= error.headers or {}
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

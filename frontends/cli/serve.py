"""`recouple serve`."""

from pathlib import Path
from typing import Annotated

import typer

from . import console
from .options import Verbose, check_seconds

_EXTRA = ("litestar", "msgspec", "prometheus_client", "uvicorn")


def register(app: typer.Typer) -> None:
    app.command()(serve)


def serve(
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 picks a free one.")] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but a loopback address needs a token.")
    ] = "127.0.0.1",
    token: Annotated[
        str | None, typer.Option(envvar="RECOUPLE_TOKEN", help="The secret that clients must send.")
    ] = None,
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="Where instances, incidents and jobs are kept.")
    ] = Path("recouple-data"),
    workers: Annotated[int, typer.Option(metavar="N", min=1, help="Jobs that are solved at once.")] = 2,
    max_queue: Annotated[int, typer.Option(metavar="N", min=0, help="Jobs that may wait.")] = 32,
    max_upload_mb: Annotated[int, typer.Option(metavar="N", min=1, help="The largest upload.")] = 50,
    max_unpacked_mb: Annotated[
        int, typer.Option(metavar="N", min=1, help="The most it may unpack to.")
    ] = 200,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", callback=check_seconds, help="The longest that a job may run.")
    ] = 300,
    keep_days: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=36_500, help="Delete jobs and incidents after N days. [default: never]"
        ),
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(metavar="ORIGIN", help="A web origin whose pages may call the API. May be repeated."),
    ] = None,
    _verbose: Verbose = False,
) -> None:
    """Run the HTTP service and its page."""
    from ...domain import InputError

    try:
        from ..service import server
    except ModuleNotFoundError as error:
        if error.name not in _EXTRA:
            raise
        raise InputError(f"the service needs {error.name}: install recouple with its 'serve' extra") from None
    from ..service.config import Config
    from ..service.guard import web_origin

    config = Config(
        data=data,
        token=token,
        workers=workers,
        max_queue=max_queue,
        max_upload_bytes=max_upload_mb * 2**20,
        max_unpacked_bytes=max_unpacked_mb * 2**20,
        time_limit_s=time_limit,
        keep_days=keep_days,
        allowed_origins=tuple(map(web_origin, allow_origin or ())),
    )
    server.serve(config, host, port, lambda url: console.say(f"Serving on {url} until Ctrl-C"))

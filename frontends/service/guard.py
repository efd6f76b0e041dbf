"""Decides who may talk to the service, before any route sees the request."""

import hmac
import ipaddress
import re
from collections.abc import Awaitable, Callable, Container, Iterable
from typing import Any
from urllib.parse import urlsplit

from ...domain import InputError
from .config import Config
from .refusal import Refusal

COOKIE = "recouple_session"
_POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    b"content-security-policy": _POLICY.encode(),
    b"x-content-type-options": b"nosniff",
    b"cross-origin-resource-policy": b"same-origin",
    b"referrer-policy": b"same-origin",
    b"cache-control": b"no-store",
}
_SHARING = {b"access-control-expose-headers": b"Allow, Content-Disposition, Retry-After"}
_PREFLIGHT = {
    b"access-control-allow-methods": b"GET, HEAD, POST, DELETE",
    b"access-control-allow-headers": b"Authorization, Content-Type, Idempotency-Key, Last-Event-ID",
    b"access-control-max-age": b"600",
}

_Message = dict[str, Any]


def is_loopback(host: str) -> bool:
    """By the name alone: any other name could resolve to something else tomorrow."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def session_key(token: str) -> str:
    """What the page's cookie holds, so that the token itself is not stored in the browser."""
    return hmac.new(token.encode(), b"session", "sha256").hexdigest()


def web_origin(written: str) -> str:
    """An origin as browsers send it. An InputError says what is wrong with anything else."""
    found = re.fullmatch(r"(https?)://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d{1,5})?/?", written.strip().lower())
    if not found:
        raise InputError(
            f"--allow-origin {written!r} is not an origin; write it like https://ops.example:8443"
        )
    scheme, host, port = found.groups("")
    return f"{scheme}://{host}{'' if (scheme, port) in (('http', ':80'), ('https', ':443')) else port}"


class Guard:
    """Wraps the whole ASGI application. It also answers HEAD, as the headers of a GET."""

    def __init__(
        self,
        app: Callable[..., Awaitable[None]],
        config: Config,
        open_paths: Container[str],
        on_reply: Callable[[int], None],
    ) -> None:
        """`open_paths` can be read without the token. `on_reply` gets the status of each reply."""
        self._app, self._token, self._origins = app, config.token, config.allowed_origins
        self._open_paths, self._on_reply = open_paths, on_reply

    async def __call__(
        self, scope: _Message, receive: Callable[[], Any], send: Callable[[_Message], Awaitable[None]]
    ) -> None:
        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
        origin = headers.get("origin", "").lower()
        is_allowed, is_head = origin in self._origins, scope["method"] == "HEAD"
        extra = _HEADERS | (
            _SHARING | {b"access-control-allow-origin": origin.encode()} if is_allowed else {}
        )

        async def reply(message: _Message) -> None:
            if message["type"] == "http.response.start":
                self._on_reply(message["status"])
                await send({**message, "headers": _completed(message["headers"], extra)})
                if is_head:  # Or the reply to HEAD on an event stream would last as long as its job.
                    await send({"type": "http.response.body"})
            elif not is_head:
                await send(message)

        async def answer(status: int, given: dict[bytes, bytes], body: bytes) -> None:
            await reply({"type": "http.response.start", "status": status, "headers": given.items()})
            await reply({"type": "http.response.body", "body": body})

        if is_allowed and scope["method"] == "OPTIONS" and "access-control-request-method" in headers:
            return await answer(204, _PREFLIGHT, b"")  # A browser asks this without the token.
        if is_head:
            scope = {**scope, "method": "GET"}
        try:
            self._admit(scope, headers, is_allowed)
        except Refusal as refusal:
            challenge = {b"www-authenticate": b"Bearer"} if refusal.status == 401 else {}
            await answer(
                refusal.status, {b"content-type": b"application/json"} | challenge, refusal.to_json()
            )
        else:
            await self._app(scope, receive, reply)

    def _admit(self, scope: _Message, headers: dict[str, str], is_allowed_origin: bool) -> None:
        host = headers.get("host", "").lower()
        # A hostile page can point its own name at 127.0.0.1, and is then of the same origin.
        if self._token is None and not is_loopback(_host_name(host)):
            raise Refusal(403, f"without a token the service answers only to localhost, not to {host!r}")
        is_foreign = headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        if "origin" in headers and headers["origin"].lower() not in (f"http://{host}", f"https://{host}"):
            is_foreign = True
        # A link from elsewhere may open the page, or a report, but cannot read what it opens.
        is_link = scope["method"] == "GET" and headers.get("sec-fetch-dest") == "document"
        if is_foreign and not is_link and not is_allowed_origin:
            raise Refusal(403, "requests from other web origins are refused")
        is_open = scope["method"] == "GET" and scope["path"] in self._open_paths
        if self._token is not None and not is_open and not _has_token(headers, self._token):
            raise Refusal(401, "this service needs its token, sent as `Authorization: Bearer TOKEN`")


def _completed(given: Iterable[tuple[bytes, bytes]], extra: dict[bytes, bytes]) -> list[tuple[bytes, bytes]]:
    """A reply's headers, with the extra ones that it lacks, and with HEAD allowed wherever GET is."""
    headers = [
        (name, value.replace(b"GET", b"GET, HEAD") if name.lower() == b"allow" else value)
        for name, value in given
    ]
    names = {name.lower() for name, _ in headers}
    return headers + [pair for pair in extra.items() if pair[0] not in names]


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _has_token(headers: dict[str, str], token: str) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return hmac.compare_digest(given.strip().encode(), token.encode())
    expected = f"{COOKIE}={session_key(token)}".encode()
    cookies = headers.get("cookie", "").split(";")
    return any(hmac.compare_digest(cookie.strip().encode(), expected) for cookie in cookies)

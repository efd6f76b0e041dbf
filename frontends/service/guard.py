"""Decides who may talk to the service, before any route sees the request."""

import hmac
import ipaddress
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import urlsplit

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


class Guard:
    """Wraps the whole ASGI application."""

    def __init__(self, app: Callable[..., Awaitable[None]], token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(
        self, scope: _Message, receive: Callable[[], Any], send: Callable[[_Message], Awaitable[None]]
    ) -> None:
        async def send_with_headers(message: _Message) -> None:
            if message["type"] == "http.response.start":
                given = list(message["headers"])
                names = {name.lower() for name, _ in given}
                message["headers"] = given + [pair for pair in _HEADERS.items() if pair[0] not in names]
            await send(message)

        try:
            self._admit(scope)
        except Refusal as refusal:
            headers = [(b"content-type", b"application/json")]
            headers += [(b"www-authenticate", b"Bearer")] if refusal.status == 401 else []
            await send_with_headers(
                {"type": "http.response.start", "status": refusal.status, "headers": headers}
            )
            await send({"type": "http.response.body", "body": refusal.to_json()})
        else:
            await self._app(scope, receive, send_with_headers)

    def _admit(self, scope: _Message) -> None:
        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
        host = headers.get("host", "").lower()
        # A hostile page can point its own name at 127.0.0.1, and is then of the same origin.
        if self._token is None and not is_loopback(_host_name(host)):
            raise Refusal(403, f"without a token the service answers only to localhost, not to {host!r}")
        is_page = scope["method"] == "GET" and scope["path"] in ("/", "/page.js", "/page.css")
        is_foreign = headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        if "origin" in headers and headers["origin"].lower() not in (f"http://{host}", f"https://{host}"):
            is_foreign = True
        # A link from elsewhere may open the page, or a report, but cannot read what it opens.
        is_link = scope["method"] == "GET" and headers.get("sec-fetch-dest") == "document"
        if is_foreign and not is_link:
            raise Refusal(403, "requests from other web origins are refused")
        if self._token is not None and not is_page and not _has_token(headers, self._token):
            raise Refusal(401, "this service needs its token, sent as `Authorization: Bearer TOKEN`")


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

"""Access control for the panel: refuses requests from other web pages and other machines."""

import hmac
import ipaddress
import os
import re
import secrets
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

from modtwin.endpoint import LOOPBACK, Endpoint
from modtwin.errors import ModtwinError

_PRIVATE = (LOOPBACK, "::1", "localhost")
_TOKEN_VARIABLE = "MODTWIN_PANEL_TOKEN"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")

HEADERS = {
    # With trusted types, the browser itself refuses to read any text of ours as markup.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def token_for(host: str) -> str | None:
    """Return the access token for this address, or None if only this machine can reach it."""
    if host.lower() in _PRIVATE:
        return None
    token = os.environ.get(_TOKEN_VARIABLE) or secrets.token_urlsafe(16)
    if not re.fullmatch(r"[A-Za-z0-9_-]{16,}", token):
        raise ModtwinError(f"{_TOKEN_VARIABLE} takes 16 or more letters, digits, - and _")
    return token


class Guard:
    def __init__(self, endpoint: Endpoint, token: str | None) -> None:
        self._token = token
        self._cookie = f"modtwin{endpoint.port}"  # a browser does not keep ports' cookies apart
        self._names = {*_PRIVATE, endpoint.host.lower()}
        if token:
            machine = socket.gethostname().lower()
            self._names |= {machine, machine.partition(".")[0] + ".local"}

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(host):
            raise web.HTTPForbidden(text="unknown Host; open the address that modtwin printed")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise web.HTTPForbidden(text="another web page may not use the panel")
        # Another site cannot send this type without a CORS preflight, even if it hides the Origin.
        if request.method == "POST" and request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="send application/json")
        if not self._token:
            return await handler(request)
        given = request.query.get("token", request.cookies.get(self._cookie, ""))
        if not hmac.compare_digest(given.encode(errors="replace"), self._token.encode()):
            raise web.HTTPForbidden(text="wrong token; open the address that modtwin printed")
        response = await handler(request)
        if "token" in request.query:
            response.set_cookie(self._cookie, self._token, httponly=True, samesite="Strict")
        return response

    def _is_ours(self, host: str) -> bool:
        """Tell whether a Host header names this server, as a defence against DNS rebinding.

        Any port is accepted, so that a tunnel works.
        """
        match = _HOST.fullmatch(host)
        if not match:
            return False
        name = match[1] or match[2]
        return name in self._names or (bool(self._token) and _is_address(name))


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True

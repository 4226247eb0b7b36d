"""Who may see a page, and who may change it."""

import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Refuses other origins, host names that are not ours, and beyond loopback all but a token."""

    def __init__(self, host: str, token: str | None = None) -> None:
        """`host` is the address served. Beyond loopback a token is made if none is given."""
        self._local = is_loopback(host)
        self.token = token or (None if self._local else secrets.token_urlsafe(16))
        machine = socket.gethostname().lower()
        self._names = {host.lower(), machine, machine.partition(".")[0] + ".local"}

    @web.middleware
    async def middleware(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self._is_ours(request.host):
            raise web.HTTPForbidden(text="This page is not served under this host name.")
        origin = request.headers.get("Origin")
        if origin not in (None, f"http://{request.host}", f"https://{request.host}"):
            raise web.HTTPForbidden(text="This server serves only its own page.")
        # Browsers keep cookies by host, not by port, and one host may run several monitors.
        cookie = f"beatkeeper-{request.url.port}"
        offered = request.query.get("token") or request.cookies.get(cookie, "")
        if self.token and not secrets.compare_digest(
            offered.encode(errors="replace"), self.token.encode()
        ):
            raise web.HTTPForbidden(text="Open the address that the command printed, in full.")
        response = await handler(request)
        if self.token and not response.prepared:
            response.set_cookie(cookie, self.token, httponly=True, samesite="Strict")
        return response

    @staticmethod
    async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    def _is_ours(self, authority: str) -> bool:
        """A name that someone else can point at this machine would make their page our origin."""
        try:
            parts = urlsplit("//" + authority)
            name, _ = parts.hostname or "", parts.port
        except ValueError:
            return False
        if is_loopback(name):
            return True
        return not self._local and (name in self._names or _address(name) is not None)


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None

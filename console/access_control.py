"""Who may talk to the console, and what a browser may do with its answers."""

import ipaddress
from collections.abc import Iterable
from urllib.parse import urlsplit

from aiohttp import web

from lightgrove.model import Denied
from lightgrove.proto.security import Role, ServerSecurity, digest, is_local, split_address

from .gateway import Unauthenticated

SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class AccessControl:
    """Checks each request's host, origin and token. `hosts` are allowed beside the one that we listen on."""

    def __init__(self, listen: str, security: ServerSecurity, hosts: Iterable[str] = ()) -> None:
        security.check(listen)
        self._roles = security.roles()
        self._local = is_local(listen)
        self._hosts = {host.lower().strip("[]") for host in (*hosts, split_address(listen)[0], "localhost")}

    def check(self, request: web.Request) -> None:
        """Refuse DNS rebinding by the Host header, and cross-site requests by Origin and Sec-Fetch-Site."""
        host = request.headers.get("Host", "").lower()
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        if not self._allows_host(name):
            raise Denied(f"this console is not known as {name!r}; start it with --web-host to allow a name")
        origin = request.headers.get("Origin")
        cross_origin = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        follows_link = request.path == "/" and request.headers.get("Sec-Fetch-Mode") == "navigate"
        if (cross_origin and not follows_link) or origin not in (None, f"http://{host}", f"https://{host}"):
            raise Denied("requests from other origins are refused")

    def _allows_host(self, name: str) -> bool:
        try:
            address = ipaddress.ip_address(name)
        except ValueError:
            return name in self._hosts
        return address.is_loopback or not self._local or name in self._hosts

    def token(self, request: web.Request) -> str:
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if self._roles is not None and digest(token.encode("ascii", "replace").decode()) not in self._roles:
            raise Unauthenticated("the token is not known" if token else "a token is needed")
        return token

    def read_only(self, token: str) -> bool:
        """Whether the console's own tokens, if it has any, limit this one. The controller checks it too."""
        return self._roles is not None and self._roles[digest(token)] is not Role.OPERATOR

"""Links that hold outside a reverse proxy, which may change the scheme, the host and the path.

A proxy's headers are believed from any peer. They shape only the links in the reply to that same
request, as `Host` does. Where a shared cache stands before the service, set `public_url`.
"""

import re

from starlette.datastructures import URL, Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HOST = re.compile(r"[\w.-]+(:\d+)?|\[[0-9a-fA-F:.]+\](:\d+)?", re.ASCII)
_PREFIX = re.compile(r"(/[\w.~%-]+)*", re.ASCII)
_USUAL_PORTS = {"http": "80", "https": "443"}


def outside(scope: Scope, url: URL) -> str:
    """One of this server's own URLs, as the client of the request `scope` reaches it."""
    root = scope["app"].state.service.settings.public_url or _forwarded_root(scope)
    return root + str(url.replace(scheme="", netloc=""))


def _forwarded_root(scope: Scope) -> str:
    headers, inside = Headers(scope=scope), URL(scope=scope)

    def outermost(name: str) -> str:
        return headers.get(name, "").partition(",")[0].strip()

    standard = dict(re.findall(r'(\w+)="?([^";]*)', outermost("forwarded").lower()))
    scheme = standard.get("proto") or outermost("x-forwarded-proto").lower()
    scheme = scheme if scheme in _USUAL_PORTS else inside.scheme
    host = standard.get("host") or outermost("x-forwarded-host")
    host = host if _HOST.fullmatch(host) else inside.netloc
    port = outermost("x-forwarded-port")
    if port.isdecimal() and port != _USUAL_PORTS[scheme] and not re.search(r":\d+$", host):
        host += f":{port}"
    prefix = outermost("x-forwarded-prefix").rstrip("/")
    return f"{scheme}://{host}{prefix if _PREFIX.fullmatch(prefix) else ''}"


class OutsideRedirects:
    """The router answers a surplus `/` with a redirect to the address that it sees itself."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_relocated(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 307:
                headers = MutableHeaders(scope=message)
                if (target := URL(headers["location"])).netloc:
                    headers["location"] = outside(scope, target)
            await send(message)

        await self._app(scope, receive, send_relocated)

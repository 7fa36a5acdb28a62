"""What happens to every request: the token, HEAD, and the headers that keep a browser safe."""

import base64
import hmac

from pydantic import SecretStr
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dstcast.web.refusals import OPEN_PATHS, is_hapi, refuse

_HEADERS = {
    "cache-control": "no-cache",
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'self'",
    "x-content-type-options": "nosniff",
}
_CORS_HEADERS = {"access-control-allow-origin": "*", "access-control-allow-methods": "GET, HEAD"}
_CHALLENGE = {"www-authenticate": 'Basic realm="dstcast", charset="UTF-8"'}


class Guard:
    def __init__(self, app: ASGIApp, token: SecretStr | None) -> None:
        self._app = app
        self._token = token.get_secret_value().encode() if token else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        path = scope["path"]
        defaults = _HEADERS | _CORS_HEADERS if is_hapi(path) else _HEADERS

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in defaults.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._app
        if self._token and path not in OPEN_PATHS and not _shows(self._token, Headers(scope=scope)):
            words = "give the token as `Authorization: Bearer TOKEN`, or as the password"
            app = refuse(path, 401, words, _CHALLENGE)
        elif scope["method"] not in ("GET", "HEAD"):
            app = refuse(path, 405, "this service is read-only", {"allow": "GET, HEAD"})
        # The server keeps its own scope, and so leaves the body out of its answer to HEAD.
        await app({**scope, "method": "GET"}, receive, send_with_headers)


def _shows(token: bytes, headers: Headers) -> bool:
    """As a bearer token, or as a browser sends a password. The user's name is ignored."""
    scheme, _, credentials = headers.get("authorization", "").encode("latin-1").partition(b" ")
    if scheme.lower() == b"basic":
        try:
            credentials = base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return False
    elif scheme.lower() != b"bearer":
        return False
    return hmac.compare_digest(credentials.strip(), token)

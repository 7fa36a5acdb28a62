"""The way out to other hosts: which certificates are trusted, and which proxy is used.

Feeds, webhooks, mail and chat all follow the same variables: `SSL_CERT_FILE`, `SSL_CERT_DIR`,
`HTTP_PROXY`, `HTTPS_PROXY`, `ALL_PROXY` and `NO_PROXY`. Each library reads those in its own way,
so they are read here and handed on.
"""

import ipaddress
import os
import socket
import ssl
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.request import getproxies_environment

import certifi
import httpx

from dstcast.errors import UsageError

_DEFAULT_PORTS = {"http": 80, "https": 443}
# OpenSSL's numbers for a chain that ends in no trusted authority, and for wrong dates.
_UNKNOWN_AUTHORITY = (2, 18, 19, 20, 21)
_OUTSIDE_ITS_DATES = (9, 10)


def prepare() -> None:
    """Refuse settings that cannot work, and pass them on to `requests`, which Apprise uses."""
    tls_context()
    _proxies()
    if named := os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR"):
        os.environ["REQUESTS_CA_BUNDLE"] = named
    elif system_bundle := ssl.get_default_verify_paths().cafile:
        os.environ.setdefault("REQUESTS_CA_BUNDLE", os.environ.get("CURL_CA_BUNDLE", system_bundle))
    for name in ("no_proxy", "NO_PROXY"):
        if name in os.environ:
            entries = _entries(os.environ[name])
            os.environ[name] = ",".join(e.replace("[", "").replace("]", "") for e in entries)


def tls_context() -> ssl.SSLContext:
    """Trusts what `SSL_CERT_FILE` and `SSL_CERT_DIR` name; else the system's and Mozilla's."""
    return _tls_context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


@lru_cache(maxsize=1)
def _tls_context(file: str | None, folders: str | None) -> ssl.SSLContext:
    if not (file or folders):
        context = ssl.create_default_context()
        context.load_verify_locations(certifi.where())
        return context
    if not file and not any(Path(folder).is_dir() for folder in str(folders).split(os.pathsep)):
        raise UsageError(f"SSL_CERT_DIR: {folders} is not a folder")
    try:
        return ssl.create_default_context(cafile=file or None, capath=folders or None)
    except ssl.SSLError:
        raise UsageError(f"SSL_CERT_FILE: {file} holds no certificate in PEM form") from None
    except OSError as error:
        raise UsageError(f"SSL_CERT_FILE: {file}: {error.strerror}") from None


def async_client(**options: Any) -> httpx.AsyncClient:
    """A client with no timeout of its own, which follows no redirect."""
    return httpx.AsyncClient(transport=_Router(), timeout=None, **options)


class _Router(httpx.AsyncBaseTransport):
    """httpx's own reading of `NO_PROXY` ignores ranges of addresses, and fails on `[::1]`."""

    def __init__(self) -> None:
        self._transports = {
            proxy: httpx.AsyncHTTPTransport(verify=tls_context(), proxy=proxy)
            for proxy in (None, *_proxies().values())
        }
        # Reading the whole environment for each request would cost as much as the request.
        self._by_origin: dict[tuple[str, bytes], httpx.AsyncHTTPTransport] = {}

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        origin = request.url.scheme, request.url.netloc
        if origin not in self._by_origin:
            self._by_origin[origin] = self._transports[_proxy_for(request.url)]
        return await self._by_origin[origin].handle_async_request(request)

    async def aclose(self) -> None:
        for transport in self._transports.values():
            await transport.aclose()


def proxy_name(url: str) -> str | None:
    """The host and port of the proxy that a request for `url` goes through. No password."""
    proxy = _proxy_for(httpx.URL(url))
    return proxy and httpx.URL(proxy).netloc.decode()


def _proxies() -> dict[str, str]:
    proxies = {}
    for scheme, text in getproxies_environment().items():
        if scheme in ("http", "https", "all"):
            proxies[scheme] = url = text.strip() if "://" in text else f"http://{text.strip()}"
            with suppress(ValueError, httpx.InvalidURL):
                address = httpx.Proxy(url).url
                if address.host and (address.port or 0) < 2**16:
                    continue
            # The value is not repeated, because it may hold a password.
            raise UsageError(
                f"{scheme.upper()}_PROXY: expected http://HOST:PORT, https://HOST:PORT "
                "or socks5://HOST:PORT"
            )
    return proxies


def _proxy_for(url: httpx.URL) -> str | None:
    port = url.port or _DEFAULT_PORTS.get(url.scheme)
    exempt = _entries(getproxies_environment().get("no", ""))
    if any(_covers(entry, url.host, port) for entry in exempt):
        return None
    proxies = _proxies()
    return proxies.get(url.scheme) or proxies.get("all")


def _entries(no_proxy: str) -> list[str]:
    return no_proxy.lower().replace(",", " ").split()


def _covers(entry: str, host: str, port: int | None) -> bool:
    """An entry is `*`, a range of addresses, or an address or domain with an optional port."""
    entry = entry.rpartition("://")[2].removesuffix("/")
    for name in (entry, entry.removesuffix(f":{port}")):
        name = name.replace("[", "").replace("]", "")
        with suppress(ValueError):
            if ipaddress.ip_address(host) in ipaddress.ip_network(name, strict=False):
                return True
        domain = name.lstrip("*.")
        if name == "*" or (domain and f".{host}".endswith(f".{domain}")):
            return True
    return False


def explain(error: BaseException, url: str | None = None) -> str:
    """Why a connection failed, in words that repeat no URL. Give `url` to have its proxy named."""
    proxy = proxy_name(url) if url else None
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return _explain_certificate(cause)
        # Under asyncio, every read that has to wait leaves this one in the chain.
        if isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLWantReadError):
            return f"the TLS handshake failed ({cause.reason or 'the connection was closed'})"
        if isinstance(cause, httpx.ProxyError):
            return f"the proxy {proxy or ''} refused: {cause!s:.80}".replace("  ", " ")
    words = type(error).__name__
    for cause in _causes(error):
        if isinstance(cause, socket.gaierror):
            words = "its name is not known to the DNS"
        elif isinstance(cause, TimeoutError):
            words = "timed out"
        elif isinstance(cause, OSError) and cause.errno and not isinstance(cause, ssl.SSLError):
            words = os.strerror(cause.errno).lower()
        elif isinstance(cause, httpx.RemoteProtocolError):
            words = "the answer was cut short, or is not HTTP"
    return f"at the proxy {proxy}: {words}" if proxy else words


def _explain_certificate(error: ssl.SSLCertVerificationError) -> str:
    words = f"its certificate is not trusted: {error.verify_message.rstrip('.')}"
    if error.verify_code in _UNKNOWN_AUTHORITY:
        return f"{words}; name your authority's certificate in SSL_CERT_FILE"
    if error.verify_code in _OUTSIDE_ITS_DATES:
        return f"{words}; check this machine's clock"
    return words


def _causes(error: BaseException) -> Iterator[BaseException]:
    """Outermost first. Libraries wrap a cause by chaining, as an argument, or in a group."""
    found = [error]
    for outer in found:
        yield outer
        inner = (outer.__cause__, outer.__context__, *outer.args, *getattr(outer, "exceptions", ()))
        found += [
            cause for cause in inner if isinstance(cause, BaseException) and cause not in found
        ]

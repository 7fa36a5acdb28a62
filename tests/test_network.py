"""Certificates and proxies, against real servers on loopback."""

import asyncio
import os
import socket
import ssl
import threading
from datetime import UTC, datetime

import pytest
import requests
import trustme

from dstcast import network
from dstcast.errors import UsageError
from dstcast.feeds.http import FetchError, fetch
from tests.support.loopback import Loopback
from tests.support.postgres import free_port


@pytest.fixture(autouse=True)
def plain_environment(own_environment):
    before = os.environ.copy()
    for name in before:
        if name.upper().endswith(("_PROXY", "_CA_BUNDLE")) or name.startswith("SSL_CERT_"):
            del os.environ[name]
    yield
    os.environ.clear()
    os.environ.update(before)


class Says(Loopback):
    def __init__(self, words, tls=None):
        self.words = words
        super().__init__(tls)

    def handle(self, request):
        request.reply(self.words, 407 if request.command == "CONNECT" else 200)


def secure(authority, name="127.0.0.1", **dates):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name, **dates).configure_cert(tls)
    return Says(b"secure", tls)


def get(url):
    async def ask():
        async with network.async_client() as client:
            return await fetch(client, url, 20, 0)

    network.prepare()
    return asyncio.run(ask())


@pytest.fixture
def trusted(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    os.environ["SSL_CERT_FILE"] = str(tmp_path / "authority.pem")
    return authority


def test_one_certificate_file_serves_every_library(trusted):
    os.environ["REQUESTS_CA_BUNDLE"] = requests.certs.where()
    with secure(trusted) as server:
        assert get(server.url) == requests.get(server.url).content == b"secure"


def test_an_unknown_authority_is_named_for_every_library():
    with secure(trustme.CA()) as server:
        with pytest.raises(FetchError, match=r"certificate is not trusted.*SSL_CERT_FILE"):
            get(server.url)
        with pytest.raises(requests.ConnectionError) as failure:
            requests.get(server.url + "/secret")
    assert "SSL_CERT_FILE" in network.explain(failure.value)
    assert "secret" not in network.explain(failure.value)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"not_after": datetime(2001, 1, 1, tzinfo=UTC)}, "expired; check this machine's clock"),
        ({"name": "other.example"}, "mismatch"),
    ],
)
def test_a_wrong_certificate_is_explained(trusted, fault, words):
    with secure(trusted, **fault) as server, pytest.raises(FetchError, match=words):
        get(server.url)


def test_https_to_a_plain_port_and_a_closed_port_are_explained():
    with Says(b"") as server, pytest.raises(FetchError, match="TLS handshake failed"):
        get(server.url.replace("http", "https"))
    with pytest.raises(FetchError, match=r"\(connection refused\)"):
        get(f"http://127.0.0.1:{free_port()}")


@pytest.mark.parametrize(
    ("no_proxy", "url", "direct"),
    [
        ("10.0.0.0/8", "https://10.2.3.4/", True),
        ("10.0.0.0/8", "https://11.2.3.4/", False),
        ("[::1]", "https://[::1]:8443/", True),
        ("[::1]:8443", "https://[::1]:8443/", True),
        ("fd00::/8", "https://[fd00::7]/", True),
        ("a.example, .Grid.Example", "https://hooks.grid.example/", True),
        ("*.grid.example", "https://hooks.grid.example/", True),
        ("grid.example", "https://othergrid.example/", False),
        ("grid.example:443", "https://grid.example/", True),
        ("grid.example:8443", "https://grid.example/", False),
        ("*", "https://grid.example/", True),
        (",", "https://grid.example/", False),
    ],
)
def test_no_proxy(no_proxy, url, direct):
    os.environ.update(HTTPS_PROXY="user:hidden@proxy.example:3128", NO_PROXY=no_proxy)
    network.prepare()
    assert network.proxy_name(url) == (None if direct else "proxy.example:3128")


@pytest.mark.parametrize(
    ("no_proxy", "answer"), [("[::1]", b"proxy"), ("[::1],127.0.0.0/8", b"feed")]
)
def test_every_library_takes_the_same_way(no_proxy, answer):
    with Says(b"proxy") as proxy, Says(b"feed") as feed:
        os.environ.update(HTTP_PROXY=proxy.url, NO_PROXY=no_proxy)
        assert get(feed.url) == requests.get(feed.url).content == answer


def test_a_proxy_that_refuses_or_is_away_is_named():
    with Says(b"") as proxy, secure(trustme.CA()) as feed:
        os.environ["HTTPS_PROXY"] = proxy.url
        with pytest.raises(FetchError, match=r"the proxy 127.0.0.1:\d+ refused: 407"):
            get(feed.url)
        os.environ["HTTPS_PROXY"] = f"http://user:hidden@127.0.0.1:{free_port()}"
        with pytest.raises(FetchError, match=r"\(at the proxy 127.0.0.1:\d+: connection refused"):
            get(feed.url)


def answer_as_socks5(listener, times):
    for _ in range(times):
        with listener.accept()[0] as client:
            page = b"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nsocks"
            for answer in (b"\5\0", b"\5\0\0\1" + bytes(6), page):
                client.recv(4096)
                client.sendall(answer)


def test_a_socks_proxy_works():
    with socket.create_server(("127.0.0.1", 0)) as listener, Says(b"feed") as feed:
        threading.Thread(target=answer_as_socks5, args=(listener, 2), daemon=True).start()
        os.environ["ALL_PROXY"] = f"socks5://127.0.0.1:{listener.getsockname()[1]}"
        assert get(feed.url) == requests.get(feed.url).content == b"socks"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SSL_CERT_FILE", "/no/such/file.pem"),
        ("SSL_CERT_FILE", __file__),
        ("SSL_CERT_DIR", "/no/such/folder"),
        ("ALL_PROXY", "socks4://user:hidden@127.0.0.1:1080"),
        ("HTTPS_PROXY", "http://user:hidden@127.0.0.1:port"),
        ("HTTP_PROXY", "http://"),
    ],
)
def test_a_setting_that_cannot_work_is_named_without_its_password(name, value):
    os.environ[name] = value
    with pytest.raises(UsageError, match=f"^{name}: ") as refusal:
        network.prepare()
    assert "hidden" not in str(refusal.value)

import socket

import pytest

from tests.alerts.dst_storm import DST_NT
from tests.support import synthetic
from tests.support.feed_server import FeedServer
from tests.support.mail_server import MailServer
from tests.support.receiver import Receiver


@pytest.fixture
def server():
    with FeedServer(synthetic.dst(DST_NT)) as opened:
        yield opened


@pytest.fixture
def receiver():
    with Receiver() as opened:
        yield opened


@pytest.fixture
def mail():
    with MailServer() as opened:
        yield opened


@pytest.fixture(autouse=True)
def no_name_lookup(monkeypatch):
    monkeypatch.setattr(socket, "getfqdn", lambda *_: "localhost")

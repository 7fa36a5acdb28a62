"""Through Apprise, to real servers on loopback."""

import json
import logging
import ssl

import pytest
import structlog
import trustme

from dstcast import network
from dstcast.alerts.courier import send
from dstcast.alerts.digest import Backdrop, digest
from dstcast.alerts.messages import compose_test
from dstcast.alerts.recipients import list_recipients
from dstcast.alerts.settings import AlertSettings
from tests.alerts.dst_storm import only, run_storm, serve
from tests.support import synthetic
from tests.support.loopback import Loopback
from tests.support.mail_server import MailServer

RAISED = "Moderate geomagnetic storm in progress: Dst is -60 nT"
ESCALATED = "Intense geomagnetic storm in progress: Dst is -130 nT"


class Chat(Loopback):
    def __init__(self, tls=None):
        self.posts, self.logged_out = [], False
        super().__init__(tls)

    def handle(self, request):
        if self.logged_out and request.path != "/login":
            return request.reply(status=302, headers={"Location": "/login"})
        if b"closed-room" in request.body:
            return request.reply(status=404)
        self.posts.append(json.loads(request.body or "null"))
        return request.reply(b"ok")


def failure_of(url):
    (recipient,) = list_recipients(AlertSettings(apprise=[{"url": url}]))
    failure = send(recipient, [compose_test(0)], "dstcast")
    return failure and failure.detail


@pytest.mark.parametrize("other", [",retired", "&cc=retired", "&bcc=retired"])
def test_a_dead_mailbox_is_named_and_costs_the_others_nothing(sqlite_url, server, mail, other):
    mail.unknown = {"retired@example.org"}
    subscriber = {"url": mail.url(f"to=duty@example.org{other}@example.org")}
    with serve(sqlite_url, server, apprise=[subscriber]) as service:
        run_storm(service, range(2, 6))
        problems = [problem for problem in service.status().problems if "reach" in problem]
    assert mail.subjects() == [RAISED, ESCALATED]
    assert len(problems) == 1
    assert "refused retired@example.org (SMTP 550)" in problems[0]


def test_a_closed_chat_room_costs_the_others_nothing(sqlite_url, server):
    with Chat() as chat:
        url = chat.url.replace("http", "mmost") + "/token?channels=closed-room,duty"
        with serve(sqlite_url, server, apprise=[{"url": url}]) as service:
            run_storm(service, range(2, 6))
            assert "#closed-room: HTTP 404" in service.status().problems[-1]
    assert [post["text"].splitlines()[0] for post in chat.posts] == [RAISED, ESCALATED]


def test_a_mail_that_is_refused_holds_back_no_newer_one(sqlite_url, server, mail):
    mail.spam = "-60 nT"
    with serve(sqlite_url, server, apprise=[{"url": mail.url()}]) as service:
        run_storm(service, range(2, 6))
    assert mail.subjects() == [ESCALATED]


def test_all_that_changes_in_a_cycle_is_one_mail(sqlite_url, server, mail, receiver):
    rules = only("storm_observed") | {"early": {"kind": "observed_dst", "levels": {"minor": -50}}}
    channels = {"apprise": [{"url": mail.url()}], "rules": rules}
    with serve(sqlite_url, server, receiver.subscriber, **channels) as service:
        run_storm(service, [4])
    assert mail.subjects() == [f"{ESCALATED} (and 1 more)"]
    assert len(receiver.accepted) == 2
    text = mail.mailboxes["duty@example.org"][0].get_content()
    assert "Overall: Intense geomagnetic storm in progress" in text
    for message in receiver.messages:
        assert all(message[part] in text for part in ("id", "headline", "text"))


@pytest.mark.parametrize(("later_nt", "hour"), [(-35, 5), (-70, 6), (-105, 5)])
def test_an_ending_waits_for_the_rest_of_the_story(sqlite_url, server, mail, later_nt, hour):
    server.observations = synthetic.dst([-100, -130, -70, -71, -72, later_nt, later_nt + 1, -73])
    deep = {"kind": "observed_dst", "levels": {"severe": -120}, "clear_after_min": 0}
    rules = only("storm_observed") | {"deep": deep, "storm_observed": {"clear_after_min": 0}}
    with serve(sqlite_url, server, apprise=[{"url": mail.url()}], rules=rules) as service:
        run_storm(service, [1, 2, 3])
        assert len(mail.subjects()) == 1
        assert not [problem for problem in service.status().problems if "reach" in problem]
        run_storm(service, [hour])
    assert len(mail.subjects()) == 2
    text = mail.subjects()[1] + mail.mailboxes["duty@example.org"][1].get_content()
    assert "Cleared: Dst has recovered to -70 nT" in text
    assert "EXPIRED" not in text


def test_an_all_clear_never_hides_a_warning():
    warning = compose_test(0) | {"change": "raised", "headline": "A storm"}
    clear = compose_test(0) | {"change": "cleared", "severity": "extreme", "headline": "Cleared"}
    assert digest([clear, warning], Backdrop()).title == "A storm (and 1 more)"
    assert digest([clear], Backdrop([warning])).title == "Cleared; 1 other alert still open"


@pytest.mark.parametrize("scheme", ["json", "mmost", "form"])
def test_a_redirect_to_a_login_page_is_no_delivery(scheme):
    with Chat() as chat:
        chat.logged_out = True
        detail = failure_of(chat.url.replace("http", scheme) + "/token?optional=yes")
    assert (detail, chat.posts) == ("HTTP 302, a redirect, which is not followed", [])


def test_a_refused_login_says_how_to_write_the_password(sqlite_url, server):
    with MailServer(password="hush;now") as mail:
        login = "to=duty@example.org&mode=insecure&user=dst&pass="
        assert failure_of(mail.url(login + "hush%3Bnow")) is None
        with (
            structlog.testing.capture_logs() as logs,
            serve(sqlite_url, server, apprise=[{"url": mail.url(login + "hush;now")}]) as service,
        ):
            run_storm(service, [2])
            problem = service.status().problems[-1]
    assert "login refused (SMTP 535)" in problem
    assert "%3B" in problem
    assert "hush" not in problem + repr(logs)
    assert not logging.getLogger("apprise").propagate


def test_mail_and_chat_trust_the_named_authority_and_say_when_there_is_none(monkeypatch, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with MailServer(tls=tls) as mail, Chat(tls) as chat:
        urls = (mail.url(scheme="mailtos"), chat.url.replace("https", "jsons"))
        for trusted in (trustme.CA(), authority):
            trusted.cert_pem.write_to_path(tmp_path / "authority.pem")
            monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
            monkeypatch.setenv("REQUESTS_CA_BUNDLE", "")
            network.prepare()
            for detail in map(failure_of, urls):
                assert detail is None if trusted is authority else "not trusted" in detail

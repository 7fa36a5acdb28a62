"""Sends a digest through Apprise, to one mailbox or chat room at a time.

Apprise is large, so it is imported only for those who use it.
"""

import hashlib
import logging
import re
import smtplib
import sys
from contextvars import ContextVar
from typing import Any

from dstcast import network
from dstcast.alerts.digest import Digest
from dstcast.alerts.failure import Failure, http_words
from dstcast.alerts.settings import Severity, Subscriber, rank

_PASSWORD_HINT = "in the URL, write a password's ; & # % + as %3B %26 %23 %25 %2B"
_remarks: ContextVar[list[BaseException | str] | None] = ContextVar("remarks", default=None)


def list_targets(subscriber: Subscriber) -> list[str]:
    """A name for each mailbox or room in the subscriber's URL."""
    return list(_targets(_service(subscriber)))


def send(subscriber: Subscriber, target: str | None, digest: Digest) -> Failure | None:
    import apprise

    service = _service(subscriber)
    if target is not None:
        _narrow(service, target)
    kind = apprise.NotifyType.INFO if digest.severity is None else apprise.NotifyType.WARNING
    if rank(digest.severity) >= rank(Severity.SEVERE):
        kind = apprise.NotifyType.FAILURE
    fits = len(digest.title) + len(digest.body) < service.body_maxlen
    remarks = _listen()
    try:
        sent = apprise.Apprise(service).notify(
            title=digest.title,
            body=digest.body if fits else digest.brief,
            notify_type=kind,
            body_format=apprise.NotifyFormat.TEXT,
        )
    except Exception as error:
        return _explain([error])
    if sent.timeout_count:
        return Failure("no answer in time", answered=False)
    return None if sent else _explain(remarks)


def _service(subscriber: Subscriber) -> Any:
    import apprise

    # A redirect to a login page ends in 200, and would pass for a delivery.
    asset = apprise.AppriseAsset(http_redirects=False, async_mode=False)
    service: Any = apprise.Apprise.instantiate(subscriber.url.get_secret_value(), asset=asset)
    service.optional = False  # Apprise would report an optional service's failure as a success.
    return service


def _is_mail(service: Any) -> bool:
    return hasattr(service, "smtp_host")


def _list_name(service: Any) -> str:
    return "targets" if hasattr(service, "targets") else "channels"


def _targets(service: Any) -> dict[str, Any]:
    if _is_mail(service):
        copies = {address: (False, address) for address in sorted(service.cc | service.bcc)}
        return copies | {address: (name, address) for name, address in service.targets}
    targets = getattr(service, _list_name(service), None)
    if not isinstance(targets, list):
        return {}
    return {_room_name(target): target for target in targets}


def _room_name(target: Any) -> str:
    """Only a `#channel` is shown. Some services' targets are tokens, and so are secret."""
    text = "".join(map(str, target)) if isinstance(target, tuple) else str(target)
    named = re.fullmatch(r"#[\w-]{1,64}", text)
    return text if named else hashlib.sha256(text.encode()).hexdigest()[:8]


def _narrow(service: Any, target: str) -> None:
    setattr(service, _list_name(service), [_targets(service)[target]])
    if _is_mail(service):
        service.cc, service.bcc = set(), set()


class _Listener(logging.Handler):
    """Apprise says only whether it succeeded. It logs the cause while it handles the exception."""

    def emit(self, record: logging.LogRecord) -> None:
        remarks = _remarks.get()
        if remarks is not None and (sys.exception() or record.levelno >= logging.WARNING):
            remarks.append(sys.exception() or record.getMessage())


_LISTENER = _Listener()


def _listen() -> list[BaseException | str]:
    """Collects this thread's remarks. They hold URLs, so they go no further than `_explain`."""
    logger = logging.getLogger("apprise")
    logger.propagate = False
    logger.setLevel(logging.DEBUG)
    logger.addHandler(_LISTENER)
    remarks: list[BaseException | str] = []
    _remarks.set(remarks)
    return remarks


def _explain(remarks: list[BaseException | str]) -> Failure:
    for remark in remarks:
        if isinstance(remark, str) and (status := re.search(r"error=(\d{3})\b", remark)):
            return Failure(http_words(int(status[1])))
        if isinstance(remark, OSError):  # As are the errors of smtplib and of requests.
            return _explain_error(remark)
    return Failure("the service refused the message")


def _explain_error(error: OSError) -> Failure:
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return Failure(f"login refused (SMTP {error.smtp_code}); {_PASSWORD_HINT}")
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        refusals = (f"{address} (SMTP {code})" for address, (code, _) in error.recipients.items())
        return Failure(f"the mail server refused {', '.join(refusals)}")
    if isinstance(error, smtplib.SMTPSenderRefused):
        return Failure(f"the mail server refused the sender (SMTP {error.smtp_code})")
    if isinstance(error, smtplib.SMTPResponseException):
        return Failure(f"the mail server refused the message (SMTP {error.smtp_code})")
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return Failure(f"the mail server lacks a feature: {error}")
    cause = network.explain(error)
    return Failure(f"cannot be reached ({cause})", answered=cause != "timed out")

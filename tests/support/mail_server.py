"""An SMTP server on loopback that keeps what it accepts."""

from collections import defaultdict
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.postgres import free_port


class MailServer:
    def __init__(self, password=None, tls=None):
        self.mailboxes = defaultdict(list)
        self.unknown = set()
        """Addresses that are refused."""
        self.spam = None
        """A mail with these words in its text is refused."""
        self._controller = Controller(
            self,
            hostname="127.0.0.1",
            port=free_port(),
            ready_timeout=60,
            server_hostname="localhost",
            tls_context=tls,
            auth_require_tls=False,
            authenticator=lambda *args: AuthResult(
                success=args[-1].password.decode() == password, handled=False
            ),
        )

    def url(self, query="to=duty@example.org", scheme="mailto"):
        host = f"127.0.0.1:{self._controller.port}"
        return f"{scheme}://{host}?from=dst@example.org&format=text&{query}"

    def subjects(self, address="duty@example.org"):
        return [mail["Subject"] for mail in self.mailboxes[address]]

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        if address in self.unknown:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        mail = message_from_bytes(envelope.content, policy=policy.default)
        if self.spam and self.spam in mail.get_content():
            return "554 Refused"
        for address in envelope.rcpt_tos:
            self.mailboxes[address].append(mail)
        return "250 OK"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

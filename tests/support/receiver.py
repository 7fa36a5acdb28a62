"""A subscriber's end of a webhook, which checks signatures with the protocol's own library."""

import base64
import json
from contextlib import suppress

from standardwebhooks import Webhook

from tests.support.loopback import Loopback

SECRET = "whsec_" + base64.b64encode(b"a secret for the tests, 32 bytes").decode()


class Receiver(Loopback):
    """`answer`, if set, is a function of the request that replaces the acceptance."""

    def __init__(self, clock=lambda: None):
        self.answer = None
        self.attempts = []
        self.accepted = []
        self.accepted_at_s = {}
        self._clock = clock
        super().__init__()

    @property
    def subscriber(self):
        return {"url": f"{self.url}/hook?token=hush", "secret": SECRET}

    @property
    def messages(self):
        """Each once, as a receiver that remembers ids would see them."""
        bodies = {request.headers["webhook-id"]: request.body for request in self.accepted}
        return [json.loads(body)["data"] for body in bodies.values()]

    def handle(self, request):
        self.attempts.append(request)
        if self.answer:
            return self.answer(request)
        # It parses the body once the signature is found good, and a body may be XML.
        with suppress(json.JSONDecodeError):
            Webhook(SECRET).verify(request.body, dict(request.headers))
        self.accepted_at_s.setdefault(request.headers["webhook-id"], self._clock())
        self.accepted.append(request)
        return request.reply(status=204)

"""A synthetic storm in Dst alone, which is the cheapest way to make the service send messages."""

from dstcast.alerts.settings import DEFAULT_RULES
from dstcast.store.health import Origin
from dstcast.times import HOUR_S
from tests.support import synthetic
from tests.support.service import Service

DST_NT = [-10, -20, -60, -70, -130, -120, -80, -30, -20, -15, -10, -8, *range(-9, 9)]
CAP = {"": "urn:oasis:names:tc:emergency:cap:1.2"}


def known_s(index):
    """When that hour's Dst is published."""
    return synthetic.START_S + (index + 1) * HOUR_S


def only(*names):
    return {name: {"enabled": False} for name in DEFAULT_RULES if name not in names}


def serve(database_url, server, *webhooks, origin=Origin.LIVE, **alerts):
    alerts = {"webhooks": list(webhooks), "rules": only("storm_observed")} | alerts
    return Service(database_url, server, origin=origin, models=["persistence"], alerts=alerts)


def run_storm(service, hours=range(12)):
    for index in hours:
        service.minute(known_s(index))


def told(receiver, rule=None):
    messages = (message for message in receiver.messages if rule in (None, message["rule"]))
    return [(message["change"], message["severity"]) for message in messages]

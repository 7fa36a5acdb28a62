"""The ends of the subscribers' channels. Each has its own rows in the outbox, and fails alone."""

from dataclasses import dataclass

from dstcast.alerts import mail_and_chat
from dstcast.alerts.settings import AlertSettings, Subscriber, rank


@dataclass(frozen=True)
class Recipient:
    """A webhook, or one of the mailboxes or chat rooms that an Apprise URL names."""

    subscriber: Subscriber
    target: str | None = None
    """None if the subscriber has only one."""

    @property
    def key(self) -> str:
        return self.subscriber.key + ("" if self.target is None else f"/{self.target}")

    def wants(self, rule: str, severity: str) -> bool:
        chosen = self.subscriber.rules is None or rule in self.subscriber.rules
        return chosen and rank(severity) >= rank(self.subscriber.least_severity)


def list_recipients(settings: AlertSettings) -> list[Recipient]:
    recipients = [Recipient(webhook) for webhook in settings.webhooks]
    for subscriber in settings.apprise:
        targets = mail_and_chat.list_targets(subscriber)
        several = [Recipient(subscriber, target) for target in targets]
        recipients += several if len(several) > 1 else [Recipient(subscriber)]
    return recipients

"""Tells systemd how the service is doing (sd_notify). Without systemd it does nothing."""

import os
import socket
from contextlib import suppress


def notify(**state: object) -> None:
    """For instance `notify(READY=1)`."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        lines = (f"{name}={' '.join(str(value).split())}" for name, value in state.items())
        abstract = "\0" + address[1:] if address.startswith("@") else address
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, abstract)

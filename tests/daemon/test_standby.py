import signal

import httpx
import pytest

from dstcast.store.alerts import alert_message
from dstcast.store.health import cycle
from dstcast.times import HOUR_S, MINUTE_S, parse_iso
from tests.support.daemon import Daemon, wait_for
from tests.support.feed_server import FIELD, FeedServer
from tests.support.receiver import Receiver
from tests.support.service import FEW_MODELS, read_table
from tests.support.shared import may_2024

pytestmark = pytest.mark.long

START_S = parse_iso("2024-05-10T14:00Z")


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_the_standby_takes_over_and_nothing_is_doubled(postgres, tmp_path, blow):
    url = postgres.create_database()
    with FeedServer(may_2024().observations, START_S) as server, Receiver() as receiver:
        settings = {"models": FEW_MODELS, "alerts": {"webhooks": [receiver.subscriber]}}
        with (
            Daemon(url, server, tmp_path / "first", **settings) as first,
            Daemon(url, server, tmp_path / "second", now=first.now, **settings) as second,
        ):
            first.start()
            first.wait_for_cycle()
            second.start()
            wait_for(lambda: "standing by" in second.log, "the standby")
            latest = [
                httpx.get(f"{d.url}/api/v1/forecast/latest", timeout=60) for d in (first, second)
            ]
            assert latest[0].raise_for_status().json() == latest[1].json()

            def strike_in_mid_poll(request):
                del server.answers[FIELD]
                first.signal(blow)
                request.reply(server.body(FIELD))

            server.answers[FIELD] = strike_in_mid_poll
            second.minute(START_S + 6 * HOUR_S)
            assert "leading" in second.log
            if blow == signal.SIGSTOP:
                first.signal(signal.SIGCONT)
                wait_for(lambda: "standing by" in first.log, "the old leader to stand down")
            second.minute(START_S + 6 * HOUR_S + MINUTE_S)

            sent = read_table(second.database, alert_message)
            wait_for(lambda: len(receiver.messages) == len(sent), "the alerts")
            assert len(receiver.attempts) == len(sent) > 0
            assert len({(row["rule"], row["severity"]) for row in sent}) == len(sent)
            cycles = read_table(second.database, cycle)
            assert [row["preliminary"] for row in cycles] == [False, False, True]

import json
import random

import numpy as np
import pytest

from dstcast.feeds import rolling
from dstcast.files.swpc_json import read_swpc_reply
from tests.support.feed_server import FIELD, FeedServer
from tests.support.scenes import NOW_S, backup, craft


def untouched(rows, _):
    return rows


def revised(rows, row):
    return [*rows[:row], rows[row] | {"bz_gsm": -33.0}, *rows[row + 1 :]]


def spoilt(rows, row):
    return [*rows[:row], rows[row] | {"bz_gsm": "N/A"}, *rows[row + 1 :]]


@pytest.mark.parametrize("indent", [None, 1])
def test_parsing_only_the_new_rows_gives_what_parsing_all_does(monkeypatch, indent):
    sizes = []
    monkeypatch.setattr(
        rolling, "read_swpc_reply", lambda body: sizes.append(len(body)) or read_swpc_reply(body)
    )
    chance, file = random.Random(1), rolling.RollingFile()
    whole_parses = 0
    with FeedServer(craft() | backup(), NOW_S) as server:
        for _ in range(20):
            server.now_s += chance.choice([0, 60, 60, 60, 300, -120])
            rows = json.loads(server.body(FIELD))
            change = chance.choice([untouched] * 8 + [revised, spoilt])
            body = json.dumps(change(rows, chance.choice([3, 2000])), indent=indent).encode()
            found, expected = file.parse(body), read_swpc_reply(body)
            assert found.bad_rows == expected.bad_rows
            assert found.series.keys() == expected.series.keys()
            for key, series in expected.series.items():
                np.testing.assert_array_equal(found.series[key].values, series.values)
            whole_parses += len(body) in sizes
            sizes.clear()
    assert whole_parses < 15

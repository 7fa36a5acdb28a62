import asyncio

import pytest

from dstcast.web.memo import Memo


def ask_in_crowds(memo, *outcomes):
    """What each crowd of three readers got. Each piece of work takes the next outcome."""
    left = list(outcomes)

    async def work():
        await asyncio.sleep(0)
        if isinstance(outcome := left.pop(0), Exception):
            raise outcome
        return outcome

    async def ask():
        return [
            set(await asyncio.gather(*(memo.share(0, work) for _ in "abc"), return_exceptions=True))
            for _ in outcomes
        ]

    return asyncio.run(ask())


@pytest.mark.parametrize("failure", [OSError(), "refused"])
def test_readers_share_an_outcome_and_only_a_good_one_is_kept(failure):
    memo = Memo(keep_s=3600, size=2, is_good=lambda answer: answer != "refused")
    assert ask_in_crowds(memo, failure, "first", "second") == [{failure}, {"first"}, {"first"}]


def test_an_old_answer_is_worked_out_again():
    assert ask_in_crowds(Memo(keep_s=0, size=2), "first", "second") == [{"first"}, {"second"}]

"""The default alert rules over 2021-24: python -m benchmarks.alert_skill FOLDER [RULE...]

FOLDER holds fitted files that were trained to 2019. Each rule's story is kept there too. Name some
rules to run only those again, and to take the others' stories from the last run.
"""

import pickle
import sys
from pathlib import Path

from benchmarks.alert_skill.record import Record
from benchmarks.alert_skill.stories import STORIES, from_situations
from benchmarks.alert_skill.story import YEARS, mails_a_year, score
from benchmarks.papers.markdown import table
from dstcast.alerts.settings import AlertSettings
from dstcast.models.fitted import load_fitted

RULES = AlertSettings().rules
LEVELS_NT = RULES["storm_observed"].levels


def tell(record, folder, again):
    stories = {}
    for name, make_story in STORIES.items():
        kept = folder / f"{name}.story"
        if not again or name in again or not kept.exists():
            print(f"running {name}", file=sys.stderr)
            kept.write_bytes(pickle.dumps(make_story(RULES[name], record)))
        stories[name] = pickle.loads(kept.read_bytes())
    return stories


def main(folder, *again):
    assert load_fitted("dstcast.npz", folder).record["data_end"] < "2021", "train it to 2019"
    record = Record(folder)
    stories, dst = tell(record, folder, again), record.dst
    keen = from_situations(RULES["storm_forecast"].model_copy(update={"probability": 0.3}), record)
    rows = [
        [name, *score(story, *level, dst, within_h=12)]
        for name, story in (("storm_forecast", stories["storm_forecast"]), ("the same, 0.3", keen))
        for level in LEVELS_NT.items()
    ]
    shock = score(stories["shock"], "moderate", -100, dst, within_h=24, lasting=False)
    severe = score(stories["severe_storm"], "severe", -250, dst, within_h=12)
    rows += [["shock", *shock], ["severe_storm", *severe]]

    counts = ["storms", "hits", "late", "misses", "false alarms a year"]
    print(table(["rule", "level (nT)", *counts, "median warning (min)"], rows))
    for name, story in stories.items():
        print(f"{name}: {len(story.messages) / YEARS:.0f} messages a year")
    print(f"mail and chat, for all these rules: {mails_a_year(stories.values()):.0f} a year")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])

"""The rules on Kp over 2021-24: python -m benchmarks.kp_skill FOLDER [--tune]

FOLDER holds a kp.npz that was trained to 2019. With --tune, other settings of `probability` are
tried on the training years 2011-17 instead. `dstcast verify` gives the forecast's own scores.
"""

import sys
from pathlib import Path

from benchmarks.alert_skill.story import END_S, START_S, YEARS, mails_a_year
from benchmarks.kp_skill import rules
from benchmarks.papers.markdown import table
from dstcast.alerts.settings import AlertSettings
from dstcast.kp.model import FILENAME, KpModel
from dstcast.models.fitted import load_fitted
from dstcast.times import parse_iso
from tests.support.shared import ace_with_dst

RULES = AlertSettings().rules


def show(rows):
    print(table(list(rows[0]), [list(map(str, row.values())) for row in rows]))


def stories(archive, folder):
    """By rule, for whoever counts the messages of all rules together."""
    assert load_fitted(FILENAME, folder).record["data_end"] < "2021", "train it to 2019"
    issues = rules.issues_every_ten_minutes(archive, KpModel.load(folder), START_S, END_S)
    return {
        "kp_forecast": rules.forecast_story(RULES["kp_forecast"], issues),
        "kp_observed": rules.observed_story(RULES["kp_observed"], archive, START_S, END_S),
    }


def main(folder):
    archive = ace_with_dst(*range(2020, 2025))
    told, levels = stories(archive, folder), RULES["kp_forecast"].levels.items()
    show([rules.score(told["kp_forecast"], *level, archive, START_S, END_S) for level in levels])
    for name, story in told.items():
        print(f"{name}: {len(story.messages) / YEARS:.0f} messages a year")
    print(f"together: {mails_a_year(told.values()):.0f} mails a year")


def tune(folder):
    archive, span_s = (
        ace_with_dst(*range(2011, 2018)),
        (parse_iso(f"{y}-01-01") for y in (2011, 2018)),
    )
    start_s, end_s = span_s
    issues, rows = rules.issues_every_ten_minutes(archive, KpModel.load(folder), start_s, end_s), []
    for probability in (0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5):
        rule = RULES["kp_forecast"].model_copy(update={"probability": probability})
        story = rules.forecast_story(rule, issues)
        for level in list(rule.levels.items())[:2]:
            scores = rules.score(story, *level, archive, start_s, end_s)
            rows.append({"probability": probability, **scores, "messages": len(story.messages)})
    show(rows)


if __name__ == "__main__":
    (tune if "--tune" in sys.argv else main)(Path(sys.argv[1]))

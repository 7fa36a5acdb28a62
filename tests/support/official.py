"""Synthetic Kp, messages and forecasts in the layouts of SWPC, GFZ and DONKI."""

import json

from dstcast.feeds import optional_catalog as paths
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to, to_datetime, to_iso

INTERVAL_S = 3 * HOUR_S


def body(value):
    return json.dumps(value).encode()


def stamp(time_s):
    return to_datetime(time_s).strftime("%Y %b %d %H%M UTC")


def message(code, serial, issued_s, *lines):
    head = [f"Space Weather Message Code: {code}", f"Serial Number: {serial}"]
    text = "\r\n".join([*head, f"Issue Time: {stamp(issued_s)}", ""]) + "\n" + "\n".join(lines)
    issued = to_datetime(issued_s).strftime("%Y-%m-%d %H:%M:%S.000")
    return {"product_id": "TEST", "issue_datetime": issued, "message": text}


def watch(serial, issued_s, *levels):
    """For the days after its issue."""
    days = (
        f"{to_datetime(issued_s + ahead * DAY_S):%b %d}:  {f'G{g} (x)' if g else 'None (Below G1)'}"
        for ahead, g in enumerate(levels, 1)
    )
    return message(
        f"WATA{(20, 30, 50, 99)[max(levels) - 1]}",
        serial,
        issued_s,
        f"WATCH: Geomagnetic Storm Category G{max(levels)} Predicted",
        "Highest Storm Level Predicted by Day:",
        "   ".join(days),
    )


def warning(k, serial, issued_s, ends_s, extends=None):
    headline = f"WARNING: Geomagnetic K-index of {k} expected"
    lines = [headline, f"Valid To: {stamp(ends_s)}"]
    if extends:
        lines = [f"EXTENDED {headline}", f"Extension to Serial Number: {extends}"]
        lines += [f"Now Valid Until: {stamp(ends_s)}"]
    return message(f"WARK0{k}", serial, issued_s, *lines, f"Valid From: {stamp(issued_s)}")


def alert(k, serial, issued_s):
    lines = f"ALERT: Geomagnetic K-index of {k}", f"Threshold Reached: {stamp(issued_s)}"
    return message(f"ALTK0{k}", serial, issued_s, *lines)


def cancellation(code, serial, issued_s, cancels):
    what = "WATCH" if code.startswith("WATA") else "WARNING"
    lines = f"CANCEL {what}: Geomagnetic storm", f"Cancel Serial Number: {cancels}"
    return message(code, serial, issued_s, *lines)


def closed_kp(now_s, *values):
    """The last value is of the interval that has just ended."""
    first_s = floor_to(now_s, INTERVAL_S) - len(values) * INTERVAL_S
    return body(
        [{"time_tag": to_iso(first_s + i * INTERVAL_S)[:-1], "Kp": v} for i, v in enumerate(values)]
    )


def running_kp(now_s, value):
    minutes_s = range(floor_to(now_s, INTERVAL_S), now_s + 1, MINUTE_S)
    return body([{"time_tag": to_iso(s)[:-1], "estimated_kp": value} for s in minutes_s])


def gfz_kp(now_s, *values):
    """The last value is of the running interval."""
    first_s = floor_to(now_s, INTERVAL_S) - (len(values) - 1) * INTERVAL_S
    times = [to_iso(first_s + i * INTERVAL_S) for i in range(len(values))]
    return body({"Kp": values, "datetime": times, "status": ["pre"] * len(values)})


def three_days(issued_s, *daily_kp):
    heads = "    ".join(f"{to_datetime(issued_s + ahead * DAY_S):%b %d}" for ahead in (1, 2, 3))
    cells = "      ".join(f"{kp:.2f}" for kp in daily_kp)
    rows = (f"{hour:02}-{(hour + 3) % 24:02}UT        {cells}" for hour in range(0, 24, 3))
    lines = (
        f":Issued: {stamp(issued_s)}",
        "Minor storm           05/40/10",
        f"       {heads}",
        *rows,
    )
    return "\n".join(lines).encode()


def geospace(now_s, time, name, value):
    minutes_s = range(now_s - HOUR_S, now_s + 40 * MINUTE_S, MINUTE_S)
    return body([{time: to_iso(time_s), name: value} for time_s in minutes_s])


def cme(name, *runs):
    """Each run is (is most accurate, completed, arrival or None, link)."""
    analyses = [
        {
            "isMostAccurate": best,
            "enlilList": [
                {
                    "modelCompletionTime": to_iso(completed_s),
                    "estimatedShockArrivalTime": arrival_s and to_iso(arrival_s),
                    "isEarthGB": False,
                    "link": link,
                    **{"kp_90": 5, "kp_135": None, "kp_180": 7},
                }
            ],
        }
        for best, completed_s, arrival_s, link in runs
    ]
    return {"activityID": name, "cmeAnalyses": analyses}


def open_office(server, older_messages=()):
    """Have a feed server answer SWPC's optional feeds too, at whatever time it is set to."""

    def kp(time_s):
        return 2 + time_s // INTERVAL_S % 7

    def closed(now_s):
        return closed_kp(now_s, *(kp(now_s - age * INTERVAL_S) for age in range(56, 0, -1)))

    def messages(now_s):
        day = now_s // DAY_S
        return body([watch(day, day * DAY_S, 3, 2, 0), *older_messages])

    bodies = {
        paths.KP_PATH: closed,
        paths.RUNNING_KP_PATH: lambda now_s: running_kp(now_s, kp(now_s) - 1),
        paths.MESSAGE_PATH: messages,
        paths.THREE_DAY_PATH: lambda now_s: three_days(floor_to(now_s, DAY_S), 7, 6, 3),
        paths.GEOSPACE_DST_PATH: lambda now_s: geospace(now_s, "time_tag", "dst", -90),
        paths.GEOSPACE_KP_PATH: lambda now_s: geospace(now_s, "model_prediction_time", "k", 6),
    }
    for path, make in bodies.items():
        server.answers[path] = lambda request, make=make: request.reply(make(server.now_s))

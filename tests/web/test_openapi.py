"""Schemathesis makes requests from the OpenAPI document, and holds the answers to it."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.long

# A schema cannot say that a start precedes its end or that a cursor was given out. And HEAD aside,
# every other method gets the same 405, which test_guard.py shows.
CONFIGURATION = """
request-timeout = 120
suppress-health-check = ["too_slow"]

[checks.positive_data_acceptance]
expected-statuses = [200, 422]

[phases.coverage]
unexpected-methods = ["post"]

[dictionaries.times]
values = [
    "2024-05-10", "2024-05-10T21:00:00Z", "2024-05-11T03:00+02:00", "1900-01-01", "2199-12-31",
]

[generation.dictionaries]
string = { dictionary = "times", probability = 0.5 }
"""


# The stricter of the two databases about text and numbers.
@pytest.mark.parametrize("site", ["postgresql"], indirect=True)
def test_answers_match_the_document(site, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION)
    run = [sys.executable, "-m", "schemathesis.cli", "run", f"{site.url}/openapi.json"]
    options = ["--checks=all", "--seed=1", "--max-examples=8", "--phases=examples,coverage,fuzzing"]
    done = subprocess.run([*run, *options], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    routes = len(site.get("/openapi.json").json()["paths"])
    assert f"Tested: {routes}" in done.stdout

"""Commands on the host, and the commands that the manual gives."""

import re
import subprocess


def run(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def manual(clone, heading):
    """The blocks of shell under one heading of a clone's deployment page."""
    page = (clone / "docs/deployment.md").read_text()
    section = page.split(f"\n## {heading}\n")[1].partition("\n## ")[0]
    return re.findall(r"(?s)```sh\n(.*?)```", section)

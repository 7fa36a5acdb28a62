"""Runs inside the machine: takes a script on each line of its second serial port, and answers."""

import json
import os
import subprocess
import tty

port = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
tty.setraw(port)
with open(port, closefd=False) as requests, open(port, "w", closefd=False) as replies:
    print(json.dumps("booted"), file=replies, flush=True)
    for line in requests:
        done = subprocess.run(
            ["bash", "-lec", json.loads(line)], stdin=subprocess.DEVNULL, capture_output=True
        )
        texts = [stream.decode(errors="replace") for stream in (done.stdout, done.stderr)]
        print(json.dumps([done.returncode, *texts]), file=replies, flush=True)

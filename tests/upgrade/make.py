"""Has a release write its databases in mid-storm: python -m tests.upgrade.make FOLDER PROGRAM

FOLDER is named after the release's commit and holds its dstcast.toml. PROGRAM is that release's
own `dstcast`. The storm is synthetic.
"""

import lzma
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from dstcast.times import MINUTE_S, to_iso
from tests.support.feed_server import FeedServer, status
from tests.support.mail_server import MailServer
from tests.support.postgres import Postgres, program
from tests.support.receiver import SECRET, Receiver
from tests.support.weather import CALM, STORM, at, weather

STOPPED_S = at(6) + 15 * MINUTE_S
"""A storm is in progress then, and a shock is on its way."""
_BEFORE_THE_SHOCK = CALM | {"bz_nt": -12}


class Centre(ExitStack):
    """The feeds and the receivers that a release's configuration names."""

    def __init__(self, release, folder):
        super().__init__()
        spells = {0: _BEFORE_THE_SHOCK, 6: STORM, 8: CALM}
        storm = weather(spells, {0: -30, 5: -70, 8: -130, 18: -10, 30: -7})
        self.feeds = self.enter_context(FeedServer(storm))
        self.mail = self.enter_context(MailServer())
        self.hooks = {name: self.enter_context(Receiver()) for name in ("sound", "away", "retired")}
        urls = {name: hook.url for name, hook in self.hooks.items()}
        template = Template((release / "dstcast.toml").read_text())
        self.config = Path(folder) / "dstcast.toml"
        self.config.write_text(template.substitute(urls, secret=SECRET, mail=self.mail.url("")))

    def once(self, database_url, now_s):
        """The arguments for one cycle."""
        self.feeds.now_s = now_s
        sources = ["--config", self.config, "--swpc-url", self.feeds.url]
        return ["once", *sources, "--database", database_url, "--at", to_iso(now_s)]


def run_release(release, dstcast, database_url, folder):
    with Centre(release, folder) as centre:
        centre.hooks["away"].answer = status(503)
        centre.hooks["retired"].answer = status(410)
        centre.mail.unknown = {"c@example.org", "d@example.org"}
        for now_s in (STOPPED_S - 5 * MINUTE_S, STOPPED_S):
            subprocess.run([dstcast, *centre.once(database_url, now_s)], check=True)


def main(release, dstcast):
    with TemporaryDirectory() as folder, closing(Postgres()) as postgres:
        file = Path(folder) / "dstcast.sqlite"
        run_release(release, dstcast, f"sqlite:///{file}", folder)
        with closing(sqlite3.connect(file)) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        (release / "dstcast.sqlite.xz").write_bytes(lzma.compress(file.read_bytes()))

        url = postgres.create_database()
        run_release(release, dstcast, url, folder)
        dump = subprocess.check_output([program("pg_dump"), "--no-owner", url])
        # Older servers and clients do not know these lines, and the data need none of them.
        newer = (b"\\restrict", b"\\unrestrict", b"SET transaction_timeout")
        lines = (line for line in dump.splitlines(keepends=True) if not line.startswith(newer))
        (release / "dstcast.sql.xz").write_bytes(lzma.compress(b"".join(lines)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])

import re

import pytest

from dstcast.config import Settings, load_settings
from dstcast.daemon.assembly import Parts
from dstcast.errors import UsageError
from tests.support.command import REPOSITORY

EXAMPLE = REPOSITORY / "config/dstcast.toml"


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8", **flags):
        (tmp_path / "dstcast.toml").write_text(text, encoding)
        return load_settings(tmp_path / "dstcast.toml", **flags)

    return from_text


def test_flags_outrank_variables_which_outrank_the_file(load, monkeypatch):
    text = 'listen = "file:1"\n[feeds]\ntimeout_s = 5\nkyoto_url = "http://127.0.0.1:1/"'
    assert load(text).listen == "file:1"
    monkeypatch.setenv("DSTCAST_LISTEN", "variable:2")
    monkeypatch.setenv("DSTCAST_FEEDS__TIMEOUT_S", "7")
    settings = load(text)
    assert (settings.listen, settings.feeds.timeout_s) == ("variable:2", 7)
    assert settings.feeds.kyoto_url == "http://127.0.0.1:1"
    assert load(text, listen="flag:3").listen == "flag:3"


def test_the_example_changes_nothing_until_its_lines_are_used(load):
    assert load_settings(EXAMPLE).model_dump() == load_settings().model_dump()
    settings = load(re.sub(r"(?m)^#(?=\S)", "", EXAMPLE.read_text()))
    assert len(settings.alerts.subscribers) == 2
    assert settings.alerts.rules["storm_forecast"].probability == 0.3
    assert list(Parts.load(settings).stages) == ["kp", "ground", "peaks", "alerts"]


def test_the_manual_names_every_key():
    manual = "".join(page.read_text() for page in (REPOSITORY / "docs").glob("*.md"))
    schema = Settings.model_json_schema()
    tables = [schema, *schema["$defs"].values()]
    keys = {key for table in tables for key in table.get("properties", ())}
    assert {key for key in keys if not re.search(rf"[`.\[]{key}\b|\b{key} =", manual)} == set()


def test_a_secret_comes_from_a_file_beside_the_configuration_and_is_never_shown(load, tmp_path):
    (tmp_path / "token").write_text("hunter2\n")
    settings = load('api_token = "file:token"')
    assert settings.api_token.get_secret_value() == "hunter2"
    assert "hunter2" not in repr(settings)


def test_a_subscriber_may_be_named_in_any_language(load):
    text = '[[alerts.apprise]]\nurl = "json://127.0.0.1"\nname = "Svenska kraftnät"'
    assert load(text).alerts.subscribers[0].key == "Svenska kraftnät"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_encoding_does_not_matter(load, encoding):
    assert load('# Malmö\r\nmodels = "lund, burton"\r\n', encoding).models == ["lund", "burton"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("lisen = 1", "lisen: no such key"),
        ('listen = "8321"', "listen: expected HOST:PORT"),
        ("listen = ", r"dstcast\.toml: .*line 1|end of document"),
        ("[feeds]\ntimeout_s = -1", "feeds.timeout_s: .*greater than 0"),
        ('swpc_url = "ftp://hunter2"', "swpc_url: expected a URL"),
        ('api_token = "file:absent"', "api_token: .*absent cannot be read"),
        ('keep_minute_forecasts_days = "never"', "keep_minute_forecasts_days: .*forever"),
        ('[[alerts.webhooks]]\nurl = "http://127.0.0.1"', r"alerts.webhooks\[1\].secret: "),
        ('[[alerts.webhooks]]\nurl = "http://127.0.0.1"\nsecret = "hunter2"', "expected whsec_"),
        ('[[alerts.apprise]]\nurl = "pigeon://hunter2"', "Apprise does not understand"),
        ("[alerts.rules.storm_observed]\nlevels = {severe = 100}", "levels: levels of Dst are neg"),
        ("[alerts.rules.mine]\nenabled = true", "alerts.rules.mine: .*kind"),
        ('[alerts.rules.dbdt]\nplaces = ["BEF"]', "alerts.rules.dbdt.places: 'BEF' is no station"),
    ],
)
def test_a_mistake_names_its_key_and_never_a_secret(load, text, complaint):
    with pytest.raises(UsageError, match=complaint) as raised:
        Parts.load(load(text))
    assert "hunter2" not in str(raised.value)

"""Lists what programs may rely on in the dstcast that this Python imports, one thing a line.

At each release, run it with that release's Python, and commit the result:

    python -m tests.interface.listing > tests/interface/released/COMMIT.txt

A line that ends in `is required` is something that callers must give. No release may add one
to a thing that an earlier release had.
"""

import enum
import inspect
import json
import os
import re
import sqlite3
import subprocess
import sys
import tempfile
import time
import typing
from contextlib import closing, contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import httpx
import typer

from dstcast.cli.app import app
from dstcast.config import Settings, load_settings
from tests.support.receiver import SECRET, Receiver
from tests.support.steady_feeds import STORM, SteadyFeeds

REQUIRED = " is required"
_NOW, _NOW_S = "2026-03-22T20:00:00Z", 1774209600
_PRIVATE_TABLES = ("alembic_version", "checkpoint")
# The schema at /openapi.json leaves these out.
_OTHER_ROUTES = (
    *("/", "/public", "/openapi.json", "/metrics", "/healthz", "/readyz", "/cap", "/cap/feed.xml"),
    *("/hapi", "/hapi/about", "/hapi/capabilities", "/hapi/catalog"),
)


def list_interface():
    lines = [
        *_commands(typer.main.get_command(app), "command dstcast"),
        *_configuration(),
        *_python("dstcast.models"),
        *(_python("dstcast.api") if find_spec("dstcast.api") else ()),
        *_running_service(),
    ]
    return sorted(set(lines))


def _commands(command, name):
    yield name
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for place, argument in enumerate(arguments, 1):
        yield from [f"{name} > argument {place}{REQUIRED}"] * argument.required
    if any(argument.nargs < 0 for argument in arguments):
        arguments = range(9)
    yield from (f"{name} > argument {place + 1}" for place in range(len(arguments)))
    for option in (p for p in command.params if p.param_type_name == "option"):
        for flag in (*option.opts, *option.secondary_opts):
            line = f"{name} > {flag}" + ("" if option.is_flag else " VALUE")
            yield line
            yield from [line + REQUIRED] * option.required
            yield from (f"{line} may be {word}" for word in _choices(command, option))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _choices(command, option):
    hint = typing.get_type_hints(command.callback).get(option.name)
    kinds = (hint, *typing.get_args(hint))
    return [member.value for kind in kinds if isinstance(kind, enum.EnumType) for member in kind]


def _configuration():
    schema = Settings.model_json_schema()
    yield from _schema(schema, schema, "configuration")
    defaults = load_settings()
    yield from (f"default rule {name}" for name in defaults.alerts.rules)


def _schema(node, document, name, *, given=True):
    """The keys and allowed words of a JSON schema. Those of a reply are not `given` by callers."""
    if "$ref" in node:
        steps, node = node["$ref"].split("/")[1:], document
        for step in steps:
            node = node[step]
    kind = node.get("properties", {}).get("kind", {})
    kinds = kind.get("enum") or ([kind["const"]] if "const" in kind else []) if given else []
    for owner in [f"{name}[{word}]" for word in kinds] or [name]:
        yield owner
        for key, inner in node.get("properties", {}).items():
            if key != "kind" or not kinds:
                yield from _schema(inner, document, f"{owner} > {key}", given=given)
                yield from [f"{owner} > {key}{REQUIRED}"] * (
                    given and key in node.get("required", ())
                )
    words = node.get("enum") or ([node["const"]] if "const" in node else [])
    yield from (f"{name} may be {word}" for word in words if given)
    parts = [node.get("items"), node.get("additionalProperties")]
    parts += node.get("patternProperties", {}).values()
    for inner in (*parts, *node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
        if isinstance(inner, dict):
            yield from _schema(inner, document, name, given=given)


def _python(module_name):
    module = import_module(module_name)
    for name in module.__all__:
        thing, line = getattr(module, name), f"python {module_name}.{name}"
        yield line
        if isinstance(thing, enum.EnumType):
            yield from (f"{line}.{m.name} = {m.value if isinstance(m, str) else ''}" for m in thing)
        elif inspect.isclass(thing):
            yield from _class(thing, line)
        elif callable(thing):
            yield from _signature(thing, line)
        else:
            yield f"{line} = {thing!r}"


def _class(cls, line):
    is_protocol = getattr(cls, "_is_protocol", False)
    if not (is_protocol or issubclass(cls, Exception)):
        yield from _signature(cls, line)
    for name in (*vars(cls), *getattr(cls, "__annotations__", ())):
        if not name.startswith("_") or name in ("__len__", "__getitem__"):
            yield f"{line} > .{name}"
            # A centre's own model has to supply every member of a protocol.
            yield from [f"{line} > .{name}{REQUIRED}"] * is_protocol
            if inspect.isfunction(member := vars(cls).get(name)):
                yield from _signature(member, f"{line} > .{name}")


def _signature(function, line):
    for place, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
        name = f"{line} > ({parameter.name})"
        yield name
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.VAR_POSITIONAL):
            yield f"{name} comes in place {place}"
        gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if parameter.default is not parameter.empty:
            yield f"{name} has a default"
        elif not gathers:
            yield name + REQUIRED


def _running_service():
    with (
        tempfile.TemporaryDirectory() as folder,
        SteadyFeeds(STORM, lambda: _NOW_S) as feeds,
        Receiver() as receiver,
    ):
        config, database = Path(folder, "dstcast.toml"), Path(folder, "dstcast.sqlite")
        config.write_text(
            f'database = "sqlite:///{database}"\nswpc_url = "{feeds.url}"\nlisten = "127.0.0.1:0"\n'
            f'[ground]\ngrid = "example"\n'
            f'[[alerts.webhooks]]\nurl = "{receiver.url}"\nsecret = "{SECRET}"\n'
        )
        command = [sys.executable, "-m", "dstcast", "--config", config]
        with _daemon([*command, "run", "--at", _NOW]) as client:
            yield from _routes(client)
            yield from _webhook(receiver)
        for name in ("forecast", "status"):
            printed = subprocess.check_output([*command, name, "--json", "--at", _NOW[:14] + "03"])
            yield from _keys(json.loads(printed), f"output of {name} --json")
        yield from _tables(database)


@contextmanager
def _daemon(command):
    environment = os.environ | {"NO_PROXY": "127.0.0.1"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as daemon:
        try:
            log = ""
            while "hour's forecasts" not in log:
                log += (line := daemon.stderr.readline())
                assert line, log
            url = re.search(r"url=(http://\S+)", log)[1]
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
                yield client
        finally:
            daemon.kill()


def _routes(client):
    for path in _OTHER_ROUTES:
        if client.get(path, follow_redirects=True).is_success:
            yield f"route {path}"
    document = client.get("/openapi.json").json()
    for path, methods in document["paths"].items():
        yield (route := f"route {path}")
        for parameter in methods["get"].get("parameters", ()):
            line = f"{route} > ?{parameter['name']}"
            yield from _schema(parameter["schema"], document, line)
            yield from [line + REQUIRED] * parameter.get("required", False)
        for media, reply in methods["get"]["responses"]["200"].get("content", {}).items():
            yield from _schema(reply.get("schema", {}), document, f"{route} {media}", given=False)
    metrics = re.findall(r"(?m)^# TYPE (dstcast_\w+)", client.get("/metrics").text)
    yield from (f"metric {name}" for name in metrics)
    for entry in client.get("/hapi/catalog").json()["catalog"]:
        yield f"hapi {entry['id']}"
        if re.fullmatch(r"dst|l1/.*|forecast/dstcast/.*|ground/station/UPS/.*", entry["id"]):
            info = client.get("/hapi/info", params={"dataset": entry["id"]}).json()
            for place, parameter in enumerate(info["parameters"], 1):
                yield f"hapi {entry['id']} > {parameter['name']} comes in place {place}"


def _webhook(receiver):
    until_s = time.monotonic() + 120
    while not {"storm_forecast", "storm_observed"} <= {m["rule"] for m in receiver.messages}:
        assert time.monotonic() < until_s, "the storm's alerts did not arrive"
        time.sleep(0.05)
    for request in receiver.accepted:
        body = json.loads(request.body)
        if (rule := body["data"]["rule"]) in ("storm_forecast", "storm_observed"):
            yield from _keys(body, f"webhook of {rule}")


def _keys(value, name):
    yield name
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _keys(inner, f"{name} > {key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, name)


def _tables(database):
    query = "SELECT t.name, c.name FROM sqlite_master AS t, pragma_table_info(t.name) AS c"
    with closing(sqlite3.connect(database)) as connection:
        for table, column in connection.execute(query):
            if table not in _PRIVATE_TABLES:
                yield f"table {table} > {column}"


if __name__ == "__main__":
    print(*list_interface(), sep="\n")

import re

import msgspec

from flight.core import FlightCore
from tests.link_support import RunningFlight
from tools.reference import DOCS, pages
from tools.reference.settings import settings_page
from tools.scenario import load_scenario


def test_the_pages_are_current():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run `python -m tools.reference`"


def test_every_setting_in_force_is_on_the_page():
    listed = set()
    for section in settings_page().split("\n#"):
        table = re.match(r"#* `\[(.*)\]`|", section)[1]
        keys = re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)
        listed |= {f"{table}.{key}" if table else key for key in keys} | {table}

    def unlisted(key, value):
        if isinstance(value, dict) and value:
            return [k for name, each in value.items() for k in unlisted(f"{key}.{name}", each)]
        return [] if key[1:] in listed or value in ({}, None) else [key[1:]]

    settings = FlightCore(load_scenario("thesis-yaw").settings).settings
    table = msgspec.to_builtins(settings) | {"commands": {}}
    assert unlisted("", table) == ["estimator.name", "law.name", "allocator.name"]


def test_the_documented_wire_is_enough_to_fly_without_our_code(capsys):
    page = (DOCS / "reference.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert re.findall(r"import (\w+)", code) == ["secrets", "msgpack", "zmq"]
    with RunningFlight() as flight:
        exec(code.replace("127.0.0.1:5750", flight.address), names := {})
        names["socket"].close()
    assert flight.commands == ["arm", "slew"]
    assert capsys.readouterr().out.endswith("controlling\n")

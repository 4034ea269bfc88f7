"""The examples in docs/operating.md run as written."""

import re
import shlex

from tests.link_support import RunningFlight
from tests.support import simsat
from tools.reference import DOCS
from tools.scenario import load_scenario


def example(language):
    page = (DOCS / "operating.md").read_text(encoding="utf-8")
    (text,) = re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)
    return text


def test_the_command_file(tmp_path):
    (plan := tmp_path / "plan.txt").write_text(example("text"))
    with RunningFlight() as flight:
        assert simsat("console", plan, "--connect", flight.address, "--timeout", 30).status == 0
    assert (flight.commands, flight.alarms) == (["arm", "slew", "park"], [])


def test_the_script(capsys):
    with RunningFlight() as flight:
        exec(example("python").replace("127.0.0.1:5750", flight.address), {})
    assert 4 <= float(capsys.readouterr().out.split()[0]) <= 6


def test_the_keys_and_their_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert simsat(*shlex.split(example("sh"))[1:]).status == 0
    (tmp_path / "wifi.toml").write_text(example("toml"))
    link = load_scenario("wifi.toml").settings.link
    files = {"link.key_file": link.key_file, "link.allowed_keys": list(link.allowed_keys)}
    with RunningFlight(files) as flight:  # on loopback
        flight.client(key="keys/ana.key", flight_key="keys/flight.pub").send("arm")
    assert flight.commands == ["arm"]

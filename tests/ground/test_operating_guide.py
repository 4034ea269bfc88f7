"""The examples in docs/operating.md run as written."""

import math
import re
import shlex
from pathlib import Path

import pytest

from tests.link_support import RunningFlight
from tests.support import simsat
from tools.reference import DOCS
from tools.scenario import load_scenario
from tools.simulation import simulate


def example(name):
    """Its text, which is also saved under that name."""
    page = (DOCS / "operating.md").read_text(encoding="utf-8")
    (text,) = re.findall(rf'```\w+ title="{name}"\n(.*?)```', page, re.DOTALL)
    Path(name).write_text(text, encoding="utf-8")
    return text


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_drill_leaves_the_body_and_the_wheels_at_rest():
    example("drill.toml")
    records = []
    score = simulate(load_scenario("drill.toml").settings, [records.append])
    assert [problem for problem in score.problems if "motion" not in problem] == []
    assert "holding" in {r.state for each in records if (r := each.output.telemetry.recovery)}
    assert records[-1].truth.wheel_speeds_rad_s == (0, 0, 0)
    assert abs(records[-1].truth.rate_rad_s[2]) < math.radians(0.02)


def test_the_command_file():
    example("plan.txt")
    with RunningFlight() as flight:
        result = simsat("console", "plan.txt", "--connect", flight.address, "--timeout", 30)
    assert (result.status, flight.alarms) == (0, [])
    assert flight.commands == ["arm", "slew", "note", "stop"]


def test_the_script(capsys):
    with RunningFlight() as flight:
        exec(example("fly.py").replace("127.0.0.1:5750", flight.address), {})
    assert 4 <= float(capsys.readouterr().out.split()[0]) <= 6


def test_the_keys_and_their_scenario():
    assert simsat(*shlex.split(example("keys.sh"))[1:]).status == 0
    example("wifi.toml")
    link = load_scenario("wifi.toml").settings.link
    files = {"link.key_file": link.key_file, "link.allowed_keys": list(link.allowed_keys)}
    with RunningFlight(files) as flight:  # on loopback
        flight.client(key="keys/ana.key", flight_key="keys/flight.pub").send("arm")
    assert flight.commands == ["arm"]

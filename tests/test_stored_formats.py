"""What users stored with any release opens whole. Add fixtures, and never regenerate one."""

from pathlib import Path

import pytest

from flight.core import FlightCore
from ground.log import Log
from tests.support import simsat
from tools.scenario import load_scenario
from tools.simulation import simulate

FIXTURES = Path(__file__).parent / "fixtures"


def test_version_1_settings_fly():
    settings = load_scenario(str(FIXTURES / "settings-v1.toml")).settings
    assert (len(settings.wheels.axes), settings.law["pd"]["rate_gain_s"]) == (4, 8)
    score = simulate(settings)
    assert (score.thrust_time_s > 2, score.duration_s, score.problems) == (True, 4, ())


def test_a_version_1_log_opens_whole():
    log = Log(FIXTURES / "log-v1.mcap")
    records = list(log)
    assert (len(records), log.cut, log.settings.run.seed) == (41, False, 7)
    commands = [type(each.command).__name__ for record in records for each in record.requests]
    assert commands == ["Arm", "Slew", "Set", "Law", "Abort"]
    assert records[-1].output.telemetry.thrust_time_s == pytest.approx(2.4)


def test_a_version_1_log_still_drives_the_core():
    """Not to the bit, since another machine's maths library may round differently."""
    log = Log(FIXTURES / "log-v1.mcap")
    core = FlightCore(log.settings)
    for record in log:
        now = core.step(record.frame, [each.command for each in record.requests]).telemetry
        logged = record.output.telemetry
        assert (now.mode, now.law, now.valves) == (logged.mode, logged.law, logged.valves)
        assert now.yaw_deg == pytest.approx(logged.yaw_deg, abs=1e-6)


def test_a_version_1_log_exports(tmp_path):
    assert simsat("export", FIXTURES / "log-v1.mcap", "--to", tmp_path / "run.csv").status == 0
    assert len((tmp_path / "run.csv").read_text(encoding="utf-8").splitlines()) == 42

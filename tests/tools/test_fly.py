"""The flight process, from outside."""

import json
import signal
import sys

import pytest

from flight.algorithms import Law
from flight.protocol.commands.manoeuvres import Hold
from flight.protocol.commands.modes import Arm, Shutdown
from flight.signals import Demand
from ground.client import Client
from ground.log import Log
from ground.replay import replay
from sim_hal.thrusters import SimThrusters
from sim_hal.wheels import SimWheels
from tests.support import simsat
from tools.launch import flight as flying
from tools.launch.processes import FlightProcess
from tools.scenario import load_scenario

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

# A loaded test machine may stall a real-time loop, and that is not what these tests are about.
TOLERANT = ("--hal", "sim", "--set", "limits.missed_ticks_pct=100")
WAIT_S = 30


def start_moving(ground):
    ground.send("arm")
    ground.send("wheel", 3, 500)
    ground.send("pulse", "yaw", "plus", 40)
    return ground.wait_until(lambda now: now.valves[2] and now.wheel_speeds_rad_s[2] > 0, WAIT_S)


def only_log(folder):
    (path,) = folder.glob("*.mcap")
    return Log(path)


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP"])
def test_a_signal_shuts_the_valves_stops_the_wheels_and_closes_a_log_that_replays(name, tmp_path):
    with FlightProcess(*TOLERANT, "--out", tmp_path) as flight, Client(flight.address) as ground:
        start_moving(ground)
        flight.process.send_signal(getattr(signal, name))
        log = Log(json.loads(flight.wait())["log"])
    *_, before, last = log
    assert (flight.process.returncode, log.cut, last.requests[0].source) == (0, False, name)
    assert before.output.actuators.valves == (0, 0, 3)
    assert last.output.actuators.valves == last.output.actuators.wheel_speeds_rad_s == (0, 0, 0)
    assert replay(log).identical


def test_a_killed_flight_leaves_a_log_short_of_at_most_a_second(tmp_path):
    with FlightProcess(*TOLERANT, "--out", tmp_path) as flight, Client(flight.address) as ground:
        start_s = start_moving(ground).time_s
        seen_s = ground.wait_until(lambda now: now.time_s > start_s + 2, WAIT_S).time_s
        flight.process.kill()
    log = only_log(tmp_path)
    assert list(log)[-1].output.telemetry.time_s >= seen_s - 1
    result = simsat("replay", log.path)
    assert result.status == 0
    assert "was cut short" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_full_disk_brings_safe_mode_and_flight_goes_on_answering(tmp_path):
    import resource  # noqa: PLC0415

    with FlightProcess(*TOLERANT, "--out", tmp_path) as flight, Client(flight.address) as ground:
        start_moving(ground)
        full = only_log(tmp_path).path.stat().st_size + 100
        resource.prlimit(flight.process.pid, resource.RLIMIT_FSIZE, (full, full))
        now = ground.wait_until(lambda now: now.mode == "safe", WAIT_S)
        assert (now.failed_checks, now.valves) == (("log",), (0, 0, 0))
        assert ground.send("status")["mode"] == "safe"
    log = only_log(tmp_path)
    assert replay(log).identical
    assert log.cut


class FiresThenRaises(Law):
    def control(self, state, tracking):
        if state.time_s > 1:
            raise ZeroDivisionError("a student's bug")
        return Demand((0.0, 0.0, 0.5), valves=(0, 0, 3))


def test_an_exception_shuts_the_valves_stops_the_wheels_and_closes_the_log(tmp_path, monkeypatch):
    commands = []

    def spy_on(command):
        return lambda device, value: (commands.append(tuple(value)), command(device, value))

    for device in (SimThrusters, SimWheels):
        monkeypatch.setattr(device, "command", spy_on(device.command))
    overrides = {"law.name": f"{__name__}:FiresThenRaises", "link.port": 0}
    scenario = load_scenario("thesis-yaw", overrides)
    script = flying.CommandSequence([(0, Arm()), (0, Hold()), (5, Shutdown())], 20, "test")
    monkeypatch.setattr(flying, "CommandSequence", lambda *_: script)
    with pytest.raises(ZeroDivisionError):
        flying.run_flight(scenario, "sim", tmp_path, speed=1000)
    last_valves, last_speeds, *on_leaving = commands[-4:]
    assert last_valves == (0, 0, 3)
    assert last_speeds[2] < 0
    assert on_leaving == [(0, 0, 0), (0, 0, 0)]
    log = only_log(tmp_path)
    assert (len(list(log)), log.cut) == (21, False)


def test_fly_starts_safe_ignores_timed_commands_and_ends_after_its_duration(tmp_path):
    arguments = ("--hal", "sim", "--port", 0, "--speed", 1000, "--duration", 25, "--json")
    result = simsat("fly", *arguments, "--out", tmp_path)
    assert (result.status, result.json["duration_s"], result.json["thrust_time_s"]) == (0, 25, 0)
    assert {record.output.telemetry.mode for record in only_log(tmp_path)} == {"safe"}
    assert "priority:" in result.stderr

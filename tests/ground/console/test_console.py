import io
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.link_support import PATIENCE_S, RunningFlight, eventually
from tests.support import simsat
from tools.launch.processes import simsat_command


@pytest.fixture
def flight():
    with RunningFlight() as flight:
        yield flight


@pytest.fixture
def run_file(flight, tmp_path):
    def run(text, encoding="utf-8"):
        (path := tmp_path / "plan.txt").write_text(text, encoding=encoding, newline="\r\n")
        return simsat("console", path, "--connect", flight.address, "--timeout", PATIENCE_S)

    return run


def times_s(flight):
    return {
        type(request.command).__name__: record.output.telemetry.time_s
        for record in flight.records
        for request in record.requests
    }


def test_a_file_waits_in_flight_time_and_leaves_its_slew_flying(flight, run_file):
    plan = "# 5° first\narm\nwait 1\nslew 5\nwait until yaw_deg > 1 for 0.5\nlaw pd\nat 9 hold\n"
    result = run_file(plan, "utf-16")
    assert (result.status, result.stderr) == (0, "")
    assert "mode is controlling" in result.stdout
    assert flight.commands == ["arm", "slew", "law", "hold"]
    at_s = times_s(flight)
    crossed_s = next(t.time_s for r in flight.records if (t := r.output.telemetry).yaw_deg > 1)
    began_s = next(r.output.telemetry.time_s for r in flight.records if r.requests)
    assert at_s["Slew"] - at_s["Arm"] >= 1
    assert at_s["Law"] - crossed_s >= 0.5
    assert at_s["Hold"] - began_s >= 9
    assert flight.client().connect().health.operator is None
    assert flight.alarms == []


def test_a_mistake_anywhere_means_that_nothing_is_sent(flight, run_file):
    result = run_file("arm\nslew 20\nslew x\nwiat 3\n")
    assert result.status == 2
    assert "line 3" in result.stderr
    assert "line 4" in result.stderr
    assert not any(record.requests for record in flight.records)


def test_a_misspelt_key_is_found_before_the_slew_begins(flight, run_file):
    result = run_file("arm\nslew 20\nset law.pd.rate_gian_s 8\n")
    assert (result.status, flight.commands) == (2, [])
    assert "line 3: flight has no setting" in result.stderr


@pytest.mark.parametrize(
    ("plan", "message", "commands"),
    [
        ("slew 5\narm", "line 1 (slew 5): refused", ["slew"]),
        ("arm\nspin_down\nclear_faults\nhold", "line 3", ["arm", "spin_down", "clear_faults"]),
        ("arm\nslew 60\nzero\nslew 0", "line 3 (zero): refused", ["arm", "slew", "zero", "park"]),
        (
            "arm\nslew 60\nwait until error_deg < 1 within 0.2",
            "not within",
            ["arm", "slew", "park"],
        ),
    ],
)
def test_a_file_stops_at_the_first_failure(flight, run_file, plan, message, commands):
    result = run_file(plan)
    assert result.status == 1
    assert message in result.stderr
    assert flight.commands == commands


def test_a_file_goes_on_after_its_own_abort_but_not_after_anothers(flight, run_file):
    with ThreadPoolExecutor() as pool:
        running = pool.submit(run_file, "arm\nabort\nzero\nwait 1000\narm\n")
        bystander = flight.client()
        eventually(lambda: "zero" in flight.commands)
        bystander.send("abort")
        result = running.result(PATIENCE_S)
    assert result.status == 1
    assert "abort from" in result.stderr
    assert flight.commands == ["arm", "abort", "zero", "abort"]


def test_a_fault_stops_a_file_before_it_can_arm_again(tmp_path):
    (path := tmp_path / "plan.txt").write_text("arm\nslew 60\nwait 1000\nclear_faults\narm\n")
    with RunningFlight({"limits.body_rate_deg_s": 0.5}) as flight:
        result = simsat("console", path, "--connect", flight.address, "--timeout", PATIENCE_S)
    assert result.status == 1
    assert "mode is safe: body_rate" in result.stderr
    assert flight.commands == ["arm", "slew"]


def test_piped_queries_and_abort_work_while_another_holds_command(flight, monkeypatch):
    flight.client(name="ana\x1b[2J").take_command()
    piped = "help slew\nstatus\nabort\nquit\nchecks".encode("utf-8-sig")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped)))
    result = simsat("console", "--connect", flight.address, "--timeout", PATIENCE_S)
    assert result.status == 0
    assert "operator          ana?[2J" in result.stdout
    assert "gyro" not in result.stdout
    assert flight.commands == ["abort"]


@contextmanager
def terminal(flight, home):
    pexpect = pytest.importorskip("pexpect")
    program, *arguments = simsat_command("console", "--connect", flight.address, "--timeout", 30)
    environment = os.environ | {"HOME": str(home), "TERM": "xterm"}
    with pexpect.spawn(
        program, arguments, env=environment, encoding="utf-8", timeout=60, dimensions=(30, 120)
    ) as console:

        def see(text):
            """Wait for the text, answering requests for the cursor's place as a terminal does."""
            while console.expect_exact([text, "\x1b[6n"]):
                console.send("\x1b[5;1R")

        see("SAFE pd")
        yield console, see


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_the_console_in_a_terminal(flight, tmp_path):
    with terminal(flight, tmp_path) as (console, see):
        console.send("slwe\r")
        see("did you mean 'slew'?")
        see("SAFE")
        console.send("clear_\t")
        see("faults")
        console.send("\x15arm\r")  # Ctrl-U clears the line
        see("ARMED")
        console.send("slew 60\r")
        see("CONTROLLING")
        see("in command")
        flight.client().send("abort")
        see("abort from")
        console.send("\x1b[A\x1b[A\r")
        eventually(lambda: flight.commands[-1] == "arm")
        see("ARMED")
        console.sendintr()
        see("Ctrl-C at the console")
        see("SAFE")
        console.send("arm\r")
        see("ARMED")
        console.send("slew 60\r")
        see("CONTROLLING")
        console.send("quit\r")
        see("park started")
        console.read()
    assert console.exitstatus == 0
    assert flight.commands == ["arm", "slew", "abort", "arm", "abort", "arm", "slew", "park"]
    assert "+slew 60" in (tmp_path / ".simsat_history").read_text()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_console_killed_in_mid_slew_leaves_flight_parked_for_the_next(tmp_path):
    with RunningFlight({"link.heartbeat_timeout_s": 3}) as flight:
        with terminal(flight, tmp_path) as (console, see):
            console.send("arm\r")
            see("ARMED")
            console.send("slew 60\r")
            see("CONTROLLING")
            console.kill(signal.SIGKILL)
        eventually(lambda: flight.commands == ["arm", "slew", "park"])
        successor = flight.client()
        successor.take_command()
        successor.send("slew", 0)

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import pytest

from flight.link import publisher, server
from flight.link.port import Port
from flight.protocol.commands.manoeuvres import Slew
from ground.client import Client, CommandError, CommandRefusedError, LinkError, LinkSetupError
from ground.link import inbox
from tests.link_support import PATIENCE_S, RunningFlight, Wifi, eventually


@pytest.fixture
def flight():
    with RunningFlight() as flight:
        yield flight


def events_until(client, last):
    names = []
    while last not in names:
        names += [event.name for event in client.receive(PATIENCE_S).events]
    return names


def test_wait_until_ignores_telemetry_from_before_the_last_answer(flight):
    client = flight.client()
    eventually(lambda: client.latest and client.latest.sequence > 5)
    client.send("arm")
    assert client.wait_until(lambda _: True, PATIENCE_S).mode == "armed"
    with pytest.raises(TimeoutError):
        client.wait_until(lambda now: now.mode == "safe", 0.05)
    assert events_until(client, "mode_changed") == ["mode_changed"]


def test_all_see_who_holds_command_and_closing_releases_it(flight):
    watcher = flight.client().connect()
    with flight.client(name="ana") as operator:
        operator.take_command()
        assert operator.health.in_command
        eventually(lambda: watcher.health.operator == "ana")
        with pytest.raises(CommandRefusedError, match="ana holds command"):
            watcher.send("arm")
        operator.send("arm")
        operator.send("slew", 20)
    watcher.send("hold")
    assert flight.commands == ["arm", "slew", "hold"]
    assert flight.alarms == []


def test_a_script_that_fails_in_command_brings_the_safe_action(flight):
    def script():
        with flight.client() as operator:
            operator.take_command()
            operator.send("arm")
            operator.send("slew", 60)
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        script()
    eventually(lambda: flight.commands == ["arm", "slew", "park"])


def test_a_lost_answer_is_fetched_again_and_lost_events_are_sent_again(flight):
    with Wifi(flight.address) as wifi, ThreadPoolExecutor() as pool:
        client = flight.client(address=wifi.address)
        client.take_command()
        client.send("arm")
        wifi.losing_downlink = True
        slew = pool.submit(client.send, "slew", 20)
        eventually(lambda: b"manoeuvre_started" in wifi.lost and b"reply" in wifi.lost)
        wifi.cut_and_mend()
        slew.result()
        client.send("abort")
        assert events_until(client, "abort_sent") == [
            "command_taken",
            "mode_changed",
            "manoeuvre_started",
            "mode_changed",
            "abort_sent",
            "mode_changed",
        ]
        health = client.health
        client.close()
    assert flight.commands == ["arm", "slew", "abort"]
    assert (health.in_command, health.missed_events) == (True, 0)
    assert health.missed_bulletins > 0


def test_a_command_that_timed_out_never_runs(flight):
    client = flight.client(timeout_s=0.3)
    eventually(lambda: client.latest)
    with flight.paused:
        with pytest.raises(LinkError, match="no answer"):
            client.send("arm")
        assert client.health.age_s >= 0.29
    flight.client().send("zero")
    assert flight.commands == ["zero"]


def test_the_client_outlives_a_restart_of_flight_in_mid_slew():
    with RunningFlight() as first, Client(first.address, timeout_s=PATIENCE_S) as client:
        client.take_command()
        client.send("arm")
        client.send("slew", 60)
        client.wait_until(lambda now: now.yaw_deg > 0.1, PATIENCE_S)
        first.close()
        with pytest.raises(LinkError, match="has ended"):
            client.wait_until(lambda now: now.yaw_deg > 100, PATIENCE_S)
        with pytest.raises(LinkError, match="has ended"):
            client.send("arm")
        with RunningFlight({"link.port": int(first.address.split(":")[1])}) as second:
            assert client.connect().health.restarts == 1
            with pytest.raises(CommandRefusedError, match="no longer hold"):
                client.send("arm")
            assert client.wait_until(lambda _: True, PATIENCE_S).mode == "safe"
            client.take_command()
            client.send("arm")
            assert second.commands == ["arm"]


def test_a_slow_reader_loses_bulletins_and_keeps_events(flight, monkeypatch):
    monkeypatch.setattr(inbox, "BULLETINS_KEPT", 3)
    client = flight.client()
    client.send("zero")
    after = client.latest.sequence
    eventually(lambda: client.latest.sequence > after + 5)
    assert [event.name for event in client.receive(0).events] == ["attitude_zeroed"]
    assert client.health.missed_bulletins >= 3


def test_events_too_old_to_be_kept_are_counted(monkeypatch):
    monkeypatch.setattr(publisher, "EVENTS_KEPT", 2)
    with RunningFlight() as flight:
        operator = flight.client()
        for name in ("zero", "zero", "zero", "zero", "arm"):
            operator.send(name)
        watcher = flight.client(past_events=True)
        assert events_until(watcher, "mode_changed") == ["attitude_zeroed", "mode_changed"]
        assert watcher.health.missed_events == 3


def test_a_later_release_with_more_channels_and_messages_still_serves(monkeypatch):
    send = Port.send

    def send_more(port, route, message):
        table = msgspec.to_builtins(message) | {"added": 1}
        table.get("telemetry", {})["added_n_m"] = 2.0
        send(port, route, {"type": "added"})
        return send(port, route, table)

    monkeypatch.setattr(Port, "send", send_more)
    monkeypatch.setattr(server, "dictionary_hash", lambda: "later")
    with RunningFlight() as flight:
        client = flight.client()
        client.send("arm")
        assert client.wait_until(lambda _: True, PATIENCE_S).mode == "armed"
        assert not client.health.same_dictionary


def test_threads_can_share_a_client(flight):
    client = flight.client()
    with ThreadPoolExecutor(3) as pool:
        answers = pool.map(lambda key: client.send("get", key), ["loop.rate_hz", "law.name"] * 2)
    assert list(answers) == [20, "pd"] * 2


def test_bad_input_is_caught_before_it_is_sent(flight):
    with pytest.raises(CommandError, match="yaw_deg"):
        flight.client().request(Slew(math.nan))
    for address in ("5750", "bench", "bench:0", "bench:70000", "a;b:1", "*:5750", ":1"):
        with pytest.raises(LinkSetupError, match="HOST:PORT"):
            Client(address)


def test_a_script_beside_its_own_config_py_runs_and_ends_without_closing(flight, tmp_path):
    (tmp_path / "config.py").write_text("raise SystemExit('the wrong config')")
    (script := tmp_path / "script.py").write_text(
        f"import sys; sys.path.append({str(Path(__file__).parents[2])!r})\n"
        "from ground.client import Client\n"
        f"print(Client({flight.address!r}, timeout_s=30).send('status')['mode'])"
    )
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=60, check=False
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "safe\n", "")

import socket

import msgpack
import pytest
import zmq

from config.errors import InputError
from flight.core import FlightCore
from flight.protocol import wire
from tests.link_support import LinkedFlight, eventually
from tools.scenario import load_scenario


@pytest.fixture
def flight():
    with LinkedFlight() as flight:
        yield flight


def slewing(flight, **hello):
    operator = flight.peer("ana", **hello)
    assert operator.take()["accepted"]
    operator.do("arm").do("slew", yaw_deg=60)
    flight.tick(2)
    assert any(flight.telemetry.valves)
    return operator


def test_another_protocol_is_rejected_whatever_else_its_hello_holds(flight):
    rejection = flight.peer(None).hello(protocol=2, name=["a new", "form"])
    assert rejection["code"] == "protocol"
    assert "same release" in rejection["reason"]


def test_a_duplicate_runs_once_and_gets_the_same_answer(flight):
    peer = flight.peer().do("arm")
    order = peer.order("pulse", axis="yaw", direction="plus", duration_s=0.1)
    peer.post(order)
    first = peer.ask(order)
    flight.tick(10)
    peer.reconnect()
    assert peer.ask(order) == first
    flight.tick(10)
    assert flight.commands == ["arm", "pulse"]
    assert flight.telemetry.thrust_time_s == pytest.approx(0.1)
    assert flight.alarms == []


def test_a_refusal_stands_when_the_order_is_sent_again(flight):
    peer, other = flight.peer(), flight.peer()
    order = peer.order("slew", yaw_deg=20)
    assert not peer.ask(order)["answer"]["accepted"]
    other.do("arm")
    assert not peer.ask(order)["answer"]["accepted"]
    assert flight.telemetry.mode == "armed"


def test_a_duplicate_too_old_to_be_remembered_is_refused(flight):
    peer = flight.peer()
    order = peer.order("arm")
    peer.ask(order)
    for _ in range(20):
        peer.do("abort")
    assert not peer.ask(order)["answer"]["accepted"]
    assert flight.telemetry.mode == "safe"


def test_an_order_that_an_abort_overtook_is_refused(flight):
    peer = flight.peer()
    delayed = peer.order("arm")
    peer.do("abort")
    assert "overtaken" in peer.ask(delayed)["answer"]["reason"]
    assert flight.commands == ["abort"]


@pytest.mark.parametrize("expires_s", [9.9, -float("inf"), float("inf"), float("nan"), 71.0])
def test_a_late_or_everlasting_order_is_refused(flight, expires_s):
    peer = flight.peer()
    flight.now_s = 10.0
    assert not peer.ask(peer.order("arm") | {"expires_s": expires_s})["answer"]["accepted"]
    assert flight.commands == []


def test_an_order_for_an_earlier_flight_process_is_rejected(flight):
    with LinkedFlight() as earlier:
        order = earlier.peer().order("arm")
    assert flight.peer().ask(order)["code"] == "session"
    assert flight.commands == []


def test_one_client_cannot_use_the_session_of_another(flight):
    order = slewing(flight).order("idle")
    assert flight.peer().ask(order)["code"] == "session"
    assert flight.telemetry.mode == "controlling"


def test_a_second_operator_may_only_ask_and_abort(flight):
    first, second = slewing(flight, rate_hz=1), flight.peer("ben")
    assert "ana holds command" in second.take()["reason"]
    assert "ana holds command" in second.ask(second.order("idle"))["answer"]["reason"]
    assert second.ask(second.order("status"))["answer"]["data"]["mode"] == "controlling"
    second.ask(second.numbered("release", abandon=True))
    assert second.beat()["operator"] == "ana"
    second.do("abort")
    assert flight.commands == ["arm", "slew", "abort"]
    assert not any(flight.telemetry.valves)
    assert "abort_sent" in first.events
    assert first.beat()["in_command"]


def test_command_can_be_taken_by_force_and_the_slew_goes_on(flight):
    first, second = slewing(flight), flight.peer("ben")
    assert second.take(force=True)["accepted"]
    assert not first.ask(first.order("idle"))["answer"]["accepted"]
    assert flight.commands == ["arm", "slew"]


def test_an_abort_is_obeyed_though_late_and_from_a_stranger(flight):
    slewing(flight)
    stranger = flight.peer(None)
    assert stranger.ask(stranger.order("abort") | {"expires_s": -5})["answer"]["accepted"]
    assert flight.telemetry.mode == "safe"


def test_a_silent_operator_brings_park_and_the_run_replays(flight):
    operator = slewing(flight, rate_hz=1)
    for flight.now_s in (1.5, 3.0, 4.5):
        assert operator.beat()["in_command"]
    flight.now_s += 2.01
    flight.tick()
    assert flight.commands == ["arm", "slew", "park"]
    assert flight.records[-1].requests[0].source == "link: lost ana"
    assert (flight.telemetry.law, flight.telemetry.valves) == ("wheel_hold", (0, 0, 0))
    assert "operator_lost" in operator.events
    late = operator.ask(operator.order("slew", yaw_deg=5) | {"as_operator": True})
    assert "no longer" in late["answer"]["reason"]
    assert flight.alarms == []

    core = FlightCore(load_scenario("thesis-yaw").settings)
    for record in flight.records:
        assert core.step(record.frame, [r.command for r in record.requests]) == record.output


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"link.on_heartbeat_loss": "abort"}, ["abort"]),
        ({"link.on_heartbeat_loss": "stop"}, ["stop"]),
        (
            {"without": ["wheels", "limits"], "law.pd.actuators": "thrusters"},
            ["park", "abort"],
        ),
    ],
)
def test_abort_is_the_safe_action_if_chosen_or_if_park_is_refused(overrides, expected):
    with LinkedFlight(overrides) as flight:
        slewing(flight)
        flight.now_s += 3
        flight.tick(5)
        assert flight.commands == ["arm", "slew", *expected]
        assert (flight.telemetry.mode, flight.telemetry.valves) == ("safe", (0, 0, 0))


def test_losing_the_operator_while_merely_armed_starts_nothing(flight):
    operator = flight.peer()
    operator.take()
    operator.do("arm")
    flight.now_s += 3
    flight.tick(3)
    assert (flight.commands, flight.telemetry.recovery) == (["arm", "abort"], None)


def test_anyone_may_stop_and_losing_the_operator_does_not_end_the_recovery(flight):
    operator = slewing(flight, rate_hz=1)
    flight.tick(40)
    stranger = flight.peer(None)
    assert stranger.ask(stranger.order("stop") | {"expires_s": -5})["answer"]["accepted"]
    flight.now_s += 3
    flight.tick(3)
    assert not operator.beat()["in_command"]
    assert "stop_sent" in operator.events
    assert flight.commands == ["arm", "slew", "stop"]
    assert flight.telemetry.wheel_accelerations_rad_s2[2] == pytest.approx(2.31)


@pytest.mark.parametrize(("rig", "count"), [("simulated", 0), ("emulated", 7), ("real", 7)])
def test_arming_real_devices_warns_of_each_missing_limit(rig, count):
    with LinkedFlight(scenario="thesis-3axis") as flight:
        flight.server.introduce_rig(rig, {}, lambda command: None)
        peer = flight.peer(rate_hz=1)
        answer = peer.ask(peer.order("arm"))["answer"]
        assert (answer["accepted"], answer["reason"].count("is not set")) == (True, count)
        assert peer.events.count("limit_lacking") == count


def test_losing_the_operator_in_safe_mode_commands_nothing(flight):
    operator = flight.peer()
    operator.take()
    flight.now_s += 3
    flight.tick(3)
    assert operator.beat()["operator"] is None
    assert flight.commands == []


def test_leaving_without_releasing_brings_the_safe_action(flight):
    operator = slewing(flight)
    operator.post({"type": "goodbye", "session": operator.session})
    assert operator.beat()["code"] == "session"
    flight.tick()
    assert flight.commands == ["arm", "slew", "park"]


def test_after_release_no_heartbeat_is_expected(flight):
    operator = slewing(flight)
    operator.ask(operator.numbered("release"))
    flight.now_s += 1000
    flight.tick(3)
    assert flight.commands == ["arm", "slew"]
    assert operator.beat()["code"] == "session"


def test_a_watcher_that_stops_reading_loses_telemetry_but_no_event(flight):
    watcher, operator = flight.peer(rate_hz=250), flight.peer()
    watcher.reconnect(rcvhwm=1, rcvbuf=4096)
    watcher.beat()
    for _ in range(1500):
        flight.now_s += 0.005
        flight.tick()
    operator.do("arm").do("abort")
    while not watcher.expect("bulletin")["next_event"]:
        flight.now_s += 0.1
    assert watcher.events == ["mode_changed", "abort_sent", "mode_changed"]
    assert watcher.bulletins[-1]["sequence"] > len(watcher.bulletins) + 500


def test_bulletins_keep_to_the_rate_asked_for(flight):
    slow, deaf = flight.peer(rate_hz=10), flight.peer()
    for _ in range(200):
        flight.now_s += 0.01
        flight.tick()
    assert slow.events == deaf.events == []
    assert len(slow.bulletins) == pytest.approx(21, abs=1)
    assert deaf.bulletins == []


@pytest.mark.parametrize(
    "frames",
    [
        [b"\xc1" * 500],
        [b"x"] * 20,
        [msgpack.packb({"type": "hello", "protocol": 1})],
    ],
    ids=["junk", "many frames", "hellos"],
)
def test_an_abort_and_the_heartbeat_get_through_a_flood(flight, frames):
    operator, flooders = slewing(flight), [flight.peer() for _ in range(3)]
    for flooder in flooders:
        flooder.reconnect(sndhwm=0)
        flooder.beat()
        for _ in range(2000 if frames[1:] else 10_000):
            flooder.socket.send_multipart(frames)
        flooder.post(flooder.order("abort", reason="the flood is over"))
    flight.now_s += 1.5
    operator.beat()
    flight.now_s += 1.5
    operator.do("abort")
    assert flight.commands == ["arm", "slew", "abort"]
    assert flight.telemetry.mode_reason == "abort"


def test_one_client_gets_only_its_share_of_a_tick(flight):
    peer = flight.peer()
    for _ in range(100):
        peer.post(peer.order("zero"))
        peer.post(peer.order("get"))
        peer.post(peer.order("abort"))
    assert peer.expect("rejection")["code"] == "busy"
    flight.tick(20)
    assert max(len(record.requests) for record in flight.records) <= 4 + 1 + 1
    for record in flight.records:
        names = [type(r.command).__name__ for r in record.requests]
        assert "Abort" not in names or "Zero" not in names[names.index("Abort") :]


def test_an_oversized_message_is_dropped_unread(flight):
    peer = flight.peer()
    lost = peer.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
    peer.post(peer.order("arm") | {"padding": "x" * wire.MAX_MESSAGE_BYTES})
    eventually(lambda: lost.poll(1), flight.tick)
    peer.socket.disable_monitor()
    lost.close()
    peer.reconnect()
    peer.do("zero")
    assert flight.commands == ["zero"]


def test_sessions_are_bounded_and_the_operator_is_never_displaced():
    with LinkedFlight({"link.heartbeat_timeout_s": 60}) as flight:
        operator = slewing(flight)
        for _ in range(wire.MAX_CLIENTS - 1):
            flight.peer()
        newcomer = flight.peer(None)
        assert newcomer.hello()["code"] == "busy"
        flight.now_s += 3
        assert newcomer.hello()["type"] == "welcome"
        alive = operator.beat()
        assert (alive["in_command"], alive["clients"]) == (True, wire.MAX_CLIENTS)


def test_a_web_request_that_passes_for_the_oldest_zeromq_cannot_abort(flight):
    abort = msgpack.packb(slewing(flight).order("abort"))
    # "P" reads as the length of a first frame, which names the sender.
    request = b"POST / HTTP/1.1\r\nHost: ".ljust(1 + ord("P"), b"x")
    with socket.create_connection(("127.0.0.1", int(flight.address.split(":")[1]))) as page:
        page.sendall(request + bytes([len(abort) + 1, 0]) + abort)
        page.settimeout(0.01)

        def hung_up():
            try:
                return page.recv(4096) == b""
            except OSError as error:
                return not isinstance(error, TimeoutError)

        eventually(hung_up, flight.tick)
    flight.tick(3)
    assert flight.telemetry.mode == "controlling"


def test_a_port_in_use_is_named(flight):
    port = int(flight.address.split(":")[1])
    with pytest.raises(InputError, match=f"port {port}.*--port"):
        LinkedFlight({"link.port": port})

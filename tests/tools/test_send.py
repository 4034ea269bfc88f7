import pytest

from tests.link_support import PATIENCE_S, RunningFlight, eventually
from tests.support import simsat


@pytest.fixture
def flight():
    with RunningFlight({"link.heartbeat_timeout_s": 0.1}) as flight:
        yield flight


@pytest.fixture
def send(flight):
    return lambda *words: simsat(
        "send", "--connect", flight.address, "--timeout", PATIENCE_S, *words
    )


def test_one_shots_fly_a_whole_slew_and_lock_nobody_out(flight, send):
    assert send("arm").stdout == "accepted\n"
    assert send("slew", -20).status == 0
    with flight.paused:
        flight.tick(1500)
    eventually(lambda: abs(flight.telemetry.yaw_deg + 20) < 0.1)
    status = send("--json", "status").json
    assert (status["mode"], status["law"], status["operator"]) == ("controlling", "pd", None)
    angles = [status[f"{axis}_deg"] for axis in ("yaw", "pitch", "roll")]
    assert angles == pytest.approx([-20, 0, 0], abs=0.1)
    assert send("idle").status == 0
    assert flight.commands == ["arm", "slew", "idle"]
    assert flight.alarms == []


def test_queries_read_well(send):
    assert "mode              safe (start)\n" in send("status").stdout
    assert send("checks").stdout.startswith("ok      gyro ")
    assert send("get", "loop").stdout == "loop.rate_hz = 20.0\n"
    assert 'law.name = "pd"\n' in send("get").stdout
    assert send("--json", "get", "loop.rate_hz").json == 20
    assert send("--json", "get", "link.key_file").json is None
    assert "YAW_DEG: Target yaw" in send("help", "slew").stdout


def test_a_refusal_exits_with_1(send):
    result = send("--json", "slew", 20)
    assert (result.status, result.json["accepted"]) == (1, False)
    assert "send arm first" in result.stderr


def test_no_answer_exits_with_1(flight):
    with flight.paused:
        result = simsat("send", "--connect", flight.address, "--timeout", 0.1, "--json", "arm")
    assert (result.status, result.json["accepted"]) == (1, False)
    assert "no answer" in result.stderr


@pytest.mark.parametrize(
    "words",
    [
        ["slew"],
        ["slew", "inf"],
        ["slew", "361"],
        ["fly"],
        ["--timeout", "nan", "arm"],
        ["--connect", "nowhere", "arm"],
        ["--key", "only.key", "arm"],
        ["--key", "no.key", "--flight-key", "no.pub", "arm"],
    ],
)
def test_bad_input_exits_with_2_and_sends_nothing(flight, send, words):
    result = send(*words)
    assert (result.status, result.stdout) == (2, "")
    assert flight.commands == []

import os
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from config.errors import InputError
from flight.protocol.keys import LinkSetupError, read_key_pair, read_public_key
from ground.client import Client, LinkError
from tests.link_support import LinkedFlight, RunningFlight, eventually
from tests.support import simsat
from tools.scenario import load_scenario


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    assert simsat("keys", "flight", "ana", "stranger", "--out", folder).status == 0
    return folder


@pytest.fixture(scope="module")
def flight(keys):
    files = {
        "link.key_file": str(keys / "flight.key"),
        "link.allowed_keys": [str(keys / "ana.pub")],
    }
    with RunningFlight(files) as flight:
        yield flight


def test_an_allowed_key_commands_under_its_name(flight, keys):
    flags = ("--key", keys / "ana.key", "--flight-key", keys / "flight.pub", "--timeout", 30)
    assert simsat("send", "--connect", flight.address, *flags, "zero").status == 0
    (source,) = [each.source for record in flight.records for each in record.requests]
    assert source.endswith("(key ana)")


@pytest.mark.parametrize(
    ("own", "flights", "advice"),
    [
        ("stranger.key", "flight.pub", "does not allow this key"),
        ("ana.key", "stranger.pub", "handshake failed"),
        (None, None, "handshake failed"),
    ],
)
def test_a_wrong_key_hears_nothing_and_cannot_even_abort(flight, keys, own, flights, advice):
    files = {"key": own and keys / own, "flight_key": flights and keys / flights}
    with Client(flight.address, timeout_s=0.2, **files) as client:
        with pytest.raises(LinkError):
            client.send("abort")
        eventually(lambda: advice in client.health.problem)
        assert client.latest is None
    assert "abort" not in flight.commands


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"link.host": "0.0.0.0"}, "link.key_file: missing"),
        ({"link.host": "bench"}, "link.host: give an IPv4 address"),
        ({"link.allowed_keys": ["a.pub"]}, "link.key_file: missing"),
        ({"link.key_file": "f.key"}, "link.allowed_keys: empty"),
        ({"link.key_file": "", "link.allowed_keys": ["a.pub"]}, "link.key_file.*no such file"),
    ],
)
def test_flight_will_not_listen_unguarded(overrides, message):
    with pytest.raises(InputError, match=message):
        load_and_open(overrides)


def load_and_open(overrides):
    settings = load_scenario("thesis-yaw", {"link.port": 0} | overrides).settings
    assert settings.link.host == "127.0.0.1"
    LinkedFlight(overrides).close()


def test_keys_are_private_and_never_replaced(keys):
    before = {path: path.read_bytes() for path in keys.iterdir()}
    result = simsat("keys", "ben", "ana", "--out", keys)
    assert result.status == 2
    assert {path: path.read_bytes() for path in keys.iterdir()} == before
    assert read_key_pair(keys / "ana.key")[1] not in before[keys / "ana.pub"]
    assert simsat("keys", "../ben", "--out", keys).status == 2
    if os.name == "posix":
        assert stat.S_IMODE((keys / "ana.key").stat().st_mode) == 0o600


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_survives_an_editor(keys, tmp_path, encoding, newline):
    copy = tmp_path / "ana.pub"
    copy.write_text((keys / "ana.pub").read_text(), encoding=encoding, newline=newline)
    assert read_public_key(copy) == read_key_pair(keys / "ana.key")[0]


def test_the_wrong_half_or_a_later_format_is_named(keys, tmp_path):
    with pytest.raises(LinkSetupError, match="no secret key"):
        read_key_pair(keys / "ana.pub")
    (later := tmp_path / "later.pub").write_text("format_version = 2")
    with pytest.raises(LinkSetupError, match="upgrade"):
        read_public_key(later)


@given(st.integers(0, 200), st.binary(min_size=1, max_size=4))
def test_a_damaged_key_is_refused_or_still_whole(keys, tmp_path_factory, place, damage):
    data = (keys / "ana.key").read_bytes()
    path = tmp_path_factory.getbasetemp() / "damaged.key"
    path.write_bytes(data[:place] + damage + data[place + len(damage) :])
    try:
        public, _ = read_key_pair(path)
    except LinkSetupError:
        return
    assert public == read_public_key(keys / "ana.pub")

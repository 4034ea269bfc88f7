"""A program written against any release keeps working. Never edit a release's fixture."""

import json
from pathlib import Path

import msgspec
import pytest

from tests import interface
from tests.support import Testbed

RELEASES = sorted((Path(__file__).parent / "fixtures").glob("interface-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def takes_the_same_calls(before, now):
    """Whether every call that suited the parameters `before` suits those of `now`."""
    old, new = (text.partition("*")[0].split() for text in (before, now))
    in_order = [w.rstrip("=") for w in old] == [w.rstrip("=") for w in new[: len(old)]]
    old, new = (set(text.split()) - {"*"} for text in (before, now))
    kept = all(word in new or f"{word}=" in new for word in old)
    return in_order and kept and all(word.endswith("=") for word in new - old)


@pytest.mark.parametrize(
    ("now", "compatible"),
    [
        ("a b= * c=", True),
        ("a= b= d= * c= e=", True),
        ("b= a= * c=", False),
        ("a b * c=", False),
        ("a b=", False),
        ("a * b= c=", False),
        ("a b= * c= e", False),
    ],
)
def test_the_rule_for_parameters(now, compatible):
    assert takes_the_same_calls("a b= * c=", now) == compatible


def test_python_names_take_the_same_calls(released):
    for path, before in released["python"].items():
        item = interface.resolve(path)
        assert before is None or takes_the_same_calls(before, interface.parameters(item)), path


def test_subcommands_take_the_same_arguments_and_flags(released):
    now = interface.subcommands()
    for name, before in released["subcommands"].items():
        old, new = (f"{each['arguments']} * {each['flags']}" for each in (before, now[name]))
        assert takes_the_same_calls(old, new), name


def test_commands_take_the_same_arguments(released):
    now = interface.commands()
    for name, before in released["commands"].items():
        assert takes_the_same_calls(before, now[name]), name


@pytest.mark.parametrize("listing", interface.NAME_LISTS, ids=lambda listing: listing.__name__)
def test_no_name_has_gone(released, listing):
    assert released[listing.__name__]
    assert set(released[listing.__name__]) - set(listing()) == set()


def test_the_mode_keeps_the_values_that_released_clients_decode():
    mode = interface.resolve("flight.protocol.telemetry:Mode")
    assert mode.__args__ == ("safe", "armed", "controlling")


def test_every_channel_that_a_released_client_requires_is_on_the_wire(released):
    channels = released["python"]["flight.protocol.telemetry:Telemetry"].split()
    sent = msgspec.to_builtins(Testbed().telemetry)
    assert {name.rstrip("=") for name in channels} <= set(sent)

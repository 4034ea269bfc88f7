from contextlib import closing
from types import SimpleNamespace

import pytest

from ground.station.gateway import CommandGateway, PageSession
from tests.link_support import RunningFlight, eventually


@pytest.fixture
def flight():
    with RunningFlight() as flight:
        yield flight


@pytest.fixture
def clock():
    return SimpleNamespace(now_s=0.0)


@pytest.fixture
def gateway(flight, clock):
    with closing(
        CommandGateway(flight.client(name="station").connect(), lambda: clock.now_s)
    ) as gateway:
        gateway.patience_s = 2.0
        yield gateway


def slewing(gateway):
    session = PageSession(seen_s=0.0)
    gateway.send(session, "arm")
    assert gateway.send(session, "slew", "60").result().accepted
    return session


def test_a_page_that_answers_keeps_command_and_a_silent_one_loses_it(flight, gateway, clock):
    session = slewing(gateway)
    clock.now_s, session.seen_s = 100.0, 98.1
    gateway.watch_operator()
    assert gateway.send(session, "slew", "50").result().accepted
    clock.now_s = 100.2
    gateway.watch_operator()
    assert "out of date" in gateway.send(session, "slew", "40").result().reason
    eventually(lambda: flight.commands == ["arm", "slew", "slew", "park"])


def test_closing_the_station_brings_the_safe_action_unless_command_was_released(flight, gateway):
    gateway.release(slewing(gateway)).result()
    gateway.watch_operator()
    assert gateway.send(PageSession(0.0), "slew", "10").result().accepted
    gateway.close()
    eventually(lambda: flight.commands == ["arm", "slew", "slew", "park"])


def test_one_page_commands_and_any_may_abort(flight, gateway):
    first, second = slewing(gateway), PageSession(0.0)
    assert "another page" in gateway.send(second, "idle").result().reason
    assert gateway.take(second, force=True).result().accepted
    assert "another page" in gateway.send(first, "idle").result().reason

    flight.client(name="ana").take_command(force=True)
    assert "ana holds command" in gateway.send(second, "idle").result().reason
    assert gateway.abort().result().accepted
    assert flight.commands == ["arm", "slew", "abort"]


def test_an_abort_cancels_the_commands_that_wait(flight, gateway):
    session = PageSession(0.0)
    with flight.paused:
        waiting = [gateway.send(session, "arm") for _ in range(2)]
        abort = gateway.abort()
    assert abort.result().accepted
    assert all("an abort" in each.result().reason for each in waiting)
    assert flight.commands == ["abort"]

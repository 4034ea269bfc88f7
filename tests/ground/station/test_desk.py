from contextlib import closing
from types import SimpleNamespace

import pytest

from ground.station.desk import Desk, Seat
from tests.link_support import RunningFlight, eventually


@pytest.fixture
def flight():
    with RunningFlight() as flight:
        yield flight


@pytest.fixture
def clock():
    return SimpleNamespace(now_s=0.0)


@pytest.fixture
def desk(flight, clock):
    with closing(Desk(flight.client(name="station").connect(), lambda: clock.now_s)) as desk:
        desk.patience_s = 2.0
        yield desk


def slewing(desk):
    seat = Seat(seen_s=0.0)
    desk.send(seat, "arm")
    assert desk.send(seat, "slew", "60").result().accepted
    return seat


def test_a_page_that_answers_keeps_command_and_a_silent_one_loses_it(flight, desk, clock):
    seat = slewing(desk)
    clock.now_s, seat.seen_s = 100.0, 98.1
    desk.watch_operator()
    assert desk.send(seat, "slew", "50").result().accepted
    clock.now_s = 100.2
    desk.watch_operator()
    assert "out of date" in desk.send(seat, "slew", "40").result().reason
    eventually(lambda: flight.commands == ["arm", "slew", "slew", "park"])


def test_closing_the_station_brings_the_safe_action_unless_command_was_released(flight, desk):
    desk.release(slewing(desk)).result()
    desk.watch_operator()
    assert desk.send(Seat(0.0), "slew", "10").result().accepted
    desk.close()
    eventually(lambda: flight.commands == ["arm", "slew", "slew", "park"])


def test_one_page_commands_and_any_may_abort(flight, desk):
    first, second = slewing(desk), Seat(0.0)
    assert "another page" in desk.send(second, "idle").result().reason
    assert desk.take_over(second).result().accepted
    assert "another page" in desk.send(first, "idle").result().reason

    flight.client(name="ana").take_command(force=True)
    assert "ana holds command" in desk.send(second, "idle").result().reason
    assert desk.abort().result().accepted
    assert flight.commands == ["arm", "slew", "abort"]


def test_an_abort_cancels_the_commands_that_wait(flight, desk):
    seat = Seat(0.0)
    with flight.paused:
        waiting = [desk.send(seat, "arm") for _ in range(2)]
        abort = desk.abort()
    assert abort.result().accepted
    assert all("an abort" in each.result().reason for each in waiting)
    assert flight.commands == ["abort"]

import msgspec
import pytest

from flight.protocol import wire
from ground.link.link_state import LinkState
from tests.support import Testbed


def picture_after(clocks_s):
    """A client that has had one tick's bulletin at each of these times."""
    record, state = Testbed("thesis-yaw").run(0.05).records[0], LinkState(past_events=False)
    state.take_in(wire.Welcome(1, "", "", "flight", "session", 0.0, 2.0, 0), 0.0)
    for tick, clock_s in enumerate(clocks_s):
        bulletin = wire.Bulletin(
            sequence=tick + 1,
            clock_s=clock_s,
            telemetry=msgspec.structs.replace(record.output.telemetry, tick=tick),
            timing=record.timing,
            events=[],
            first_event=0,
            next_event=0,
        )
        state.take_in(bulletin, clock_s)
    return state


@pytest.mark.parametrize(
    ("clocks_s", "stale_after_s"),
    [([0, 0.05, 0.1], 1), ([0, 1, 2], 3), ([0, 5, 10], 15), ([0, 0.05, 30], 1)],
)
def test_data_is_stale_after_three_ticks_of_wall_time_but_a_stall_is_no_tick(
    clocks_s, stale_after_s
):
    state, limit_s = picture_after(clocks_s), clocks_s[-1] + stale_after_s
    assert state.health(limit_s - 0.1, "").live
    assert not state.health(limit_s + 0.1, "").live

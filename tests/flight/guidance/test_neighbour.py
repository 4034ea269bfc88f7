import pytest
from msgspec.structs import replace

from flight.guidance.neighbour import Neighbour, NeighbourSettings
from flight.maths.rotations import rotation_between
from flight.maths.vectors import ZERO, scale, sub
from flight.signals import State
from flight.vehicle import Vehicle
from tests.support import Testbed
from tools.scenario import load_scenario


def test_the_targets_rates_are_the_derivatives_of_its_attitude():
    vehicle = Vehicle(load_scenario("neighbour", {"orbit.eccentricity": 0.03}).settings)
    guidance = Neighbour(NeighbourSettings((150, -40, 30), (0.1, 0.05, -0.2)), vehicle, print)
    state = State(0.0, 0.0, None, (), None, (0, 0, 0, 1), ZERO)
    before, now, after = (guidance.reference(replace(state, time_s=t)) for t in (999, 1000, 1001))
    turn_rad = rotation_between(before.attitude, after.attitude)
    assert now.rate_rad_s == pytest.approx(scale(turn_rad, 0.5), abs=1e-8)
    change_rad_s = sub(after.rate_rad_s, before.rate_rad_s)
    assert now.acceleration_rad_s2 == pytest.approx(scale(change_rad_s, 0.5), abs=1e-10)


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        ("thesis-3axis", {}, "needs an orbit"),
        ("neighbour", {"orbit.eccentricity": 0.1}, "near circle"),
    ],
)
def test_it_is_refused_where_its_equations_do_not_hold(scenario, overrides, message):
    assert message in Testbed(scenario, overrides).send("arm").ask("track neighbour").reason
